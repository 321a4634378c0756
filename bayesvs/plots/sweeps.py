"""Pictures of studies that vary one argument at a time, and of SAEM's iterations."""

from collections.abc import Collection, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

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
    figure, axes = panels(len(lines), len(columns), size=(3.7, 1.9), squeeze=False)
    figure.set_figheight(figure.get_figheight() + 0.1 * rows[hue].nunique() + 0.3)
    for (i, (sweep, metric)), (j, column) in product(enumerate(lines), enumerate(columns)):
        ax, shown = axes[i, j], rows[(rows.sweep == sweep) & (rows[across] == column)]
        plot_lines(shown, metric, "value", hue=hue, log=metric in log, ax=ax)
        ax.set(xlabel=label(sweep), xticks=np.unique(shown.value), title=label(column) * (i == 0))
        if metric in log:  # a band that reaches zero would stretch the axis
            means = shown.groupby([hue, "value"])[metric].mean()
            ax.set_ylim(means[means > 0].min() / 2, means.max() * 2)
        if levels and metric in levels:
            ax.axhline(levels[metric], color="black", linestyle=":", linewidth=1)
        if i == len(lines) - 1:
            ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.4), ncols=2, fontsize="small")
        elif legend := ax.get_legend():
            legend.remove()
    return figure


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
