"""Pictures of one fit, under the names of its columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator
from sklearn.utils.validation import check_is_fitted

from bayesvs._support.checks import check_count, check_vector
from bayesvs._support.types import Array
from bayesvs.core.diagnosis import describe_convergence
from bayesvs.plots.style import PALETTE, axes, literal, panels, shared_legend

_LOOKS = {True: ("Selected", PALETTE[0]), False: ("Not selected", "#999999")}
_MOST_BARS, _MOST_LABELS, _LONGEST_NAME = 30, 15, 32


def plot_inclusion(fit: Any, *, selected: Array | None = None, ax: Axes | None = None) -> Axes:
    """Draw the inclusion probability of each column, or of each group if they enter together.

    Up to 30 get a bar each. More are drawn by position, with the most probable ones named. A fit
    without probabilities shows 1 for what it selected. `selected` is a mask of the columns to
    highlight, such as `fit.select(fdr=0.1)`; by default `fit.get_support()`.

    Examples
    --------
    >>> from bayesvs import SparseVB
    >>> from bayesvs.datasets import make_sparse_regression
    >>> from bayesvs.plots import plot_inclusion
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = SparseVB().fit(data.X, data.y)
    >>> plot_inclusion(fit).get_ylabel()
    'Column'
    """
    table, unit = _summary(fit, selected), "Column"
    title = "Inclusion probability" if "inclusion_probability" in table else "Selected (1) or not"
    table["height"] = table.get("inclusion_probability", table.selected).astype(float)
    if "group" in table:
        groups = table.groupby("group", sort=False)[["height", "selected"]]
        if len(groups) < len(table) and groups.min().equals(groups.max()):
            table, unit = groups.first(), "Group"
    if len(table) > _MOST_BARS:
        ax = _skyline(table, axes(ax))
        ax.set(xlabel=unit, ylabel=title)
        return ax
    ax = _named_rows(table.index, ax)
    for rows, name, colour in _by_selection(table):
        bars = ax.barh(rows, table.height.iloc[rows], 0.7, color=colour, label=name)
        ax.bar_label(bars, fmt="%.2f", padding=3, fontsize="small")
    ax.set(xlim=(0, 1.09), xlabel=title, ylabel=unit)
    return _legend_above(ax)


def _skyline(table: pd.DataFrame, ax: Axes) -> Axes:
    height, count = table.height.to_numpy(), len(table)
    for rows, name, colour in _by_selection(table):
        rows = rows[height[rows] > 0.002]  # the rest would not show
        ax.vlines(rows + 1, 0, height[rows], colour, linewidth=0.8)
        ax.plot(rows + 1, height[rows], "o", color=colour, markersize=3.5, label=name)
    ax.set(xlim=(0.5 - 0.01 * count, 0.5 + 1.01 * count), ylim=(0, 1.04))
    top = np.argsort(-height, kind="stable")[:_MOST_LABELS]
    top = np.sort(top[height[top] >= 0.1])
    for row, place in zip(top, _spread((top + 0.5) / count, 0.035), strict=True):
        ax.annotate(
            _name(table.index[row]),
            (row + 1, height[row]),
            (place, 1.09),
            textcoords="axes fraction",
            rotation=90,
            ha="center",
            va="bottom",
            fontsize="small",
            arrowprops={"arrowstyle": "-", "color": "#CCCCCC", "lw": 0.6, "relpos": (0.5, 0)},
        )
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", handletextpad=0)
    return ax


def _spread(places: Array, gap: float) -> Array:
    """Move sorted places in [0, 1] apart until neighbours are at least `gap` from each other."""
    steps = gap * np.arange(len(places))
    return np.minimum(np.maximum.accumulate(places - steps), 1 - steps.max(initial=0)) + steps


def plot_coefficients(
    fit: Any,
    *,
    level: float = 0.95,
    top: int = 20,
    scale: Any = None,
    selected: Array | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the `top` coefficients, the selected first, with intervals if the fit has a posterior.

    `scale=X.std()` shows effects per standard deviation, which columns in different units can
    share an axis for. `selected` is as in `plot_inclusion`.

    Examples
    --------
    >>> from bayesvs import SparseVB
    >>> from bayesvs.datasets import make_sparse_regression
    >>> from bayesvs.plots import plot_coefficients
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = SparseVB().fit(data.X, data.y)
    >>> plot_coefficients(fit).get_xlabel()
    'Coefficient, with its 95% credible interval'
    """
    table = _summary(fit, selected)
    factor = check_vector("scale", 1 if scale is None else scale, len(table))
    table["coef"] *= factor
    title = "Coefficient" if scale is None else "Effect of one standard deviation"
    if hasattr(fit, "credible_intervals"):
        table[["lower", "upper"]] = fit.credible_intervals(level) * factor[:, None]
        title += f", with its {100 * level:g}% credible interval"
    table["size"] = table.coef.abs()
    shown = table.sort_values(["selected", "size"], ascending=False).head(check_count("top", top))
    ax = _named_rows(shown.index, ax)
    ax.axvline(0, color="black", linewidth=0.8)
    for rows, name, colour in _by_selection(shown):
        ax.plot(shown.coef.iloc[rows], rows, "o", color=colour, markersize=5, label=name)
        if "lower" in shown:
            ax.hlines(rows, shown.lower.iloc[rows], shown.upper.iloc[rows], colour, linewidth=2)
    share = f" ({len(shown)} of {len(table):,})" if len(shown) < len(table) else ""
    ax.set(xlabel=title, ylabel=f"Column{share}")
    plain_ticks(ax.xaxis)
    return _legend_above(ax)


def draw_curves(curves: Mapping[str, pd.DataFrame]) -> Axes:
    """Draw each table's `effect` against its index, in a panel. Return the first panel."""
    columns = min(len(curves), 3)
    figure, grid = panels(-(-len(curves) // 3), columns, (2.4, 2), sharey=True, squeeze=False)
    for ax, (name, curve) in zip(grid.flat, curves.items(), strict=False):
        ax.plot(curve.effect, color=PALETTE[0], label="Estimate")
        if "lower" in curve:
            ax.fill_between(curve.index, curve.lower, curve.upper, alpha=0.2, label="95% band")
        ax.set_xlabel(_name(name))
    for ax in grid.flat[len(curves) :]:
        ax.set_axis_off()
    for ax in grid[:, 0]:
        ax.set_ylabel("Effect")
    shared_legend(figure)
    return grid[0, 0]


def plot_convergence(fit: Any, *, ax: Axes | None = None) -> Axes:
    """Draw the fit's progress: the ELBO, the model size in each chain, or the noise level.

    The title says whether the fit converged; for a fit that keeps no trace, that is all there is.

    Examples
    --------
    >>> from bayesvs import SparseVB
    >>> from bayesvs.datasets import make_sparse_regression
    >>> from bayesvs.plots import plot_convergence
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = SparseVB().fit(data.X, data.y)
    >>> plot_convergence(fit).get_ylabel()
    'Evidence lower bound (ELBO)'
    """
    check_is_fitted(fit)
    ax = axes(ax)
    if hasattr(fit, "elbo_trace_"):
        ax.plot(np.arange(1, len(fit.elbo_trace_) + 1), fit.elbo_trace_, ".-", color=PALETTE[0])
        ax.set(xlabel="Sweep", ylabel="Evidence lower bound (ELBO)")
        ax.ticklabel_format(axis="y", useOffset=False)
    elif hasattr(fit, "model_size_trace_"):
        for number, trace in enumerate(fit.model_size_trace_, 1):
            window = 1 + len(trace) // 60  # thousands of whole numbers would make a solid block
            means = pd.Series(trace).rolling(window, step=window).mean()
            ax.plot(means, linewidth=0.8, label=f"Chain {number}")
        averaged = f" (mean of {window} sweeps)" if window > 1 else ""
        ax.set(xlabel="Sweep after the warm-up", ylabel=f"Model size{averaged}")
        low, high = ax.get_ylim()
        ax.set_ylim(max(np.floor(low), 0) - 0.1, np.ceil(high) + 0.1)
        ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    elif hasattr(fit, "trace_"):
        ax.plot(np.arange(1, len(fit.trace_) + 1), fit.trace_["noise_std"], color=PALETTE[0])
        ax.set(xlabel="Iteration", ylabel="Noise standard deviation")
    else:
        ax.text(0.5, 0.5, "This method keeps no trace.", ha="center", transform=ax.transAxes)
        ax.set_axis_off()
    ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
    ax.set_title(describe_convergence(fit))
    return ax


def plain_ticks(*axis: Axis) -> None:
    """Write large numbers in full, as 2,000,000, and not with a factor at the axis's end."""
    for one in axis:
        if 1e4 <= np.abs(one.get_view_interval()).max() < 1e12:
            one.set_major_formatter("{x:,.12g}")
            one.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))


def _summary(fit: Any, selected: Array | None) -> pd.DataFrame:
    table = fit.summary()
    if selected is not None:
        table["selected"] = check_vector("selected", selected, len(table)) != 0
    return table


def _by_selection(table: pd.DataFrame) -> list[tuple[Array, str, str]]:
    """Return the positions, legend entry and colour of the selected rows, and of the others."""
    parts = [(np.flatnonzero(table.selected == flag), *look) for flag, look in _LOOKS.items()]
    return [part for part in parts if len(part[0])]


def _named_rows(names: pd.Index, ax: Axes | None) -> Axes:
    if ax is None:
        ax = panels(size=(7, 0.6 + 0.22 * max(len(names), 4)))[1]
    ax.set_yticks(range(len(names)), [_name(name) for name in names])
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.grid(False, axis="y")
    return ax


def _name(name: Any) -> str:
    text, half = str(name), _LONGEST_NAME // 2
    return literal(text if len(text) <= _LONGEST_NAME else f"{text[:half]}…{text[1 - half :]}")


def _legend_above(ax: Axes) -> Axes:
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, fontsize="small", borderpad=0)
    return ax
