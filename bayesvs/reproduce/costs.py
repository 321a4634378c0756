"""What the notebooks cost: measured in every run, and projected to the papers' replicate counts."""

from collections.abc import Sequence
from pathlib import Path

import nbformat
import pandas as pd
from IPython.display import display

from bayesvs._support.files import DATA, write_table


def report(seconds: float, replicates: int, paper_replicates: int) -> None:
    """Show a study's CPU time under the cell, where `record` finds it again."""
    projected = seconds * paper_replicates / replicates
    text = f"CPU time of these fits: {duration(seconds)}"
    if paper_replicates != replicates:
        text += f"; about {duration(projected)} with the paper's {paper_replicates} replicates"
    cost = {"cpu_s": seconds, "paper_cpu_s": projected}
    display({"text/plain": text}, raw=True, metadata={"bayesvs_cost": cost})


def record(executed: Path, name: str, arguments: str, out: Path) -> None:
    """Add the studies of a notebook, executed with these arguments, to `out/costs.csv`."""
    cells = nbformat.read(executed, as_version=4).cells
    notes = [output.get("metadata", {}) for cell in cells for output in cell.get("outputs", [])]
    if studies := [note["bayesvs_cost"] for note in notes if "bayesvs_cost" in note]:
        path = out / "costs.csv"
        row = pd.DataFrame(
            [{"notebook": name, "arguments": arguments, **pd.DataFrame(studies).sum()}]
        )
        table = pd.concat([pd.read_csv(path), row]) if path.exists() else row
        write_table(path, table.drop_duplicates("notebook", keep="last").sort_values("notebook"))


def forecast(names: Sequence[str], jobs: int) -> str:
    """Say how long these notebooks should take at the paper profile, from `data/costs.csv`."""
    seconds = pd.read_csv(DATA / "costs.csv", index_col="notebook").paper_cpu_s.reindex(names).sum()
    return (
        f"Expect about {duration(seconds)} of CPU time: {duration(seconds / jobs)} on {jobs} "
        "core(s) like those of docs/benchmarks.md, less what is already stored."
    )


def duration(seconds: float) -> str:
    """Return a time in a fitting unit."""
    if seconds < 100:
        return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
