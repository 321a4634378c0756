"""Predictive checks: what a fit expects, against what was observed."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.stats import binomtest

from bayesvs.core.data_checks import as_numbers, as_pandas, check_complete
from bayesvs.core.families import CountRegressor
from bayesvs.core.labels import in_row_order, row_labels
from bayesvs.plots.fits import plain_ticks
from bayesvs.plots.style import PALETTE, axes, literal

LEVEL = 0.9  # of the predictive intervals
_MOST_INTERVALS = 500


def plot_predictive_check(
    fit: Any, X: Any, y: Any, *, exposure: Any = None, ax: Axes | None = None
) -> Axes:
    """Draw y against the fit's predictions for X; held-out rows make the fairest check.

    A posterior adds each row's 90% predictive interval. For a classifier, rows are binned by their
    predicted probability, which should match the share of the second class in the bin. A
    model of counts takes each row's `exposure`.

    Examples
    --------
    >>> from bayesvs import SparseVB
    >>> from bayesvs.datasets import make_sparse_regression
    >>> from bayesvs.plots import plot_predictive_check
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = SparseVB().fit(data.X, data.y)
    >>> plot_predictive_check(fit, data.X, data.y).get_ylabel()
    'Observed y'
    """
    table = predictions(fit, X, y, exposure)
    return draw_predictions(table, str(getattr(y, "name", None) or "y"), ax)


def predictions(
    fit: Any, X: Any, y: Any, exposure: Any = None, sample_weight: Any = None
) -> pd.DataFrame:
    """Return `observed` and `weight`, with a `probability`, or `predicted` and its interval."""
    if len(y) != np.shape(X)[0]:
        raise ValueError(f"X has {np.shape(X)[0]} rows, but y has {len(y)} values.")
    y = check_complete(as_pandas(in_row_order("y", y, row_labels(X))))
    extra = {} if exposure is None else {"exposure": exposure}
    if extra and not isinstance(fit, CountRegressor):
        raise ValueError(f"exposure is for models of counts, which {type(fit).__name__} is not.")
    if not extra and isinstance(fit, CountRegressor):
        fit._warn_if_exposed("the predictive check")
    if hasattr(fit, "predict_proba"):
        observed = (np.asarray(y) == fit.classes_[1]).astype(float)
        table = pd.DataFrame({"observed": observed, "probability": fit.predict_proba(X)[:, 1]})
    else:
        observed = np.asarray(as_numbers("y", y), dtype=float)
        table = pd.DataFrame({"observed": observed, "predicted": fit.predict(X, **extra)})
        if hasattr(fit, "predict_interval"):
            table[["lower", "upper"]] = fit.predict_interval(X, LEVEL, **extra)
    return table.assign(weight=1.0 if sample_weight is None else np.asarray(sample_weight))


def coverage(table: pd.DataFrame) -> float:
    """Return the share of the rows that lie within their predictive intervals."""
    return np.average(table.observed.between(table.lower, table.upper), weights=table.weight)


def draw_predictions(table: pd.DataFrame, response: str, ax: Axes | None = None) -> Axes:
    """Draw a table made by `predictions`."""
    ax, name = axes(ax), literal(response[:50])
    if "probability" in table:
        _reliability(table, ax)
        ax.set(xlabel=f"Predicted probability of {name}", ylabel="Observed share")
    else:
        _scatter(table, ax)
        if not (table.observed % 1).any():
            ax.yaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10], integer=True))
        plain_ticks(ax.xaxis, ax.yaxis)
        ax.set(xlabel=f"Predicted {name}", ylabel=f"Observed {name}")
    ends = table.get("probability", table.get("predicted")).agg(["min", "max"])
    ax.plot(ends, ends, color="black", linewidth=0.8, label="Observed = predicted")
    ax.legend(loc="upper left", fontsize="small", frameon=True, edgecolor="none")
    return ax


def _scatter(table: pd.DataFrame, ax: Axes) -> None:
    if "lower" in table:
        some = table.iloc[:: 1 + len(table) // _MOST_INTERVALS]
        label = f"{LEVEL:.0%} intervals, which hold {coverage(table):.0%}"
        ax.vlines(some.predicted, some.lower, some.upper, PALETTE[5], alpha=0.3, label=label)
    ax.plot(table.predicted, table.observed, ".", color=PALETTE[0], markersize=4, label="Rows")


def _reliability(table: pd.DataFrame, ax: Axes) -> None:
    table = table[table.weight > 0]
    count = int(np.clip(len(table) // 20, 2, 10))
    weighted = table[["observed", "probability"]].mul(table.weight, axis=0).join(table.weight)
    sums = weighted.groupby(np.ceil(count * table.probability.rank(pct=True))).sum()
    tests = [binomtest(round(k), max(round(n), 1)) for k, _, n in sums.to_numpy().tolist()]
    lower, upper = np.transpose([test.proportion_ci(LEVEL) for test in tests])
    means = sums.div(sums.weight, axis=0)
    ax.vlines(means.probability, lower, upper, PALETTE[5], label=f"{LEVEL:.0%} intervals")
    ax.plot(means.probability, means.observed, "o", color=PALETTE[0], label="Bins of rows")
