"""Checks of X and y, with errors that name the column and the row."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from bayesvs._support.memory import require_memory
from bayesvs._support.types import Array

_BYTES_PER_LINE = 200  # the working vectors of a fit, for each row and column
_LARGEST = 1e100  # sums of squares of anything smaller cannot overflow


def check_sizes(X: Any, y: Any) -> None:
    """Refuse X and y of different lengths, and an X whose working copy cannot fit in memory."""
    shapes: list[Any] = [
        (len(a),) if isinstance(a, list) else getattr(a, "shape", ()) for a in (X, y)
    ]
    if all(shapes) and shapes[0][0] != shapes[1][0]:
        raise ValueError(f"X has {shapes[0][0]} rows, but y has {shapes[1][0]} values.")
    if len(shapes[0]) == 2:
        n, p = X.shape
        copy = 24 * X.nnz if sparse.issparse(X) else 8 * n * p
        require_memory(copy + _BYTES_PER_LINE * (n + p), f"A fit to {n:,} × {p:,} values")


def refuse_text_columns(X: Any) -> None:
    """Name the first column of a DataFrame that does not hold numbers."""
    if not isinstance(X, pd.DataFrame):
        return
    for name, column in X.select_dtypes(exclude=["number", "bool"]).items():
        try:
            column.astype(float)
        except (TypeError, ValueError):
            raise ValueError(
                f"Column {name!r} of X is not numeric: encode it as indicators, or drop it."
            ) from None


def refuse_non_finite(X: Any, names: Sequence[Any] | Array) -> None:
    """Locate the first entry of a dense or sparse X that is NaN, infinite or about to overflow."""
    values = X.data if sparse.issparse(X) else X
    flat = values.ravel("K")
    with np.errstate(all="ignore"):
        if float(flat @ flat) < _LARGEST:  # settles the usual case in one quick pass
            return
    if (bad := np.argwhere(~(np.abs(values, dtype=float) < _LARGEST))).size:
        row, column = [a[bad[0, 0]] for a in X.tocoo().coords] if sparse.issparse(X) else bad[0]
        raise ValueError(
            f"X holds {_describe(X[row, column])} in column {names[column]!r}, row {row}."
        )


def check_numeric_response(y: Array) -> Array:
    """Return y as finite floats."""
    try:
        y = y.astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"y must hold numbers: {error}.") from None
    if (bad := np.flatnonzero(~(np.abs(y) < _LARGEST))).size:
        raise ValueError(f"y holds {_describe(y[bad[0]])} in row {bad[0]}.")
    return y


def _describe(value: float) -> str:
    if np.isfinite(value):
        return f"a value too large to work with ({value:g})"
    return "NaN" if np.isnan(value) else "infinity"
