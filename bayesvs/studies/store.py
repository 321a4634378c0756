"""Finished replicates on disk: one small JSON file for each fit. See docs/formats.md."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesvs._support.files import write_atomically

FORMAT = 1
Row = dict[str, Any]


def plain(row: Row) -> Row:
    """Return a row as it will be read back: numbers, text and lists only."""
    return json.loads(json.dumps(row, default=_to_json))


def _to_json(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic | pd.Series):
        return value.tolist()
    raise TypeError(f"A measure must return numbers, text or arrays, not {type(value).__name__}.")


def write_row(path: Path, row: Row) -> None:
    """Store one row atomically."""
    write_atomically(path, json.dumps({"format": FORMAT, "row": row}))


def read_row(path: Path) -> Row | None:
    """Return a stored row, or None if the file is missing or damaged."""
    try:
        record = json.loads(path.read_bytes())
        version, row = int(record["format"]), dict(record["row"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None
    if version > FORMAT:
        raise ValueError(f"{path} has format {version}, which needs a newer release of bayesvs.")
    return row


def load_results(folder: str | Path) -> pd.DataFrame:
    """Return every replicate stored under a folder, whichever release or arguments made it.

    The column `key` tells apart fits that share a setting and a method but differ in their
    arguments or code.

    Examples
    --------
    >>> from bayesvs import SparseVB
    >>> from bayesvs.datasets import make_sparse_regression
    >>> from bayesvs.studies import load_results, run_study
    >>> study = make_sparse_regression, {"small": {"n": 50, "p": 8, "s": 2}}, {"vb": SparseVB()}
    >>> results = run_study(*study, replicates=3, jobs=1, store="fits")
    >>> len(load_results("fits"))
    3
    """
    if not Path(folder).is_dir():
        raise FileNotFoundError(f"There is no folder {folder}.")
    rows = ((path.parent.name, read_row(path)) for path in sorted(Path(folder).rglob("*.json")))
    return pd.DataFrame([row | {"key": key} for key, row in rows if row is not None])
