"""A paper's notebook as a reader changes it: by a parameter, or by editing a cell."""

import json
import linecache

import matplotlib.pyplot as plt
import numpy as np
import pytest

from bayesvs._support.files import read_text_table
from bayesvs.reproduce import Reproduction, catalogue
from bayesvs.reproduce.outline import describe
from bayesvs.reproduce.record import code_digest
from bayesvs.reproduce.settings import Settings, record_path
from bayesvs.studies import load_results

NAME = "sparsevb/update_order"
ONE_MORE = '    "sparsevb_default": SparseVB(),\n'


def run_cells(out, edit=("", ""), namespace=None, first=0, **parameters):
    (notebook,) = catalogue.select([NAME])
    assert edit[0] in "".join(notebook.code)
    namespace = namespace or {"__name__": "__main__"}
    for number, cell in list(enumerate(notebook.code))[first:]:
        cell, name = cell.replace(*edit), f"<cell {number} {edit}>"
        linecache.cache[name] = (len(cell), None, cell.splitlines(True), name)
        exec(compile(cell, name, "exec"), namespace)
        if number == 0:
            namespace.update({"profile": "smoke", "out": out} | parameters)
    plt.close("all")
    return namespace


def scored_files(out):
    paths = [*out.glob("figures/**/*.*"), *out.glob("scores/**/*.*")]
    return {path: path.read_bytes() for path in paths}


def variation(out):
    (folder,) = (out / "variations" / NAME).iterdir()
    return folder


@pytest.fixture(scope="module")
def reproduced(tmp_path_factory):
    out = tmp_path_factory.mktemp("reproduced")
    namespace = run_cells(out, seed=3)  # a seed is not a change of the experiment
    assert not (out / "variations").exists()
    return out, namespace


def test_a_parameter_makes_a_variation_that_judges_nothing(tmp_path):
    namespace = run_cells(tmp_path, n=70, methods="sparsevb")
    assert (namespace["data"].X.shape, namespace["methods"]) == ((70, 60), ["sparsevb"])
    assert not scored_files(tmp_path)
    folder = variation(tmp_path)
    assert folder.name == "n=70,methods=sparsevb"
    assert "n is 70, where the paper has 100" in (folder / "variation.txt").read_text()
    table = read_text_table(folder / "table_1.csv")
    assert (set(table.method), set(table.verdict)) == ({"sparsevb"}, {""})
    assert table.published[0] == "1.03"


def test_an_added_estimator_reuses_the_papers_fits_and_leaves_its_files(reproduced):
    out, namespace = reproduced
    before, stored = scored_files(out), len(load_results(out / "studies"))
    lasso = '    "Lasso": __import__("sklearn.linear_model").linear_model.Lasso(),\n'
    run_cells(out, (ONE_MORE, ONE_MORE + lasso), namespace, first=3)  # as in JupyterLab
    assert scored_files(out) == before
    assert "method Lasso is added" in (variation(out) / "variation.txt").read_text()
    assert "| Lasso |" in (variation(out) / "table_1.md").read_text("utf-8")
    fits = load_results(out / "studies")
    assert len(fits) - stored == sum(fits.method == "Lasso") > 0


def test_an_edit_in_a_late_cell_takes_back_what_the_earlier_ones_wrote(tmp_path):
    (old := tmp_path / "figures/sparsevb/table_1.csv").parent.mkdir(parents=True)
    old.write_text("an earlier run")
    edit = ("settings, estimators, estimates", '{"scenario=i": design}, estimators, estimates')
    run_cells(tmp_path, edit)
    assert scored_files(tmp_path) == {old: b"an earlier run"}
    assert {"table_1.tex", "figure_1.pdf"} <= {path.name for path in variation(tmp_path).iterdir()}
    assert set(read_text_table(variation(tmp_path) / "table_1.csv").verdict) == {""}


@pytest.mark.parametrize(
    ("notebook", "given", "message"),
    [
        ("update_order", {"n": -5}, "n cannot be -5"),
        ("update_order", {"n": 70.5}, "n must be a whole number"),
        ("update_order", {"n": True}, "n must be a whole number"),
        ("update_order", {"n": [50, 70]}, "n must be a value such as 100"),
        ("update_order", {"p": 10}, "p cannot be 10: .* s <= p, and s is 20"),
        ("update_order", {"signal": "large"}, "signal must be a finite number"),
        ("update_order", {"signal": float("nan")}, "signal must be a finite number"),
        ("update_order", {"correlation": 1}, "correlation cannot be 1.0"),
        ("update_order", {"methods": "sparsevb,lasso"}, "methods has no 'lasso'"),
        ("update_order", {"methods": []}, "methods must be"),
        ("unknown_noise", {"n": [50, 60]}, "one for each of 4 scenarios"),
        ("unknown_noise", {"s": [1, 1, 801, 1]}, "s cannot be 801"),
        ("other_noise", {"noise": "cauchy"}, "noise cannot be 'cauchy'"),
    ],
)
def test_an_impossible_value_is_named(notebook, given, message):
    with pytest.raises(ValueError, match=message):
        Settings(f"sparsevb/{notebook}").resolve(given, "quick")


def test_values_take_the_form_of_the_papers():
    given = {"n": 70, "signal": "[1, 2, 3, 4]", "slab_rate": 1, "s": (20, 900, 5, 20)}
    _, changes = Settings("sparsevb/unknown_noise").resolve(given, "quick")
    assert changes == {"n": [70], "s": [20, 900, 5, 20], "signal": [1.0, 2.0, 3.0, 4.0]}


@pytest.mark.parametrize("notebook", catalogue.select([]), ids=lambda notebook: notebook.name)
def test_the_record_is_of_the_notebooks_present_code(notebook):
    record = json.loads(record_path(notebook.name).read_bytes())
    assert record["code"] == code_digest(notebook), f"make record NOTEBOOKS={notebook.name}"
    assert all(parameter.meaning for parameter in notebook.parameters.values())
    for profile in ("smoke", "quick", "paper"):
        assert Settings(notebook.name).resolve(record["parameters"], profile)[1] == {}


def test_a_module_that_a_function_uses_counts_by_its_name():
    assert describe({"np": np}) == "(np=numpy)"  # though it has an `ndim` and a `shape`


def test_a_cap_lowers_the_larger_counts_only(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESVS_AT_MOST", "20")
    run = Reproduction("mine", "paper", out=tmp_path)
    assert (run.count(quick=3, paper=100), run.count(quick=3, paper=5)) == (20, 5)
