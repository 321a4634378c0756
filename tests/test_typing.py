"""Editors and type checkers see the estimators through the lazy packages."""

import os
import subprocess
import sys
from pathlib import Path


def test_mypy_rejects_a_misspelt_argument():
    program = "from bayesvs import SparseVB\nSparseVB(slab_rate=1)\nSparseVB(slab_raet=1)"
    quick = ["--no-site-packages", "--follow-imports=silent", f"--cache-dir={os.devnull}"]
    command = [sys.executable, "-m", "mypy", "--config-file=", *quick, "-c", program]
    checked = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    assert '<string>:3: error: Unexpected keyword argument "slab_raet"' in checked.stdout
    assert "Found 1 error" in checked.stdout
