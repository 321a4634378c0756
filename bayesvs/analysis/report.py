"""What `analyse_your_data.ipynb` shows and writes."""

import os
import pickle
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.display import HTML, display

from bayesvs.analysis.choice import fit_arguments
from bayesvs.analysis.effects import INDENT
from bayesvs.analysis.fitting import Analysis
from bayesvs.analysis.outputs import output_folder, show_figure, write_summary
from bayesvs.plots.fits import draw_curves
from bayesvs.plots.predictions import draw_predictions, predictions
from bayesvs.plots.style import use_style
from bayesvs.reproduce.parameters import refuse_unknown_injected
from bayesvs.tables.table import Table, read_table

_HANDED_OVER = "BAYESVS_FIT_TABLE"


class Report:
    """Shows the tables and figures of an `Analysis` in a notebook, and writes them to a folder.

    Parameters
    ----------
    out : path
        The folder for `summary.csv` and the figures.
    inputs : paths
        Files that no result may replace; None is skipped.

    Examples
    --------
    >>> from bayesvs.analysis import Report
    >>> Report("report").folder.name
    'report'
    """

    def __init__(self, out: str | Path, inputs: Iterable[Any] = ()) -> None:
        refuse_unknown_injected()
        use_style()
        self.folder = output_folder(out, inputs)

    def read_table(self, path: str | Path, response: str, **options: Any) -> Table:
        """Call `datasets.read_table`, unless `bayesvs fit` has just done so for this notebook."""
        if stored := os.environ.pop(_HANDED_OVER, None):
            return pickle.loads(Path(stored).read_bytes())
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # the table has them
            return read_table(path, response, **options)

    def write_summary(self, analysis: Analysis) -> None:
        """Write `summary.csv`, with a row for every column."""
        write_summary(analysis, self.folder)

    def show_table(self, table: pd.DataFrame) -> None:
        """Show a table of text, such as `Analysis.leaders` returns."""
        display(HTML(as_html(table)))

    def show_figure(self, ax: Any, name: str) -> None:
        """Show the figure that `ax` is in, and write it to `name`.png."""
        show_figure(ax, self.folder / f"{name}.png")

    def show_curves(self, analysis: Analysis) -> None:
        """Show the curves of the selected variables that have splines, if there are any."""
        if curves := analysis.curves():
            self.show_figure(draw_curves(curves), "curves")

    def show_predictions(self, analysis: Analysis) -> None:
        """Show the predictions of `Analysis.hold_out`; without any, those of the fit's own rows."""
        table, rows, title = analysis.table, analysis.held_out, "Held-out rows"
        if rows.empty:
            rows = predictions(analysis.estimator, table.X, table.y, **fit_arguments(table))
            title = "The rows of the fit itself"
        ax = draw_predictions(rows, str(table.y.name))
        ax.set_title(title)
        self.show_figure(ax, "predictions")


@contextmanager
def handed_over(table: Table) -> Iterator[None]:
    """Let a kernel that starts in the block take this table, so that the file is read only once."""
    with tempfile.TemporaryDirectory(prefix="bayesvs-") as private:
        with (path := Path(private, "table.pickle")).open("wb") as file:
            pickle.dump(table, file, pickle.HIGHEST_PROTOCOL)
        os.environ[_HANDED_OVER] = str(path)
        try:
            yield
        finally:
            del os.environ[_HANDED_OVER]


def as_html(table: pd.DataFrame) -> str:
    """Return all rows of a table as HTML in which neither tags nor formulas come alive."""
    if table.empty:
        return ""

    def row(cells: Iterable[Any], tag: str) -> str:
        name, *others = (escape(str(cell)) for cell in cells)
        is_level = name.startswith(INDENT)
        style = "text-align: left" + "; padding-left: 2rem" * is_level
        rest = "".join(f"<{tag}>{cell}</{tag}>" for cell in others)
        start = '<tr class="level">' if is_level else "<tr>"
        return f'{start}<{tag} style="{style}">{name.strip()}</{tag}>{rest}</tr>'

    body = "\n".join(row(cells, "td") for cells in table.itertuples(index=False))
    head = f"<thead>{row(table.columns, 'th')}</thead>"
    return f'<table class="tex2jax_ignore mathjax_ignore">{head}<tbody>\n{body}\n</tbody></table>'
