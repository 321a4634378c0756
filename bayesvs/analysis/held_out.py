"""How well the chosen model predicts rows that it has not seen."""

from itertools import islice

import numpy as np
import pandas as pd
from sklearn.base import clone, is_classifier
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import KFold, StratifiedKFold

from bayesvs._support.progress import progress
from bayesvs.analysis.choice import fit_arguments
from bayesvs.analysis.effects import readable
from bayesvs.analysis.fitting import Analysis, collected_warnings
from bayesvs.plots.predictions import LEVEL, coverage, predictions

_FOLDS = 5
_LARGE = 2_000_000  # cells, beyond which one fold has to do


def predict_held_out(analysis: Analysis, seed: int) -> tuple[pd.DataFrame, list[str]]:
    """Refit without each fifth of the rows and predict it. Return that, and an account of it.

    The table is empty if there are too few rows. Its `baseline` is the mean of the training rows,
    or their rate times the exposure.
    """
    X, y, estimator = analysis.table.X, analysis.table.y, analysis.estimator
    classifies = is_classifier(estimator)
    if len(y) < 3 * _FOLDS or (classifies and y.value_counts().min() < _FOLDS):
        return pd.DataFrame(), ["There are too few rows, or too few of one class, to hold any out."]
    splitter = (StratifiedKFold if classifies else KFold)(
        _FOLDS, shuffle=True, random_state=seed % 2**32
    )
    folds = list(islice(splitter.split(X, y), 1 if X.size > _LARGE else _FOLDS))
    weights, exposure = (
        np.ones(len(y)) if given is None else given.to_numpy()
        for given in (analysis.table.weights, analysis.table.exposure)
    )
    parts, unconverged = [], 0
    for train, test in progress(folds, "held-out fits", leave=False):
        fit = clone(estimator)
        try:
            with collected_warnings():  # they repeat those of the main fit
                fit.fit(X.iloc[train], y.iloc[train], **fit_arguments(analysis.table, train))
        except ValueError as error:
            return pd.DataFrame(), [
                f"The model cannot be fitted to four fifths of the rows: {error}"
            ]
        unconverged += not getattr(fit, "converged_", True)
        part = predictions(fit, X.iloc[test], y.iloc[test], **fit_arguments(analysis.table, test))
        rate = weights[train] @ y.iloc[train] / (weights[train] @ exposure[train])
        parts.append(part.assign(baseline=rate * exposure[test]))
    table = pd.concat(parts, ignore_index=True)
    account = [f"Each of {len(table):,} rows was predicted by a fit to four fifths that lack it."]
    account += _class_scores(table) if classifies else _scores(table)
    if unconverged:
        account.append(f"{unconverged} of these {len(folds)} fits did not converge.")
    return table, account


def describe_accuracy(table: pd.DataFrame) -> str:
    """Say in a clause how good the predictions of `predict_held_out` are."""
    if table.empty:
        return ""
    if "probability" in table:
        right, baseline = _shares_right(table)
        return (
            f"the model classifies {right:.0%} of held-out rows correctly, against {baseline:.0%} "
            "for the commoner class"
        )
    error, baseline = _squared_errors(table)
    if (explained := 1 - error / baseline) < 0.005:
        return "the model predicts held-out rows no better than their mean does"
    return f"the model explains {explained:.0%} of the variation in held-out rows"


def _squared_errors(table: pd.DataFrame) -> list[float]:
    errors = ((table.observed - table[k]) ** 2 for k in ("predicted", "baseline"))
    return [np.average(error, weights=table.weight) for error in errors]


def _shares_right(table: pd.DataFrame) -> list[float]:
    hits = ((table[k] > 0.5) == table.observed for k in ("probability", "baseline"))
    return [np.average(hit, weights=table.weight) for hit in hits]


def _scores(table: pd.DataFrame) -> list[str]:
    error, baseline = _squared_errors(table)
    lines = [
        f"The root mean squared error is {readable(error**0.5)}, against {readable(baseline**0.5)} "
        f"for the mean alone: a held-out R² of {1 - error / baseline:.2f}."
    ]
    if "lower" in table:
        lines.append(
            f"The {LEVEL:.0%} predictive intervals hold {coverage(table):.0%} of the rows."
        )
    return lines


def _class_scores(table: pd.DataFrame) -> list[str]:
    right, baseline = _shares_right(table)
    area = roc_auc_score(table.observed, table.probability, sample_weight=table.weight)
    return [
        f"{right:.0%} are classified correctly, against {baseline:.0%} for the commoner class.",
        f"The area under the ROC curve is {area:.2f}, where guessing gives 0.5.",
    ]
