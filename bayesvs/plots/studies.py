"""Pictures of a study's results, which have a row per setting, method and replicate."""

import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import cycle
from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesvs.plots.style import (
    MARKERS,
    axes,
    colours,
    label,
    literal,
    panels,
    setting_label,
    shared_legend,
)


def plot_boxes(
    results: pd.DataFrame,
    y: str,
    x: str = "setting",
    *,
    hue: str = "method",
    log: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw a box of the metric `y` for each method at each value of `x`.

    Examples
    --------
    >>> from bayesvs import SparseVB
    >>> from bayesvs.datasets import make_sparse_regression
    >>> from bayesvs.plots import plot_boxes
    >>> from bayesvs.studies import run_study, scenarios
    >>> settings = scenarios("n", [50, 100], n=[50, 100], p=8, s=2)
    >>> study = make_sparse_regression, settings, {"sparsevb": SparseVB()}
    >>> results = run_study(*study, replicates=3, jobs=1)
    >>> plot_boxes(results, "fdr", "n").get_ylabel()
    'FDR'
    """
    ax, (names, palette) = axes(ax), _named(results[hue])
    places = [value_label(x, place) for place in results[x]]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "vert: bool")  # seaborn's own use of matplotlib
        sns.boxplot(
            x=places,
            y=results[y].to_numpy(float),
            hue=names,
            palette=palette,
            orient="x",
            dodge=hue != x,
            saturation=1,
            gap=0.15,
            linewidth=0.7,
            showcaps=False,
            flierprops={"marker": ".", "markersize": 3},
            legend=True,
            ax=ax,
        )
    return _finish(ax, x, y, log)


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
    """Draw the metric `y` against `x`: "mean" ± a standard error, or "median" and quartiles.

    Examples
    --------
    >>> from bayesvs import SparseVB
    >>> from bayesvs.datasets import make_sparse_regression
    >>> from bayesvs.plots import plot_lines
    >>> from bayesvs.studies import run_study, scenarios
    >>> settings = scenarios("n", [50, 100], n=[50, 100], p=8, s=2)
    >>> study = make_sparse_regression, settings, {"sparsevb": SparseVB()}
    >>> results = run_study(*study, replicates=3, jobs=1)
    >>> plot_lines(results, "fdr", "n").get_ylabel()
    'FDR'
    """
    ax, (names, palette) = axes(ax), _named(results[hue])
    sns.lineplot(
        x=results[x].to_numpy(),
        y=results[y].to_numpy(float),
        hue=names,
        style=names,
        palette=palette,
        markers=dict(zip(palette, cycle(MARKERS))),
        dashes=False,
        estimator=centre,
        errorbar=("pi", 50) if centre == "median" else "se",
        err_kws={"alpha": 0.15, "linewidth": 0},
        markersize=4,
        markeredgewidth=0,
        ax=ax,
    )
    return _finish(ax, x, y, log)


def plot_metrics(
    results: pd.DataFrame,
    metrics: Sequence[str],
    x: str,
    *,
    plot: Callable[..., Axes] = plot_lines,
    log: Collection[str] = (),
    columns: int = 3,
    **options: Any,
) -> Figure:
    """Draw a panel for each metric against `x`, above one legend.

    `plot` is `plot_lines` or `plot_boxes`, and gets the other options. `log` names the metrics
    that get a logarithmic axis.

    Examples
    --------
    >>> from bayesvs import SparseVB
    >>> from bayesvs.datasets import make_sparse_regression
    >>> from bayesvs.plots import plot_metrics
    >>> from bayesvs.studies import run_study, scenarios
    >>> settings = scenarios("n", [50, 100], n=[50, 100], p=8, s=2)
    >>> study = make_sparse_regression, settings, {"sparsevb": SparseVB()}
    >>> results = run_study(*study, replicates=3, jobs=1)
    >>> len(plot_metrics(results, ["fdr", "tpr"], "n").axes)
    2
    """
    columns = min(columns, len(metrics))
    figure, grid = panels(-(-len(metrics) // columns), columns, size=(3.6, 2.7), squeeze=False)
    for ax, metric in zip(grid.flat, metrics, strict=False):
        plot(results, metric, x, log=metric in log, ax=ax, **options)
        if plot is plot_lines and results[x].nunique() <= 6:
            ax.set_xticks(results[x].unique())
    for ax in grid.flat[len(metrics) :]:
        ax.remove()
    shared_legend(figure)
    return figure


def plot_box_grid(
    results: pd.DataFrame,
    metrics: Sequence[str],
    x: str,
    row: str,
    plot: Callable[..., Axes] = plot_boxes,
) -> Figure:
    """Draw `plot` for each metric (across) and each value of the column `row` (down)."""
    rows = results.groupby(row, sort=False)
    figure, axes = panels(len(rows), len(metrics), size=(3.1, 2.1), squeeze=False)
    for line, (name, fits) in zip(axes, rows, strict=True):
        for ax, metric in zip(line, metrics, strict=True):
            plot(fits, metric, x, ax=ax)
        line[0].set_ylabel(f"{literal(name)}\n{label(metrics[0])}")
    shared_legend(figure)
    return figure


def by_method(results: pd.DataFrame, hue: str) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    """Yield each method's rows, with its colour, label and marker."""
    palette = colours(results[hue].unique())
    markers = cycle(MARKERS)
    for method, rows in results.groupby(hue, sort=False):
        yield rows, {"color": palette[method], "label": label(method), "marker": next(markers)}


def value_label(column: Any, value: Any) -> str:
    """Return the display name of a value in a column of results."""
    if column in ("setting", "method"):
        return literal(setting_label(value))
    return literal(setting_label(f"{column}={value}", in_full=False))


def _named(keys: pd.Series) -> tuple[list[str], dict[str, str]]:
    """Return the display name of each row's method, and the colour of each such name."""
    names = {key: value_label(keys.name, key) for key in keys.unique()}
    palette = {names[key]: colour for key, colour in colours(names).items()}
    return [names[key] for key in keys], palette


def _finish(ax: Axes, x: str, y: str, log: bool) -> Axes:
    ax.set(xlabel=label(x), ylabel=label(y))
    if log:
        ax.set_yscale("log")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small")
    return ax
