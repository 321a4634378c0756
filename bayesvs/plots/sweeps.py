"""Pictures of studies that vary one argument at a time, and of SAEM's iterations."""

from collections.abc import Collection, Mapping, Sequence
from itertools import product
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from bayesvs.plots.studies import plot_lines
from bayesvs.plots.style import colours, label, panels, shared_legend


def plot_sweeps(
    rows: pd.DataFrame,
    metrics: Sequence[str],
    *,
    across: str = "model",
    hue: str = "method",
    log: Collection[str] = (),
    levels: Mapping[str, float] | None = None,
) -> Figure:
    """Draw means with their standard errors: a row of panels for each sweep and metric.

    Parameters
    ----------
    rows : DataFrame
        With the columns `sweep` and `value`, and a row for each fit.
    metrics : sequence of str
    across : str
        Each of its values gets a column of panels, with its own legend.
    hue : str
    log : collection of str
        The metrics to draw on a log scale.
    levels : mapping, optional
        For a metric, the height of a dotted line.
    """
    lines, columns = list(product(rows.sweep.unique(), metrics)), rows[across].unique()
    entries = rows.groupby(across)[hue].nunique().max()
    figure, axes = _grid(len(lines), len(columns), legend_rows=-(-entries // 2))
    for (i, (sweep, metric)), (j, column) in product(enumerate(lines), enumerate(columns)):
        ax, shown = axes[i, j], rows[(rows.sweep == sweep) & (rows[across] == column)]
        plot_lines(shown[[hue, "value", metric]], metric, "value", hue=hue, ax=ax)
        ax.set(xlabel=label(sweep), xticks=np.unique(shown.value))
        if metric in log:
            _log_scale(ax, shown.groupby([hue, "value"])[metric].mean())
        if levels and metric in levels:
            ax.axhline(levels[metric], color="black", linestyle=":", linewidth=1)
        if i == 0:
            ax.set_title(label(column), y=1.0)
        if i == len(lines) - 1:
            ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.36), ncols=2, fontsize="small")
        elif legend := ax.get_legend():
            legend.remove()
    return figure


def _grid(rows: int, columns: int, legend_rows: int) -> tuple[Figure, Any]:
    """Return panels with margins fixed in inches, since working them out takes seconds."""
    top, bottom = 0.75, 0.75 + 0.2 * legend_rows
    width, height = max(3.8 * columns, 6.5), 2.0 * rows - 0.55 + top + bottom
    margins = {"left": 0.85 / width, "right": 1 - 0.2 / width, "wspace": 0.3, "hspace": 0.38}
    margins |= {"top": 1 - top / height, "bottom": bottom / height}
    options: dict[str, Any] = {"figsize": (width, height), "layout": "none", "gridspec_kw": margins}
    return plt.subplots(rows, columns, squeeze=False, **options)


def _log_scale(ax: Axes, means: pd.Series) -> None:
    """Fit the axis to the means, since a band may reach zero; cut it off eight decades down."""
    low, high = np.log10(means[means > 0].agg(["min", "max"]).fillna(1))
    ax.set(ylim=(10 ** max(low - 0.2, high - 8), 10 ** (high + 0.2)), yscale="log")
    ax.yaxis.set_major_locator(
        LogLocator(
            subs=(1, 2, 5) if high - low < 1.5 else (1,), numticks=6 if high - low > 3 else 12
        )
    )
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_locator(NullLocator())


def plot_traces(
    traces: pd.DataFrame, truths: Mapping[str, float] | None = None, log: Collection[str] = ()
) -> Figure:
    """Draw a panel for each column of a table that is indexed by method and iteration."""
    width = min(traces.shape[1], 3)
    size = (3.7, 2.2) if width > 1 else (7, 3.4)
    figure, axes = panels(-(-traces.shape[1] // width), width, size=size, squeeze=False)
    palette: dict[Any, str] = colours(traces.index.unique(0))
    for ax, (name, values) in zip(axes.flat, traces.items(), strict=False):
        for k, (method, trace) in enumerate(values.dropna().groupby(level=0, sort=False)):
            style = "--" if k % 2 else "-"
            ax.plot(trace.droplevel(0), style, color=palette[method], label=label(method))
        if truths and name in truths:
            ax.axhline(truths[name], color="black", linestyle=":", label=label("truth"))
        ax.set(xlabel="Iteration", ylabel=label(name), yscale="log" if name in log else "linear")
    for ax in axes.flat[traces.shape[1] :]:
        ax.remove()
    shared_legend(figure)
    return figure
