"""`make` checks the version of Python before it builds or keeps an environment."""

import shutil
import subprocess
from pathlib import Path

import pytest

# Stands for a Python: it answers the check of its version, and makes an environment of itself.
PYTHON = """#!/bin/sh
[ "$1" = -c ] && exit {status}
[ "$1" = install ] && exit {status}
mkdir -p .venv/bin && cp "$0" .venv/bin/python && cp "$0" .venv/bin/pip
"""


@pytest.mark.skipif(not (shutil.which("make") and shutil.which("sh")), reason="needs make")
def test_an_old_python_is_refused_and_its_environment_replaced(tmp_path):
    shutil.copy(Path(__file__).parents[1] / "Makefile", tmp_path)
    (tmp_path / "pyproject.toml").touch()
    for name, status in {"old": 1, "recent": 0}.items():
        (tmp_path / name).write_text(PYTHON.format(status=status))
        (tmp_path / name).chmod(0o755)

    def make(python):
        command = ["make", f"PYTHON=./{python}", ".venv/.installed"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    assert "needs Python 3.11" in make("old").stderr
    assert not (tmp_path / ".venv").exists()
    subprocess.run(["./old", "-m", "venv", ".venv"], cwd=tmp_path, check=True)
    assert make("recent").returncode == 0
