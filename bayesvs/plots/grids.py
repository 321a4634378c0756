"""A whole simulation study on one page."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from bayesvs.plots.studies import plot_boxes
from bayesvs.plots.style import label, literal, panels, shared_legend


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
