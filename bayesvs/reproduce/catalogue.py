"""The bundled notebooks: finding, choosing and copying them."""

import difflib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bayesvs._support.files import NOTEBOOKS, write_atomically
from bayesvs.reproduce import published
from bayesvs.reproduce.parameters import Parameter, read_parameters


@dataclass(frozen=True, eq=False)
class Notebook:
    """A notebook. Its metadata say which items it makes, and of what larger one it is a part."""

    path: Path
    items: tuple[str, ...]
    part_of: str
    parameters: dict[str, Parameter]
    code: tuple[str, ...]

    @property
    def folder(self) -> str:
        """The paper's key, or another folder such as "benchmarks"."""
        return self.path.parent.name

    @property
    def name(self) -> str:
        """The name by which the commands know it."""
        return f"{self.folder}/{self.path.stem}"


def _read(path: Path) -> Notebook:
    content = json.loads(path.read_bytes())
    cells = [cell for cell in content["cells"] if cell["cell_type"] == "code"]
    tagged = [c["source"] for c in cells if "parameters" in c["metadata"].get("tags", [])]
    about = content["metadata"].get("bayesvs", {})
    return Notebook(
        path,
        tuple(about.get("items", [])),
        about.get("part_of", ""),
        read_parameters("\n".join(map("".join, tagged))),
        tuple("".join(cell["source"]) for cell in cells),
    )


def _place(path: Path) -> tuple[Path, int, str]:
    number = path.stem.partition("_")[0]
    return path.parent, int(number) if number.isdecimal() else 0, path.name


def notebooks() -> list[Notebook]:
    """Return all notebooks that `bayesvs reproduce` can run, by folder, and lessons by number."""
    return [_read(path) for path in sorted(NOTEBOOKS.glob("[!.]*/[!.]*.ipynb"), key=_place)]


def select(names: Sequence[str]) -> list[Notebook]:
    """Return the notebooks named as FOLDER or FOLDER/NOTEBOOK; no name means all papers."""
    available = notebooks()
    if not names:
        return [n for n in available if n.folder in published.items().index.unique("paper")]
    chosen = []
    for name in names:
        wanted = name.removeprefix("notebooks/").removesuffix(".ipynb").rstrip("/")
        if not (
            matches := [n for n in available if wanted and wanted in (n.folder, n.name, n.part_of)]
        ):
            known = {*(n.folder for n in available), *(n.name for n in available)}
            hint = "".join(
                f"Did you mean {c!r}? " for c in difflib.get_close_matches(wanted, known, 1)
            )
            raise ValueError(f"There is no paper or notebook {name!r}. {hint}See `bayesvs list`.")
        chosen += matches
    return list(dict.fromkeys(chosen))


def copy_notebooks(destination: Path) -> tuple[list[Path], list[Path]]:
    """Copy the notebooks to a folder. Return those copied, and those kept because they differ."""
    copied, kept = [], []
    for source in sorted([*NOTEBOOKS.glob("[!.]*.ipynb"), *(n.path for n in notebooks())]):
        target = destination / source.relative_to(NOTEBOOKS)
        if target.exists() and target.read_bytes() != source.read_bytes():
            kept.append(target)
        else:
            write_atomically(target, source.read_bytes())
            copied.append(target)
    return copied, kept
