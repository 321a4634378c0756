"""A table of text as a picture."""

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

from bayesvs.plots.style import literal

_CHARACTER, _ROW = 0.072, 0.21  # inches


def draw_table(table: pd.DataFrame, title: str, note: str = "") -> Figure:
    """Draw a DataFrame of text with its index on the left. The figure belongs to no window."""
    levels = table.index.nlevels
    header = [*(name or "" for name in table.index.names), *map(str, table.columns)]
    body = table.reset_index().astype(str).to_numpy().tolist()
    widths = [max(len(row[k]) for row in [header, *body]) + 3 for k in range(len(header))]
    notes = note.splitlines()
    width = max(sum(widths), 1.25 * len(title), *(0.9 * len(line) for line in notes))
    height = len(body) + len(notes) + 3.5

    with plt.rc_context({"font.size": 8, "figure.constrained_layout.use": False}):
        figure = Figure(figsize=(_CHARACTER * (width + 4), _ROW * height))
        ax = figure.add_axes((0, 0, 1, 1), xlim=(-2, width + 2), ylim=(height - 2, -2))
        ax.set_axis_off()
        ax.text(0, -1.1, literal(title), fontsize=10, weight="bold")
        previous = None
        for line, row in enumerate([header, *body]):
            is_new_block = line == 1 or (line > 1 and levels > 1 and row[0] != previous)
            if is_new_block:
                ax.hlines(line - 0.5, 0, sum(widths), "#444444", linewidth=0.6)
            for k, cell in enumerate(row):
                if k > 0 or line == 0 or levels == 1 or is_new_block:
                    weight = "bold" if line == 0 else "normal"
                    ax.text(sum(widths[:k]), line, literal(cell), va="center", weight=weight)
            previous = row[0]
        ax.hlines(len(body) + 0.5, 0, sum(widths), "#444444", linewidth=0.6)
        ax.text(0, len(body) + 0.8, literal(note), va="top", fontsize=7.5, color="#444444")
    return figure
