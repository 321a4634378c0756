"""What the studies of Feser and Evangelou measure on a fit (their Sections 5.2 and 6.1)."""

from typing import Any

import numpy as np
import pandas as pd

from bayesvs._support.types import Array
from bayesvs.datasets.dataset import Dataset
from bayesvs.studies.metrics.sparsevb import prediction_error, selection_rates


def slope_metrics(fit: Any, data: Dataset) -> dict[str, float]:
    """Return FDR, power and F₁ for columns and groups, and the errors of β, σ and prediction.

    A group is active, or selected, if any of its columns is, unless the fit has its own
    `group_support_`. Cross-validation's σ is the one at which the oracle would take its penalty.
    """
    selected, active = fit.get_support(), np.asarray(data.coef != 0)
    scores = _selection_scores(selected, active)
    if data.groups is not None:
        chosen = getattr(fit, "group_support_", _by_group(selected, data.groups))
        by_group = _selection_scores(chosen, _by_group(active, data.groups))
        scores |= {f"group_{name}": score for name, score in by_group.items()}
    scores["mse_beta"] = float(np.mean((fit.coef_ - data.coef) ** 2))
    if data.X_test is not None:
        scores["oos_error"] = prediction_error(fit, data)
    if getattr(fit, "cv_errors_", None) is not None:
        scores["mae_sigma"] = abs(fit.alpha_ * np.sqrt(len(data.y)) - data.noise_std)
        scores["mae_alpha"] = abs(fit.alpha_ - data.noise_std)
    elif hasattr(fit, "noise_std_") and getattr(fit, "noise_std", None) is None:
        scores["mae_sigma"] = abs(fit.noise_std_ - data.noise_std)
    if hasattr(fit, "second_step_coef_"):
        scores["mse_second_step"] = float(np.mean((fit.second_step_coef_ - data.coef) ** 2))
    if hasattr(fit, "l1_ratio_"):
        scores["learned_ratio"] = fit.l1_ratio_
    return scores | {"iterations": getattr(fit, "n_iter_", np.nan)}


def normalised_error(fit: Any, data: Dataset) -> dict[str, float]:
    """Return the squared test error over the variance of the test response, and the size.

    A Bayesian fit adds the error of its last β, in which the unselected columns are still present.
    """
    variance = np.var(data.y_test, ddof=1)
    scores = {"nmse": prediction_error(fit, data) / variance, "model_size": fit.get_support().sum()}
    if hasattr(fit, "coef_trace_"):
        predicted = data.y.mean() + (data.X_test - data.X.mean(axis=0)) @ fit.coef_trace_[-1]
        scores["nmse_all_columns"] = np.mean((predicted - data.y_test) ** 2) / variance
    return scores


def _selection_scores(selected: Array, active: Array) -> dict[str, float]:
    fdr, power = selection_rates(selected, active)
    f1 = 2 * np.sum(selected & active) / max(selected.sum() + active.sum(), 1)
    return {"fdr": fdr, "power": power, "f1": f1}


def _by_group(mask: Array, groups: Array) -> Array:
    """Say of each group, in order of first appearance, whether it has a column in the mask."""
    return np.bincount(pd.factorize(groups)[0], mask) > 0
