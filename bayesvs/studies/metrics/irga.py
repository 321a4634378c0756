"""Errors of approximations against a reference method that saw the same replicates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from bayesvs._support.types import Array
from bayesvs.datasets.dataset import Dataset
from bayesvs.studies.summary import summarise

STATISTICS = ["min", "q1", "median", "q3", "max", "mean"]
_CAP = 50  # on the size of log odds, as in the IRGA paper


def inclusion(fit: Any, data: Dataset) -> dict[str, Any]:
    """Measure inclusion probabilities (`pip`) and `log_odds`, which are capped at ±50.

    A Gibbs sampler reports its raw frequencies, as in the IRGA paper, and its Rao–Blackwellised
    estimate as `smooth_log_odds`. With `doubled_noise` it counts at least half a sweep in and out,
    since Table 1 has no cap. A fit without probabilities has 1 wherever `coef_` is not zero.

    References
    ----------
    van den Boom, Reeves and Dunson, arXiv:1909.06753.

    Examples
    --------
    >>> from bayesvs import SparseVB
    >>> from bayesvs.datasets import make_sparse_regression
    >>> from bayesvs.studies import inclusion
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = SparseVB().fit(data.X, data.y)
    >>> inclusion(fit, data)["pip"][:4].round()
    array([1., 1., 1., 0.])
    """
    pip = getattr(fit, "inclusion_probabilities_", 1.0 * (np.ravel(fit.coef_) != 0))
    smooth = raw = getattr(fit, "inclusion_log_odds_", logit(pip))
    if hasattr(fit, "inclusion_frequencies_"):
        pip, guard = fit.inclusion_frequencies_, fit.doubled_noise * 0.5 / fit.n_sweeps
        raw = logit(pip.clip(guard, 1 - guard))
    return {
        "pip": pip,
        "log_odds": raw.clip(-_CAP, _CAP),
        "smooth_log_odds": smooth.clip(-_CAP, _CAP),
        "unconverged_share": 1 - np.mean(getattr(fit, "split_converged_", True)),
        "noise_std": getattr(fit, "noise_std_", np.nan),
    }


def marginals(fit: Any, data: Dataset) -> dict[str, Any]:
    """Measure each coefficient's mean `coef` and its `std`, beside all that `inclusion` does.

    Its density is taken to be an equal mixture of Gaussians with these `centres` and one `width`:
    a chain's conditionals at every hundredth step, or else one Gaussian. Without a covariance the
    `std` and the `width` are zero.

    References
    ----------
    van den Boom, Reeves and Dunson, arXiv:1909.06753.

    Examples
    --------
    >>> from bayesvs import SparseVB
    >>> from bayesvs.datasets import make_sparse_regression
    >>> from bayesvs.studies import marginals
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = SparseVB().fit(data.X, data.y)
    >>> marginals(fit, data)["coef"][:3].round()
    array([2., 2., 2.])
    """
    coef = np.ravel(fit.coef_)
    std = np.sqrt(np.diag(fit.coef_covariance_)) if hasattr(fit, "coef_covariance_") else 0 * coef
    centres, width = coef[None], std
    if hasattr(fit, "conditional_means_"):
        centres, width = fit.conditional_means_[::100], np.diag(fit.conditional_covariance_) ** 0.5
    return inclusion(fit, data) | {"coef": coef, "std": std, "centres": centres, "width": width}


def absolute_errors(results: pd.DataFrame, measure: str, reference: str) -> pd.DataFrame:
    """Return the other methods' rows, with an array `errors`: each distance from the reference.

    The array is empty where either fit failed.

    References
    ----------
    van den Boom, Reeves and Dunson, arXiv:1909.06753.

    Examples
    --------
    >>> from bayesvs import SparseVB
    >>> from bayesvs.baselines import Enumeration
    >>> from bayesvs.datasets import make_sparse_regression
    >>> from bayesvs.studies import absolute_errors, inclusion, run_study, scenarios
    >>> settings = scenarios("n", [50, 100], n=[50, 100], p=8, s=2)
    >>> methods = {"vb": SparseVB(), "exact": Enumeration()}
    >>> study = make_sparse_regression, settings, methods, inclusion
    >>> results = run_study(*study, replicates=3, jobs=1)
    >>> absolute_errors(results, "pip", reference="exact").errors[0].shape
    (8,)
    """
    is_reference = results.method == reference
    truths = results[is_reference].set_index(["setting", "replicate"])[measure]
    rows = results[~is_reference].reset_index(drop=True)
    keys = zip(rows.setting, rows.replicate, strict=True)
    gaps = [
        np.abs(np.subtract(own, truths[key])) for own, key in zip(rows[measure], keys, strict=True)
    ]
    return rows.assign(errors=pd.Series([gap[~np.isnan(gap)] for gap in gaps], dtype=object))


def summarise_errors(rows: pd.DataFrame, name: str, *, pool: bool = True) -> pd.DataFrame:
    """Return `summarise`'s table for the metrics name_min, name_q1, ..., name_max and name_mean.

    With `pool`, they describe the errors of all replicates together, and the standard error comes
    from resampling replicates. Otherwise they are averages of each replicate's statistics.

    References
    ----------
    van den Boom, Reeves and Dunson, arXiv:1909.06753.

    Examples
    --------
    >>> from bayesvs import SparseVB
    >>> from bayesvs.baselines import Enumeration
    >>> from bayesvs.datasets import make_sparse_regression
    >>> from bayesvs.studies import absolute_errors, inclusion, summarise_errors
    >>> from bayesvs.studies import run_study, scenarios
    >>> settings = scenarios("n", [50, 100], n=[50, 100], p=8, s=2)
    >>> methods = {"vb": SparseVB(), "exact": Enumeration()}
    >>> study = make_sparse_regression, settings, methods, inclusion
    >>> results = run_study(*study, replicates=3, jobs=1)
    >>> errors = absolute_errors(results, "pip", reference="exact")
    >>> summarise_errors(errors, "gap").metric.unique().tolist()
    ['gap_min', 'gap_q1', 'gap_median', 'gap_q3', 'gap_max', 'gap_mean']
    """
    metrics = [f"{name}_{statistic}" for statistic in STATISTICS]
    each = pd.DataFrame([_statistics(e) for e in rows.errors], rows.index, metrics)
    summary = summarise(rows.join(each), metrics).set_index(["method", "setting", "metric"])
    if pool:
        for (method, setting), fits in rows.groupby(["method", "setting"]):
            if errors := [e for e in fits.errors if e.size]:
                cells = [(method, setting, metric) for metric in metrics]
                summary.loc[cells, "reproduced"] = _statistics(np.concatenate(errors))
                summary.loc[cells, "mc_se"] = _resampled_spread(errors)
        # An extreme does not settle as replicates are added: it varies as one replicate's does.
        is_extreme = summary.index.get_level_values("metric").str.endswith(("_min", "_max"))
        summary = summary.assign(mc_se=summary.mc_se.mask(is_extreme, summary.sd), sd=np.nan)
    return summary.reset_index()


def as_settings(summary: pd.DataFrame, method: str, variants: Mapping[str, str]) -> pd.DataFrame:
    """Present variants of one method as its settings: each adds its "key=value" to the label."""
    rows = pd.concat([summary[summary.method == name] for name in variants], ignore_index=True)
    return rows.assign(setting=rows.setting + ";" + rows.method.map(variants), method=method)


def _statistics(errors: Array) -> Array:
    if not errors.size:
        return np.full(len(STATISTICS), np.nan)
    return np.append(np.quantile(errors, [0, 0.25, 0.5, 0.75, 1]), errors.mean())


def _resampled_spread(errors: list[Array]) -> Array | float:
    if (count := len(errors)) < 2:
        return np.nan
    picks = np.random.default_rng(0).integers(count, size=(200, count))
    resampled = [_statistics(np.concatenate([errors[k] for k in pick])) for pick in picks]
    return np.std(resampled, axis=0) * np.sqrt(count / (count - 1))
