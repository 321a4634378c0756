"""What holds for every committed notebook, and the tool that gives them their outputs."""

import ast
import base64
import importlib
import importlib.util
import io
import json
import re
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output
from PIL import Image

from bayesvs.reproduce import catalogue, published
from bayesvs.reproduce.parameters import SHARED

ROOT = Path(__file__).parents[1]
PATHS = sorted(p for p in (ROOT / "notebooks").glob("**/[!.]*.ipynb") if "results" not in p.parts)
PAPERS = list(published.items().index.unique("paper"))
PUBLIC = {".".join(p.parent.relative_to(ROOT).parts) for p in ROOT.glob("bayesvs/**/__init__.pyi")}
WITHOUT_OUTPUTS = ("benchmarks", "analyse_your_data")  # theirs are about your machine or your file

spec = importlib.util.spec_from_file_location("publish", ROOT / "tools" / "publish.py")
spec.loader.exec_module(publish := importlib.util.module_from_spec(spec))

every_notebook = pytest.mark.parametrize("path", PATHS, ids=lambda p: f"{p.parent.name}/{p.stem}")


def statements(cells):
    code = (re.sub(r"^%.*", "", cell, flags=re.MULTILINE) for cell in cells)
    return [node for cell in code for node in ast.walk(ast.parse(cell))]


@every_notebook
def test_it_imports_public_names_only(path):
    notebook = nbformat.read(path, as_version=4)
    assert notebook.metadata.kernelspec.name == "python3"
    for node in statements(cell.source for cell in notebook.cells if cell.cell_type == "code"):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("bayesvs"):
            assert node.module in PUBLIC
            for name in (alias.name for alias in node.names):
                is_listed = name in importlib.import_module(node.module).__all__
                assert is_listed or f"{node.module}.{name}" in PUBLIC, name


@every_notebook
def test_its_outputs_were_made_by_its_code(path):
    notebook = nbformat.read(path, as_version=4)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    if {path.parent.name, path.stem} & set(WITHOUT_OUTPUTS):
        assert not outputs
        return
    made_by = notebook.metadata.get("bayesvs", {}).get("outputs_of")
    assert outputs and made_by == publish.code_digest(notebook), "Run `make figures`."
    text = json.dumps([{**o, "data": {**o.get("data", {}), "image/png": ""}} for o in outputs])
    assert not re.findall(r"/(?:tmp|home|root|work|Users)/|\d%\||widget-view|\d\dT\d\d:", text)
    assert "widgets" not in notebook.metadata


def test_the_notebooks_take_at_most_ten_megabytes():
    assert sum(path.stat().st_size for path in PATHS) <= 10_000_000


def test_notebooks_have_the_shared_parameters_and_papers_never_reassign_one():
    for notebook in catalogue.notebooks():
        assert set(SHARED) <= set(notebook.parameters)
        if notebook.folder in PAPERS:
            top = [node for cell in notebook.code[1:] for node in ast.parse(cell).body]
            targets = [t for node in top if isinstance(node, ast.Assign) for t in node.targets]
            names = [n for t in targets for n in ast.walk(t) if isinstance(n, ast.Name)]
            assigned = {name.id for name in names if isinstance(name.ctx, ast.Store)}
            assert not assigned & set(notebook.parameters), notebook.name


def test_publishing_keeps_results_and_drops_what_belongs_to_one_run(tmp_path):
    Image.new("RGB", (3, 2)).save(picture := io.BytesIO(), "png")
    stderr = "\rFits:  50%|█ | 1/2 [00:01<00:01]\n/a/b.py:3: UserWarning: Look.\n  warn(x)\n"
    outputs = [
        new_output("stream", name="stderr", text=stderr),
        new_output("stream", name="stdout", text=f"See {tmp_path}/figures\n"),
        new_output("display_data", {"application/vnd.jupyter.widget-view+json": {}}),
        new_output("display_data", {"image/png": base64.b64encode(picture.getvalue()).decode()}),
    ]
    injected = new_code_cell("seed = 0", metadata={"tags": ["injected-parameters"]})
    run = new_notebook(cells=[injected, new_code_cell("f()", outputs=outputs)])
    run.metadata.papermill = {"exception": None, "parameters": {"profile": "paper"}}
    nbformat.write(run, executed := tmp_path / "run.ipynb")
    nbformat.write(new_notebook(cells=[new_code_cell("f()")]), source := tmp_path / "a.ipynb")

    publish.graft(source, executed, tmp_path)
    (cell,) = nbformat.read(source, as_version=4).cells
    warning, printed, shown = cell.outputs
    assert (warning.text, printed.text) == ("UserWarning: Look.\n", "See results/figures\n")
    assert Image.open(io.BytesIO(base64.b64decode(shown.data["image/png"]))).size == (3, 2)

    nbformat.write(new_notebook(cells=[new_code_cell("g()")]), source)
    with pytest.raises(ValueError, match="its code is not that of"):
        publish.graft(source, executed, tmp_path)
