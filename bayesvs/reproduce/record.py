"""Putting a notebook's experiment on record as the paper's: `make record`, for maintainers."""

import ast
import hashlib
import json
import linecache
import sys
from collections.abc import MutableMapping
from typing import Any
from unittest import mock

import matplotlib.pyplot as plt

from bayesvs._support.files import write_atomically
from bayesvs.reproduce import catalogue
from bayesvs.reproduce.experiment import Experiment
from bayesvs.reproduce.outline import Outline
from bayesvs.reproduce.parameters import SHARED
from bayesvs.reproduce.settings import Settings, record_path


def code_digest(notebook: catalogue.Notebook) -> str:
    """Return what tells whether a record was made from the notebook's present code."""
    lines = (line.partition("#")[0] for cell in notebook.code for line in cell.splitlines())
    return hashlib.sha256("".join("".join(lines).split()).encode()).hexdigest()[:16]


def record(notebook: catalogue.Notebook, out: str = "results/record") -> None:
    """Run one replicate at each profile that has sizes of its own, and store the outlines."""
    paper = {name: p.default for name, p in notebook.parameters.items() if name not in SHARED}
    settings = Settings(notebook.name, paper)
    profiles = [p for p in ("smoke", "quick") if settings.preset(p)] + ["paper"]
    studies = {profile: _outlines(notebook, settings, profile, out) for profile in profiles}
    content = {"code": code_digest(notebook), "parameters": paper, "studies": studies}
    text = json.dumps(content, indent=1, ensure_ascii=False)
    write_atomically(record_path(notebook.name), text + "\n")


def _outlines(
    notebook: catalogue.Notebook, settings: Settings, profile: str, out: str
) -> list[Outline]:
    outlines: list[Outline] = []

    class Recording(Experiment):
        def _read_record(self) -> tuple[Settings, list[Outline]]:
            return settings, []

        def _compare(self, ours: Outline) -> int:
            outlines.append(ours)
            return len(outlines)

    namespace: MutableMapping[str, Any] = {"__name__": "__main__", "display": print}
    with mock.patch("bayesvs.reproduce.Experiment", Recording):
        for number, cell in enumerate(notebook.code):
            name = f"<{notebook.name}, cell {number}>"
            linecache.cache[name] = (len(cell), None, cell.splitlines(True), name)
            exec(compile(ast.parse(cell), name, "exec"), namespace)  # type: ignore[arg-type]
            namespace.update(profile=profile, replicates=1, jobs=1, out=out)
            plt.close("all")
    return outlines


if __name__ == "__main__":
    plt.switch_backend("agg")
    for each in catalogue.select(sys.argv[1:]):
        record(each)
