"""Pictures of a study's results, which have a row per setting, method and replicate."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesvs.plots.style import MARKERS, axes, colours, label, literal, panels, shared_legend


def plot_boxes(
    results: pd.DataFrame,
    y: str,
    x: str = "setting",
    *,
    hue: str = "method",
    log: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw a box of the metric `y` for each method at each value of `x`."""
    ax, places = axes(ax), list(results[x].unique())
    width = 0.8 / results[hue].nunique()
    for k, (rows, style) in enumerate(by_method(results, hue)):
        ax.boxplot(
            [rows.loc[rows[x] == place, y].dropna() for place in places],
            positions=np.arange(len(places)) - 0.4 + (k + 0.5) * width,
            widths=0.8 * width,
            patch_artist=True,
            manage_ticks=False,
            label=style["label"],
            boxprops={"facecolor": style["color"], "edgecolor": style["color"], "alpha": 0.75},
            medianprops={"color": "black"},
            whiskerprops={"color": style["color"]},
            showcaps=False,
            flierprops={"marker": ".", "markersize": 3, "markeredgecolor": style["color"]},
        )
    ax.set_xticks(range(len(places)), [label(place) for place in places])
    ax.grid(False, axis="x")
    return _finish(ax, x, y, log)


def plot_box_grid(results: pd.DataFrame, metrics: Sequence[str], x: str, row: str) -> Figure:
    """Draw `plot_boxes` for each metric (across) and each value of the column `row` (down)."""
    rows = results.groupby(row, sort=False)
    figure, axes = panels(len(rows), len(metrics), size=(3.1, 2.1), squeeze=False)
    for line, (name, fits) in zip(axes, rows, strict=True):
        for ax, metric in zip(line, metrics, strict=True):
            plot_boxes(fits, metric, x, ax=ax)
        line[0].set_ylabel(f"{literal(name)}\n{label(metrics[0])}")
    shared_legend(figure)
    return figure


def plot_lines(
    results: pd.DataFrame,
    y: str,
    x: str,
    *,
    hue: str = "method",
    centre: str = "mean",
    log: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw the metric `y` against `x`: "mean" ± a standard error, or "median" and quartiles."""
    ax = axes(ax)
    for rows, style in by_method(results.dropna(subset=y), hue):
        values = rows.groupby(x)[y]
        middle = values.agg(centre)
        if centre == "median":
            low, high = values.quantile(0.25), values.quantile(0.75)
        else:
            low, high = middle - values.sem(), middle + values.sem()
        ax.plot(middle.index, middle, markersize=4, **style)
        ax.fill_between(middle.index, low, high, color=style["color"], alpha=0.15, linewidth=0)
    return _finish(ax, x, y, log)


def by_method(results: pd.DataFrame, hue: str) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    """Yield each method's rows, with its colour, label and marker."""
    palette = colours(results[hue].unique())
    markers = cycle(MARKERS)
    for method, rows in results.groupby(hue, sort=False):
        yield rows, {"color": palette[method], "label": label(method), "marker": next(markers)}


def _finish(ax: Axes, x: str, y: str, log: bool) -> Axes:
    ax.set(xlabel=label(x), ylabel=label(y), yscale="log" if log else "linear")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small")
    return ax
