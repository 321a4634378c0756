"""Copy a run into the repository: its figures, its costs and its notebooks' outputs.

Usage: python tools/publish.py OUT. `make figures` makes the run first.
"""

import base64
import hashlib
import io
import re
import shutil
import sys
import tempfile
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from PIL import Image

from bayesvs.reproduce import catalogue, published
from bayesvs.reproduce.execution import execute

ROOT = Path(__file__).resolve().parents[1]
_BAR = re.compile(r"^.*\d+%\|.*\| *\d+/\d+ \[.*$\n?", re.MULTILINE)
_COMPILING = re.compile(r"^(bayesvs: )?Compiling .*$\n?", re.MULTILINE | re.IGNORECASE)
# Python shows a warning between the place that caused it and that line's text.
_WARNING = re.compile(r"^\S+\.py:\d+: (\w+Warning: .*\n)(?:  .*\n?)?", re.MULTILINE)
_SHOWN = ("image/png", "text/html", "text/markdown", "text/plain")


def code_digest(notebook: NotebookNode) -> str:
    """Return what tells whether a notebook's code is still the code that made its outputs."""
    code = "\0".join(cell.source for cell in _code_cells(notebook))
    return hashlib.sha256(code.encode()).hexdigest()[:16]


def graft(source: Path, executed: Path, out: Path) -> None:
    """Give a notebook the outputs of its executed copy, less all that belongs to one machine."""
    notebook, run = (nbformat.read(path, as_version=4) for path in (source, executed))
    if code_digest(run) != code_digest(notebook) or run.metadata.papermill.exception:
        raise ValueError(f"{executed} failed, or its code is not that of {source}. Run it again.")
    pairs = zip(_code_cells(notebook), _code_cells(run), strict=True)
    for count, (cell, done) in enumerate(pairs, 1):
        cell.execution_count = count
        cell.outputs = [kept for each in done.outputs if (kept := _portable(each, count, out))]
    about = notebook.metadata.setdefault("bayesvs", {})
    about["outputs_of"] = code_digest(notebook)
    about["profile"] = run.metadata.papermill.parameters.get("profile", "quick")
    nbformat.write(notebook, source)


def _code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    cells = (cell for cell in notebook.cells if cell.cell_type == "code")
    return [cell for cell in cells if "injected-parameters" not in cell.metadata.get("tags", [])]


def _portable(output: NotebookNode, count: int, out: Path) -> NotebookNode | None:
    """Return an output without progress bars, widgets and local paths, if anything is left."""
    if output.output_type == "stream":
        text = _COMPILING.sub("", _BAR.sub("", output.text.replace("\r", "\n")))
        output.text = _WARNING.sub(r"\1", text).replace(str(out), "results").lstrip("\n")
        return output if output.text.strip() else None
    is_widget = any("widget" in kind for kind in output.data)
    if is_widget and "image/png" not in output.data:
        return None
    data = {kind: output.data[kind] for kind in _SHOWN if kind in output.data}
    if "image/png" in data:
        data = {"image/png": _with_palette(data["image/png"]), "text/plain": "<Figure>"}
    elif "text/html" in data:
        data.pop("text/plain", None)
    output.data = {kind: text.replace(str(out), "results") for kind, text in data.items()}
    output.metadata = {}
    if "execution_count" in output:
        output.execution_count = count
    return output


def _with_palette(encoded: str) -> str:
    picture, smaller = Image.open(io.BytesIO(base64.b64decode(encoded))), io.BytesIO()
    paletted = picture.convert("RGB").quantize(128, method=Image.Quantize.MAXCOVERAGE)
    paletted.save(smaller, "png", optimize=True)
    return base64.b64encode(smaller.getvalue()).decode()


def publish(out: Path) -> None:
    """Replace `figures/`, `data/costs.csv` and the outputs of the notebooks that the run has."""
    papers = list(published.items().index.unique("paper"))
    for notebook in catalogue.select([*papers, "tutorials", "calibration"]):
        executed = out / "notebooks" / f"{notebook.name}.ipynb"
        if executed.exists():
            graft(notebook.path, executed, out)
        else:
            print(f"{notebook.name} is not in this run, and stays as it is.")
    for source in [ROOT / "notebooks" / f"{name}.ipynb" for name in ("start_here", "genome_scale")]:
        with tempfile.TemporaryDirectory() as scratch:
            execute(source, Path(scratch, source.name), {}, html=False)
            graft(source, Path(scratch, source.name), out)
    shutil.rmtree(ROOT / "figures")
    others = shutil.ignore_patterns("*.pdf", ".*", "tutorials", "calibration")
    shutil.copytree(out / "figures", ROOT / "figures", ignore=others)
    costs = (out / "costs.csv").read_text("utf-8").splitlines(keepends=True)
    of_papers = (line for line in costs if not line.startswith("calibration/"))
    (ROOT / "data" / "costs.csv").write_text("".join(of_papers), "utf-8")


if __name__ == "__main__":
    publish(Path(sys.argv[1]).resolve())
