"""Checks of X and y, with errors that name the column and the row."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from bayesvs._support.memory import require_memory
from bayesvs._support.types import Array
from bayesvs.core.compact_columns import is_mapped, stays_compact
from bayesvs.core.diagnosis import warn_caller

_BYTES_PER_LINE = 200  # the working vectors of a fit, for each row and column
_ENCODE = "encode it as indicators (see bayesvs.datasets.Factors)"
_MISSING_GENOTYPE = -127
_LARGEST = 1e100  # sums of squares of anything smaller cannot overflow


def check_sizes(X: Any, y: Any, compact: bool = False) -> None:
    """Refuse X and y of different lengths, and an X whose working copy cannot fit in memory."""
    shapes: list[Any] = [
        (len(a),) if isinstance(a, list) else getattr(a, "shape", ()) for a in (X, y)
    ]
    if all(shapes) and shapes[0][0] != shapes[1][0]:
        raise ValueError(f"X has {shapes[0][0]} rows, but y has {shapes[1][0]} values.")
    if len(shapes[0]) == 2:
        n, p = X.shape
        copy = 24 * X.nnz if sparse.issparse(X) else 8 * n * p
        if compact and stays_compact(X):
            copy = 0 if X.flags.f_contiguous or is_mapped(X) else X.nbytes
        require_memory(copy + _BYTES_PER_LINE * (n + p), f"A fit to {n:,} × {p:,} values")


def as_pandas(values: Any) -> Any:
    """Turn a table or a column of polars or Arrow into that of pandas; return others unchanged."""
    library = type(values).__module__.partition(".")[0]
    if library == "pyarrow":
        return values.to_pandas()
    if library != "polars":
        return values
    if hasattr(values, "get_columns"):
        return pd.DataFrame({column.name: as_pandas(column) for column in values.get_columns()})
    if str(values.dtype).startswith(("Categorical", "Enum")):
        levels = list(values.dtype.categories) if str(values.dtype).startswith("Enum") else None
        return pd.Series(pd.Categorical(values.to_numpy(), levels))
    return pd.Series(values.to_numpy())


def refuse_masked(name: str, values: Any) -> None:
    """Locate the first masked entry, which a conversion to numbers would uncover."""
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        row, *column = np.argwhere(np.ma.getmaskarray(values))[0]
        where = f"column {column[0]}, row {row}" if column else f"row {row}"
        raise ValueError(f"{name} has a masked (missing) entry in {where}: drop or fill it.")


def as_numbers(name: str, values: Any) -> Any:
    """Refuse what would only pass for numbers: masked entries, dates, durations and categories.

    A DataFrame comes back with plain columns, in which anything missing is NaN.
    """
    refuse_masked(name, values := as_pandas(values))
    if not isinstance(values, pd.DataFrame):
        if isinstance(values, list | tuple) and values and isinstance(values[0], np.generic):
            _refuse_false_numbers(name, values[0])
        _refuse_false_numbers(name, values)
        return values
    odd = {dtype for dtype in set(values.dtypes) if not _is_plain(dtype)}
    if not odd:
        return values
    columns = {}
    for j, (label, column) in enumerate(values.items()):
        if column.dtype in odd:
            _refuse_false_numbers(subject := f"Column {label!r} of {name}", column)
            try:
                column = column.to_numpy(dtype=float, na_value=np.nan)
            except (TypeError, ValueError):
                raise ValueError(f"{subject} is not numeric: {_ENCODE}, or drop it.") from None
        columns[j] = column
    return pd.DataFrame(columns, index=values.index).set_axis(values.columns, axis=1)


def _is_plain(dtype: Any) -> bool:
    return isinstance(dtype, np.dtype | pd.SparseDtype) and dtype.kind in "biufc"


def _refuse_false_numbers(subject: str, values: Any) -> None:
    dtype = getattr(values, "dtype", None)
    if dtype == np.dtype(object) and np.ndim(values) == 1:
        dtype = pd.Series(values).infer_objects().dtype
    if getattr(dtype, "kind", "") in ("m", "M") or isinstance(dtype, pd.PeriodDtype):
        raise ValueError(
            f"{subject} holds dates or durations ({dtype}). Convert them to numbers in a unit of "
            'your choice: for days, divide a timedelta by pd.Timedelta("1D").'
        )
    # Two levels that are numbers give the same fit as an indicator does.
    if str(dtype).startswith(("category", "dictionary")) and len(set(values.dropna())) > 2:
        raise ValueError(
            f"{subject} is categorical, not numeric: {_ENCODE} or, if its levels are quantities, "
            "convert it with astype(float)."
        )


def check_complete(y: Any) -> Any:
    """Refuse a response with entries that are masked, NA or NaT; unwrap pandas' own types."""
    refuse_masked("y", y)
    if isinstance(y, pd.Series | pd.DataFrame | pd.api.extensions.ExtensionArray | np.ndarray):
        if (missing := np.argwhere(np.asarray(pd.isna(y)))).size:
            raise ValueError(f"y has a missing value (NaN) in row {missing[0, 0]}.")
        return np.asarray(y)
    return y


def refuse_non_finite(X: Any, names: Sequence[Any] | Array) -> None:
    """Locate the first entry of a dense or sparse X that is NaN, infinite or about to overflow."""
    values = X.data[None] if sparse.issparse(X) else X
    if values.dtype.kind != "f":
        return
    with np.errstate(all="ignore"):  # one quick pass, without a copy, settles the usual case
        if values.flags.forc and float((flat := values.ravel("K")) @ flat) < _LARGEST:
            return
        suspects = np.flatnonzero(~(np.einsum("ij,ij->i", values, values, dtype=float) < _LARGEST))
    column: Any
    for row in suspects:
        for column in np.flatnonzero(~(np.abs(values[row], dtype=float) < _LARGEST)):
            if sparse.issparse(X):
                row, column = (index[column] for index in X.tocoo().coords)
            raise ValueError(
                f"X holds {_describe(X[row, column])} in column {names[column]!r}, row {row}."
            )


def warn_of_missing_genotypes(X: Any) -> None:
    """Notice the code that bed-reader gives a missing genotype in int8, which has no NaN."""
    types = set(X.dtypes) if isinstance(X, pd.DataFrame) else {getattr(X, "dtype", None)}
    if types != {np.dtype(np.int8)}:
        return
    values = X.tocoo().data if sparse.issparse(X) else np.asarray(X)
    if values.min(initial=0) == _MISSING_GENOTYPE and values.max() <= 2:
        warn_caller(
            f"X holds {_MISSING_GENOTYPE}, which in genotypes read as int8 means missing, but is "
            "taken here as a number. Fill those entries, for example with the SNP's rounded mean."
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
