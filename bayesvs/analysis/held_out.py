"""How well the chosen model predicts rows that it has not seen."""

from itertools import islice

import numpy as np
import pandas as pd
from sklearn.base import clone, is_classifier
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import KFold, StratifiedKFold

from bayesvs._support.progress import progress
from bayesvs.analysis.fitting import Analysis, collected_warnings
from bayesvs.plots.predictions import LEVEL, predictions

_FOLDS = 5
_LARGE = 2_000_000  # cells, beyond which one fold has to do


def predict_held_out(analysis: Analysis, seed: int) -> tuple[pd.DataFrame, list[str]]:
    """Refit without each fifth of the rows and predict it. Return that, and an account of it.

    The table is empty if there are too few rows. Its `baseline` is the mean of the training rows.
    """
    X, y, estimator = analysis.table.X, analysis.table.y, analysis.estimator
    classifies = is_classifier(estimator)
    if len(y) < 3 * _FOLDS or (classifies and y.value_counts().min() < _FOLDS):
        return pd.DataFrame(), ["There are too few rows, or too few of one class, to hold any out."]
    splitter = (StratifiedKFold if classifies else KFold)(
        _FOLDS, shuffle=True, random_state=seed % 2**32
    )
    folds = list(islice(splitter.split(X, y), 1 if X.size > _LARGE else _FOLDS))
    parts, unconverged = [], 0
    for train, test in progress(folds, "held-out fits", leave=False):
        fit = clone(estimator)
        try:
            with collected_warnings():  # they repeat those of the main fit
                fit.fit(X.iloc[train], y.iloc[train])
        except ValueError as error:
            return pd.DataFrame(), [
                f"The model cannot be fitted to four fifths of the rows: {error}"
            ]
        unconverged += not getattr(fit, "converged_", True)
        part = predictions(fit, X.iloc[test], y.iloc[test])
        parts.append(part.assign(baseline=y.iloc[train].mean()))
    table = pd.concat(parts, ignore_index=True)
    account = [f"Each of {len(table):,} rows was predicted by a fit to four fifths that lack it."]
    account += _class_scores(table) if classifies else _scores(table)
    if unconverged:
        account.append(f"{unconverged} of these {len(folds)} fits did not converge.")
    return table, account


def _scores(table: pd.DataFrame) -> list[str]:
    error, baseline = (np.mean((table.observed - table[k]) ** 2) for k in ("predicted", "baseline"))
    lines = [
        f"The root mean squared error is {np.sqrt(error):.4g}, against {np.sqrt(baseline):.4g} for "
        f"the mean alone: a held-out R² of {1 - error / baseline:.2f}."
    ]
    if "lower" in table:
        inside = table.observed.between(table.lower, table.upper).mean()
        lines.append(f"The {LEVEL:.0%} predictive intervals hold {inside:.0%} of the rows.")
    return lines


def _class_scores(table: pd.DataFrame) -> list[str]:
    right, baseline = (
        np.mean((table[k] > 0.5) == table.observed) for k in ("probability", "baseline")
    )
    return [
        f"{right:.0%} are classified correctly, against {baseline:.0%} for the commoner class.",
        f"The area under the ROC curve is {roc_auc_score(table.observed, table.probability):.2f}, "
        "where guessing gives 0.5.",
    ]
