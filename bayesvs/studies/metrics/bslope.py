"""What the studies of Feser and Evangelou measure on a fit (their Sections 5.2 and 6.1)."""

from copy import copy
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from bayesvs._support.types import Array
from bayesvs.core.least_squares import refit
from bayesvs.datasets.dataset import Dataset
from bayesvs.models.bslope.slope.sorted_l1 import prox
from bayesvs.studies.metrics.sparsevb import prediction_error, selection_rates


def slope_metrics(fit: Any, data: Dataset) -> dict[str, float]:
    """Return FDR, power and F₁ for columns and groups, and the errors of β, σ and prediction.

    A group is active, or selected, if any of its columns is, unless the fit has its own
    `group_support_`. Cross-validation's σ is the one at which the oracle would take its penalty.

    Some fits have a second reading of β, whose errors are added as `mse_<reading>` and
    `oos_<reading>`: "all_columns", a Bayesian fit before its selection; "second_step", TSO's
    coefficients of the orthogonalised columns; "refit", least squares on what knockoffs select.

    References
    ----------
    Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs import BGSLOPE
    >>> from bayesvs.datasets import make_sparse_groups
    >>> from bayesvs.studies import slope_metrics
    >>> data = make_sparse_groups(100, 70, random_state=0)
    >>> fit = BGSLOPE(groups=data.groups, random_state=0).fit(data.X, data.y)
    >>> float(slope_metrics(fit, data)["group_power"])
    1.0
    """
    selected, active = _support(fit), np.asarray(data.coef != 0)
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
    for name, coef in _other_readings(fit, data).items():
        scores[f"mse_{name}"] = float(np.mean((coef - data.coef) ** 2))
        if data.X_test is not None:
            scores[f"oos_{name}"] = _test_error(coef, data)
    if hasattr(fit, "l1_ratio_"):
        scores["learned_ratio"] = fit.l1_ratio_
    return scores | {"iterations": getattr(fit, "n_iter_", np.nan)}


def normalised_error(fit: Any, data: Dataset) -> dict[str, float]:
    """Return the squared test error over the variance of the test response, and the size.

    A second reading of β, as in `slope_metrics`, adds `nmse_<reading>`.

    References
    ----------
    Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs import BGSLOPE
    >>> from bayesvs.datasets import make_sparse_groups
    >>> from bayesvs.studies import normalised_error
    >>> data = make_sparse_groups(100, 70, random_state=0)
    >>> fit = BGSLOPE(groups=data.groups, random_state=0).fit(data.X, data.y)
    >>> bool(normalised_error(fit, data)["nmse"] < 0.5)
    True
    """
    variance = np.var(data.y_test, ddof=1)
    scores = {"nmse": prediction_error(fit, data) / variance, "model_size": _support(fit).sum()}
    for name, coef in _other_readings(fit, data).items():
        scores[f"nmse_{name}"] = _test_error(coef, data) / variance
    return scores


def saem_history(fit: Any, data: Dataset) -> dict[str, Any]:
    """Add to `slope_metrics` each column of `trace_`, as `trace_<column>`.

    `trace_first_coef` and `trace_second_coef` follow two active coefficients, which are `truth`.

    References
    ----------
    Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs import BGSLOPE
    >>> from bayesvs.datasets import make_sparse_groups
    >>> from bayesvs.studies import saem_history
    >>> data = make_sparse_groups(100, 70, random_state=0)
    >>> fit = BGSLOPE(groups=data.groups, random_state=0).fit(data.X, data.y)
    >>> len(saem_history(fit, data)["trace_first_coef"]) == len(fit.trace_)
    True
    """
    followed = np.argsort(data.coef == 0, kind="stable")[:2]
    scores: dict[str, Any] = {**slope_metrics(fit, data), "truth": data.coef[followed]}  # type: ignore[index]
    if hasattr(fit, "trace_"):
        first, second = fit.coef_trace_[:, followed].T
        trace = fit.trace_.assign(first_coef=first, second_coef=second)
        scores |= {f"trace_{name}": values.to_numpy() for name, values in trace.items()}
    return scores


def exchanged_thresholds(fit: Any, data: Dataset) -> dict[str, float]:
    """Measure TS-SGS with α and 1 − α exchanged in its second step, given its first step's fit.

    References
    ----------
    Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs import SparseGroupSLOPE
    >>> from bayesvs.datasets import make_sparse_groups
    >>> from bayesvs.studies import exchanged_thresholds
    >>> data = make_sparse_groups(100, 70, random_state=0)
    >>> first_step = SparseGroupSLOPE.as_published(groups=data.groups, n_alphas=1)
    >>> scores = exchanged_thresholds(first_step.fit(data.X, data.y), data)
    >>> float(scores["group_fdr"])
    0.0
    """
    odds, codes = fit.l1_ratio / (1 - fit.l1_ratio), pd.factorize(data.groups)[0]
    norms = np.sqrt(np.bincount(codes, fit.coef_**2))
    kept = prox(norms, fit.group_weights_ * odds) / np.where(norms > 0, norms, 1.0)
    second = copy(fit)
    second.coef_ = prox(fit.coef_ * kept[codes], fit.weights_ / odds)
    second.intercept_ = data.y.mean() - data.X.mean(axis=0) @ second.coef_
    return slope_metrics(second, data)


def flip_failures(fit: Any, data: Dataset) -> dict[str, float]:
    """Return the share of active columns whose statistic (51) a swap with the copy does not mirror.

    X holds the columns and then their knockoffs. The fit is repeated at the same penalty, with
    every active column in the place of its copy.

    References
    ----------
    Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> import numpy as np
    >>> from bayesvs import SLOPE
    >>> from bayesvs.studies import flip_failures, make_knockoff_groups
    >>> rng = np.random.default_rng(0)
    >>> data = make_knockoff_groups(n=100, p=70, together=True, random_state=rng)
    >>> fit = SLOPE(alpha=0.5).fit(data.X, data.y)
    >>> float(flip_failures(fit, data)["flip_failures"])
    0.0
    """
    active, order = np.flatnonzero(data.coef), np.arange(data.X.shape[1]).reshape(2, -1)  # type: ignore[arg-type]
    order[:, active] = order[::-1, active]
    swapped = clone(fit)
    if hasattr(fit, "alpha_") and "alpha" in fit.get_params():
        swapped.set_params(alpha=fit.alpha_)
    swapped.fit(data.X[:, order.ravel()], data.y)
    first, second = (np.subtract(*np.abs(f.coef_).reshape(2, -1))[active] for f in (fit, swapped))
    return {"flip_failures": np.sum(np.abs(first + second) > 1e-3) / max(len(active), 1)}


def _support(fit: Any) -> Array:
    return fit.get_support() if hasattr(fit, "get_support") else fit.coef_ != 0


def _other_readings(fit: Any, data: Dataset) -> dict[str, Array]:
    if hasattr(fit, "coef_trace_"):
        return {"all_columns": fit.coef_trace_[-1]}
    if hasattr(fit, "second_step_coef_"):
        return {"second_step": fit.second_step_coef_}
    if hasattr(fit, "statistics_"):
        return {"refit": refit(data.X - data.X.mean(axis=0), data.y - data.y.mean(), _support(fit))}
    return {}


def _test_error(coef: Array, data: Dataset) -> float:
    predicted = data.y.mean() + (data.X_test - data.X.mean(axis=0)) @ coef
    return float(np.mean((predicted - data.y_test) ** 2))


def _selection_scores(selected: Array, active: Array) -> dict[str, float]:
    fdr, power = selection_rates(selected, active)
    f1 = 2 * np.sum(selected & active) / max(selected.sum() + active.sum(), 1)
    return {"fdr": fdr, "power": power, "f1": f1}


def _by_group(mask: Array, groups: Array) -> Array:
    """Say of each group, in order of first appearance, whether it has a column in the mask."""
    return np.bincount(pd.factorize(groups)[0], mask) > 0
