"""Running a notebook when its kernel dies, is interrupted, or cannot be saved."""

import json
import os
import signal
import sys
import time

import nbformat
import psutil
import pytest
from nbclient.exceptions import DeadKernelError
from nbformat.v4 import new_code_cell, new_notebook

from bayesvs.analysis import command
from bayesvs.cli import main
from bayesvs.reproduce.execution import execute

DIE = "import os; os._exit(9)"


def notebook(path, *cells):
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    cells = [
        new_code_cell("out = ''", metadata={"tags": ["parameters"]}),
        *map(new_code_cell, cells),
    ]
    nbformat.write(new_notebook(cells=cells, metadata={"kernelspec": kernel}), path)
    return path


def test_a_dead_kernel_leaves_the_notebook_as_far_as_it_got(tmp_path):
    (page := tmp_path / "run.html").write_text("an earlier run")
    source = notebook(tmp_path / "source.ipynb", "print(6 * 7 * 1001)", DIE)
    with pytest.raises(DeadKernelError):
        execute(source, tmp_path / "run.ipynb", {})
    assert "42042" in page.read_text("utf-8")
    assert "42042" in (tmp_path / "run.ipynb").read_text("utf-8")


def test_a_dead_kernel_leaves_no_earlier_report(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(command, "NOTEBOOKS", tmp_path)
    notebook(tmp_path / "analyse_your_data.ipynb", DIE)
    rows = "".join(f"{k % 7 / 2},{k * k % 11},{k % 4}\n" for k in range(30))
    (table := tmp_path / "table.csv").write_text(f"y,a,b\n{rows}")
    (tmp_path / "report.html").write_text("an earlier run")
    assert main(["fit", str(table), "--response", "y", "--out", str(tmp_path)]) == 1
    assert "Kernel died" in capsys.readouterr().out.splitlines()[-1]
    assert [path.name for path in tmp_path.glob("report.*")] == ["report.ipynb"]


def test_the_kernel_is_this_python_whatever_is_registered(tmp_path, monkeypatch):
    (folder := tmp_path / "kernels" / "python3").mkdir(parents=True)
    other = {"argv": ["another-python"], "display_name": "Other", "language": "python"}
    (folder / "kernel.json").write_text(json.dumps(other))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    source = notebook(tmp_path / "source.ipynb", "import sys; print(sys.executable)")
    execute(source, source, {}, html=False)
    assert nbformat.read(source, 4).cells[-1].outputs[0].text.strip() == sys.executable


def test_a_name_that_the_locale_cannot_decode_is_saved(tmp_path):
    name = "données".encode().decode("ascii", "surrogateescape")  # as under LC_ALL=C
    execute(notebook(source := tmp_path / "a.ipynb"), source, {"out": name}, html=False)
    assert nbformat.read(source, 4).metadata.papermill.parameters.out == "données"
    assert list(tmp_path.iterdir()) == [source]


SLOW_STUDY = """
import os, pathlib, time
from sklearn.linear_model import Ridge
from bayesvs.reproduce import run_study

def simulate():
    pathlib.Path(f"{os.getpid()}.worker").touch()
    time.sleep(300)

run_study(simulate, {"a": {}}, {"ridge": Ridge()}, replicates=4, jobs=2, verbose=False)
"""
COMMAND = """
import pathlib, signal, sys
from bayesvs.reproduce.execution import execute
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    execute(pathlib.Path("source.ipynb"), pathlib.Path("run.ipynb"), {}, html=False)
except KeyboardInterrupt:
    sys.exit("interrupted")
"""


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_stopped_run_is_quiet_and_leaves_no_process(tmp_path, name):
    notebook(tmp_path / "source.ipynb", SLOW_STUDY)
    with (tmp_path / "stderr").open("w") as stderr:
        run = psutil.Popen([sys.executable, "-c", COMMAND], cwd=tmp_path, stderr=stderr)
    while len(list(tmp_path.glob("*.worker"))) < 2 and run.poll() is None:
        time.sleep(0.05)
    family, deadline = [run, *run.children(recursive=True)], time.monotonic() + 30
    run.send_signal(getattr(signal, name))
    while any(map(is_alive, family)) and time.monotonic() < deadline:
        time.sleep(0.05)
    for process in (survivors := list(filter(is_alive, family))):
        process.kill()
    run.wait()
    assert len(family) >= 4
    assert not survivors
    assert (tmp_path / "stderr").read_text() == ("interrupted\n" if name == "SIGINT" else "")
