"""The files that an analysis writes, and how a notebook shows them."""

import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bayesvs._support.files import write_atomically, write_table
from bayesvs.analysis.fitting import Analysis

FIGURES = ["inclusion.png", "coefficients.png", "convergence.png", "predictions.png", "curves.png"]
REPORT = ["report.html", "report.ipynb", *FIGURES]
SUMMARY = "summary.csv"


def output_folder(out: str | Path, inputs: Iterable[Any]) -> Path:
    """Return the folder, after checking that no result would replace one of the input files."""
    folder = Path(out).expanduser().resolve()
    given = {Path(path).expanduser().resolve() for path in inputs if isinstance(path, str | Path)}
    if clash := given & {folder / name for name in [SUMMARY, *REPORT]}:
        raise ValueError(f"A result would replace the input {clash.pop()}. Choose another --out.")
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"--out must be a folder, but {folder} is a file.")
    return folder


def write_summary(analysis: Analysis, folder: Path) -> None:
    """Write what the fit says of every column."""
    write_table(folder / SUMMARY, analysis.summary.reset_index())


def show_figure(ax: Any, path: Path) -> None:
    """Write a figure, and show the same picture in the notebook."""
    import matplotlib.pyplot as plt
    from IPython.display import Image, display

    ax.figure.savefig(picture := io.BytesIO(), format="png")
    plt.close(ax.figure)
    write_atomically(path, picture.getvalue())
    description = " against ".join(filter(None, [ax.get_ylabel(), ax.get_xlabel()]))
    display(Image(picture.getvalue()), metadata={"alt": description or ax.get_title()})
