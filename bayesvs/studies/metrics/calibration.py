"""How far inclusion probabilities and credible sets can be taken at their word."""

from typing import Any

import numpy as np
import pandas as pd

from bayesvs.datasets.dataset import Dataset

_CONFIDENT = 0.9
_BIN_EDGES = [0.02, 0.1, 0.3, 0.5, 0.7, 0.9]
_POOLED = {
    "false_among_confident": ("confident_false", "confident"),
    "fdr_of_selection": ("selected_false", "selected"),
    "set_coverage": ("sets_covering", "sets"),
    "set_size": ("set_members", "sets"),
    "false_among_support": ("support_false", "support"),
    "power": ("effects_found", "effects"),
    "effect_coverage": ("effects_covered", "effects"),
}


def probability_scores(fit: Any, data: Dataset) -> dict[str, Any]:
    """Measure the inclusion probabilities, and any 95% credible sets, of a fit to unnamed columns.

    Returns
    -------
    dict
        `average_precision` of the ranking, with ties in column order; `squared_error` of the
        probabilities, per true effect; and the counts for `pooled_scores` and `reliability`. The
        first two are left out if there is no effect.

    Examples
    --------
    >>> from bayesvs import SparseVB
    >>> from bayesvs.datasets import make_sparse_regression
    >>> from bayesvs.studies import probability_scores
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = SparseVB().fit(data.X, data.y)
    >>> float(probability_scores(fit, data)["average_precision"])
    1.0
    """
    probability, causal = fit.inclusion_probabilities_, np.asarray(data.coef != 0)
    ranks = 1 + np.flatnonzero(causal[np.argsort(-probability, kind="stable")])
    confident, selected = probability > _CONFIDENT, fit.select(fdr=0.1)
    bins, count = np.digitize(probability, _BIN_EDGES, right=True), len(_BIN_EDGES) + 1
    scores = {
        "confident": confident.sum(),
        "confident_false": np.sum(confident & ~causal),
        "selected": selected.sum(),
        "selected_false": np.sum(selected & ~causal),
        "bins": np.array([np.bincount(bins, w, count) for w in (None, probability, causal)]),
    }
    if causal.any():
        scores["average_precision"] = np.mean(np.arange(1, len(ranks) + 1) / ranks)
        scores["squared_error"] = np.sum((probability - causal) ** 2) / causal.sum()
    if hasattr(fit, "credible_sets"):
        sets = fit.credible_sets()
        scores |= {"sets": len(sets), "set_members": sum(map(len, sets))}
        scores["sets_covering"] = sum(causal[members].any() for members in sets)
    if hasattr(fit, "cpu_seconds_"):  # spent in another process
        scores["runtime_s"] = fit.cpu_seconds_
    return scores


def effect_scores(fit: Any, data: Dataset) -> dict[str, Any]:
    """Add to `probability_scores` the counts for `get_support()` and for any 95% intervals.

    Examples
    --------
    >>> from bayesvs import SparseVB
    >>> from bayesvs.datasets import make_sparse_regression
    >>> from bayesvs.studies import effect_scores
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = SparseVB().fit(data.X, data.y)
    >>> int(effect_scores(fit, data)["confident"])
    3
    """
    coef, support = np.asarray(data.coef), fit.get_support()
    scores = probability_scores(fit, data) | {
        "support": support.sum(),
        "support_false": np.sum(support & (coef == 0)),
        "effects": np.count_nonzero(coef),
        "effects_found": np.count_nonzero(coef[support]),
    }
    if hasattr(fit, "credible_intervals"):
        lower, upper = fit.credible_intervals(0.95).T
        scores["effects_covered"] = np.count_nonzero(coef[(lower <= coef) & (coef <= upper)])
    return scores


def pooled_scores(results: pd.DataFrame) -> pd.DataFrame:
    """Return rates over all replicates together, in the form that `summarise` gives.

    They are the false share of the columns above 0.9 and of those that ``select(fdr=0.1)`` keeps,
    the share of credible sets that hold an effect, and the mean size of a set. After
    `effect_scores` they include the false share of the selected columns, the share of the effects
    that were selected, and the share that lie in their intervals.

    Examples
    --------
    >>> from bayesvs import SparseVB
    >>> from bayesvs.datasets import make_sparse_regression
    >>> from bayesvs.studies import pooled_scores, probability_scores, run_study, scenarios
    >>> settings = scenarios("n", [50, 100], n=[50, 100], p=8, s=2)
    >>> study = make_sparse_regression, settings, {"sparsevb": SparseVB()}, probability_scores
    >>> results = run_study(*study, replicates=3, jobs=1)
    >>> pooled_scores(results).query("metric == 'false_among_confident'").reproduced.tolist()
    [0.0, 0.0]
    """
    rows = []
    for (method, setting), fits in results.groupby(["method", "setting"], sort=False):
        for metric, names in _POOLED.items():
            counts = fits.reindex(columns=names).dropna().to_numpy(dtype=float)
            if counts[:, 1].sum() > 0:
                rate, error = _ratio(*counts.T)
                row = {"method": method, "setting": setting, "metric": metric}
                rows.append(row | {"reproduced": rate, "mc_se": error, "replicates": len(counts)})
    return pd.DataFrame(rows)


def reliability(results: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each setting, method and bin of probability that is not empty.

    It holds the number of `columns` in the bin, their mean probability (`claimed`), the share
    that are true effects (`observed`), and the standard error `mc_se` of that share.

    Examples
    --------
    >>> from bayesvs import SparseVB
    >>> from bayesvs.datasets import make_sparse_regression
    >>> from bayesvs.studies import probability_scores, reliability, run_study, scenarios
    >>> settings = scenarios("n", [50, 100], n=[50, 100], p=8, s=2)
    >>> study = make_sparse_regression, settings, {"sparsevb": SparseVB()}, probability_scores
    >>> results = run_study(*study, replicates=3, jobs=1)
    >>> reliability(results).setting.unique().tolist()
    ['n=50', 'n=100']
    """
    rows = []
    for (setting, method), fits in results.dropna(subset="bins").groupby(
        ["setting", "method"], sort=False
    ):
        for columns, claimed, true in np.array(fits.bins.tolist()).transpose(2, 1, 0):
            if total := int(columns.sum()):
                observed, error = _ratio(true, columns)
                rows.append((setting, method, total, claimed.sum() / total, observed, error))
    names = ["setting", "method", "columns", "claimed", "observed", "mc_se"]
    return pd.DataFrame(rows, columns=names)


def _ratio(parts: Any, totals: Any) -> tuple[float, float]:
    """Return a ratio of sums, and its standard error over replicates by the delta method."""
    ratio = parts.sum() / totals.sum()
    return ratio, pd.Series(parts - ratio * totals).sem() / totals.mean()
