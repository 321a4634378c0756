"""What the notebooks cost: measured in every run, and projected to the papers' replicate counts."""

import json
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.display import display

from bayesvs._support.files import DATA, read_own_table, write_table

_RECORDING = threading.Lock()  # two notebooks may finish together


def report(seconds: float, replicates: int, paper_replicates: int) -> None:
    """Show a study's CPU time under the cell, where `record` finds it again."""
    projected = seconds * paper_replicates / replicates
    text = f"CPU time of these fits: {duration(seconds)}"
    if paper_replicates != replicates:
        text += f"; about {duration(projected)} with the paper's {paper_replicates} replicates"
    cost = {"cpu_s": seconds, "paper_cpu_s": projected}
    display({"text/plain": text}, raw=True, metadata={"bayesvs_cost": cost})


def notes(executed: Path, key: str) -> list[Any]:
    """Return what the cells of an executed notebook have noted under a key."""
    cells = json.loads(executed.read_bytes())["cells"]  # nbformat takes seconds to import
    outputs = [output.get("metadata", {}) for cell in cells for output in cell.get("outputs", [])]
    return [metadata[key] for metadata in outputs if key in metadata]


def record(executed: Path, name: str, arguments: str, out: Path) -> None:
    """Add the studies of a notebook, executed with these arguments, to `out/costs.csv`."""
    if studies := notes(executed, "bayesvs_cost"):
        seconds = pd.DataFrame(studies).sum().map("{:.6g}".format)
        row = pd.DataFrame([{"notebook": name, "arguments": arguments, **seconds}])
        with _RECORDING:
            table = pd.concat([read_own_table(out / "costs.csv", row.columns), row])
            table = table.drop_duplicates("notebook", keep="last").sort_values("notebook")
            write_table(out / "costs.csv", table)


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
