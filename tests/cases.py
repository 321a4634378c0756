"""Inputs with the outputs of the authors' software; see reference/README.md."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np


def reference_case(paper, name):
    with np.load(Path(__file__).parent / "reference" / paper / f"{name}.npz") as arrays:
        return SimpleNamespace(**{k: v.item() if v.ndim == 0 else v for k, v in arrays.items()})
