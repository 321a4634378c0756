"""The commands, and notebooks under papermill."""

import re

import nbformat
import papermill
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from bayesvs._support.files import NOTEBOOKS, read_text_table
from bayesvs.cli import main
from bayesvs.reproduce import catalogue


def write_notebook(path, code, items):
    parameters = new_code_cell("profile = 'quick'\nout = ''", metadata={"tags": ["parameters"]})
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    metadata = {"kernelspec": kernel, "bayesvs": {"items": items}}
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(new_notebook(cells=[parameters, new_code_cell(code)], metadata=metadata), path)


def test_a_failed_or_skipped_notebook_does_not_stop_the_others(tmp_path, monkeypatch, capsys):
    folder, out = tmp_path / "notebooks" / "sparsevb", tmp_path / "out {put}"
    monkeypatch.setattr(catalogue, "NOTEBOOKS", folder.parent)
    monkeypatch.setenv("BAYESVS_DATA", str(tmp_path / "empty"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "empty"))
    write_notebook(folder / "a.ipynb", "1 / 0", ["table_1"])
    write_notebook(
        folder / "b.ipynb", "from bayesvs.datasets import load_ozone as f; f()", ["table_3"]
    )
    write_notebook(folder / "c.ipynb", "print(profile * 2)", [])

    assert main(["reproduce", "--profile", "smoke", "--out", str(out)]) == 1
    printed = capsys.readouterr().out
    for text in [
        "ZeroDivisionError",
        "https://",
        "empty/ozoneI.rda",
        "1 failed, 1 skipped, 1 done",
    ]:
        assert text in printed
    assert "smokesmoke" in (out / "notebooks/sparsevb/c.html").read_text()
    card = read_text_table(out / "figures/scorecard.csv").query("paper == 'sparsevb'")
    assert set(card.reason[card["item"] == "table_3"]) == {"sparsevb/b lacks its data"}


def test_two_papers_share_the_cores_and_one_scorecard(tmp_path, capsys):
    names = ["irga/gaussian_process", "sparsevb/update_order"]
    options = ["--profile", "smoke", "--jobs", "2", "--out", str(tmp_path)]
    assert main(["reproduce", *names, *options]) == 0
    assert [line[0] for line in capsys.readouterr().out.splitlines()[:2]] == ["[", "["]
    assert read_text_table(tmp_path / "costs.csv").notebook.tolist() == names
    card = read_text_table(tmp_path / "figures/scorecard.csv").query("verdict != 'not-run'")
    assert {"irga", "sparsevb"} <= set(card.paper[card.reproduced != ""])
    for name in names:
        executed = nbformat.read(tmp_path / f"notebooks/{name}.ipynb", as_version=4)
        assert executed.metadata.papermill.parameters["jobs"] == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sparsevb", "sparsevb/ozon"], "Did you mean 'sparsevb/ozone'"),
        (["-p", "replicats", "3"], "no parameter 'replicats'"),
        (["-p", "profile", "fast"], "profile must be one of"),
        (["--replicates", "0"], "replicates must be"),
        (["sparsevb/update_order", "-p", "s", "500"], "s <= p"),
        (["sparsevb/update_order", "--vary", "n", "70", "many"], "n must be"),
        (["sparsevb/update_order", "--vary", "signal"], "needs values"),
    ],
)
def test_bad_requests_are_refused_before_anything_runs(tmp_path, capsys, arguments, message):
    assert main(["reproduce", *arguments, "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_plain_papermill_refuses_an_unknown_parameter(tmp_path):
    source = NOTEBOOKS / "sparsevb" / "update_order.ipynb"
    with pytest.raises(papermill.PapermillExecutionError, match="no parameter 'replicats'"):
        papermill.execute_notebook(source, tmp_path / "out.ipynb", {"replicats": 3}, cwd=tmp_path)


def test_copying_notebooks_keeps_edited_ones(tmp_path, capsys):
    assert main(["notebooks", str(tmp_path)]) == 0
    assert len(list(tmp_path.glob("*/*.ipynb"))) == len(catalogue.notebooks())
    (edited := tmp_path / "sparsevb" / "ozone.ipynb").write_text("my notes")
    assert main(["notebooks", str(tmp_path)]) == 0
    assert edited.read_text() == "my notes"
    assert f"Kept your {edited}" in capsys.readouterr().out


def test_list_says_which_notebook_makes_an_item(capsys):
    assert main(["list"]) == 0
    lines = [line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines()]
    assert ["sparsevb/ozone", "table_3, figure_2"] in lines


def test_list_gives_the_lessons_in_their_order(capsys):
    assert main(["list"]) == 0
    numbers = re.findall(r"^tutorials/(\d+)_", capsys.readouterr().out, flags=re.MULTILINE)
    assert len(numbers) >= 10 and list(map(int, numbers)) == list(range(1, len(numbers) + 1))


def test_list_gives_a_notebooks_parameters_with_their_defaults_and_meanings(capsys):
    assert main(["list", "sparsevb/update_order"]) == 0
    assert re.search(r"signal\W+10.0 +their value", capsys.readouterr().out)


def test_vary_makes_a_variation_for_each_value_and_a_figure_across_them(tmp_path):
    options = ["--profile", "smoke", "--out", str(tmp_path), "-p", "methods", "sparsevb"]
    assert main(["reproduce", "sparsevb/update_order", "--vary", "n", "30", "50", *options]) == 0
    assert not (tmp_path / "figures").exists()
    folder = tmp_path / "variations/sparsevb/update_order"
    assert len(list(folder.glob("n=*/table_1.tex"))) == 2
    (across,) = folder.glob("across_n*.csv")
    assert set(read_text_table(across).n) == {"30", "50"}
