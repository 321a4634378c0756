"""What the studies of Yu and Dang measure on a fit."""

from typing import Any

import numpy as np
import pandas as pd

from bayesvs._support.types import Array
from bayesvs.datasets.dataset import Dataset
from bayesvs.studies.metrics.sparsevb import prediction_error


def selection_and_prediction(fit: Any, data: Dataset) -> dict[str, Any]:
    """Return Youden's index, the MCC and the false positive rate over groups, and the test error.

    A group is selected if any of its coefficients is not zero and, for a posterior mean, probably
    included. The MCC is 0 where it is undefined. Data with true curves also give `mise`, the mean
    over curves of the integrated squared error, and `coef`, from which the fitted curves can be
    drawn.

    References
    ----------
    Yu and Dang, arXiv:2601.16585.

    Examples
    --------
    >>> from bayesvs import GSVB
    >>> from bayesvs.datasets import make_additive
    >>> from bayesvs.studies import selection_and_prediction
    >>> data = make_additive(200, 20, random_state=0)
    >>> fit = GSVB(groups=data.groups).fit(data.X, data.y)
    >>> float(selection_and_prediction(fit, data)["youden"])
    1.0
    """
    groups = np.asarray(data.groups)
    labels = pd.Index(groups).unique()
    used = (fit.coef_ != 0) & (getattr(fit, "inclusion_probabilities_", 1.0) > 0.5)
    selected, active = labels.isin(groups[used]), labels.isin(data.extras["active"])
    fpr = selected[~active].sum() / max((~active).sum(), 1)
    is_defined = selected.std() * active.std() > 0
    measures = {
        "youden": selected[active].mean() - fpr,
        "mcc": np.corrcoef(selected, active)[0, 1] if is_defined else 0.0,
        "fpr": fpr,
        "mspe": prediction_error(fit, data),
    }
    if "curves" in data.extras:
        measures["mise"] = integrated_errors(fitted_curves(fit.coef_, data), data).mean()
        measures["coef"] = fit.coef_
    return measures


def fitted_curves(coef: Array, data: Dataset) -> pd.DataFrame:
    """Return the fitted coefficient functions, at the times at which the true ones are known."""
    return data.extras["basis"].curves(coef, data.extras["curves"].index)


def integrated_errors(curves: pd.DataFrame, data: Dataset) -> pd.Series:
    """Return ∫(β̂ − β)² dt for each curve, by the trapezoid rule."""
    squares = (curves - data.extras["curves"]) ** 2
    return pd.Series(np.trapezoid(squares, squares.index, axis=0), squares.columns)
