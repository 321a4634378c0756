"""The commands, and notebooks under papermill."""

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


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sparsevb", "sparsevb/ozon"], "Did you mean 'sparsevb/ozone'"),
        (["-p", "replicats", "3"], "no parameter 'replicats'"),
        (["-p", "profile", "fast"], "profile must be one of"),
        (["--replicates", "0"], "replicates must be"),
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
