"""Dense, compact or sparse columns, centred and scaled with the rows' weights."""

from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse

from bayesvs._support.types import Array
from bayesvs.core.compact_columns import CompactColumns
from bayesvs.core.sparse_columns import SparseColumns


def centre_and_scale(
    X: Any, centre: bool, standardize: bool, weights: Array | None
) -> tuple[Any, Array, Array]:
    """Return the copy, and each column's mean and scale. One that only rounding varies is zero."""
    prepare = _prepare_sparse if sparse.issparse(X) else _prepare_dense
    return prepare(X, centre, standardize, weights)


def centre_and_scale_compact(
    X: Array, order: Array | None, centre: bool, standardize: bool, weights: Array | None
) -> tuple[Any, Array, Array]:
    """Do the same for the columns in this order, without a float64 copy."""
    columns = CompactColumns.of(X, order, centre, weights)
    spread = np.sqrt(columns.squares / (len(X) if weights is None else weights.sum()))
    varies = spread > _rounding(X) * np.abs(columns.shift)
    scale = np.where(standardize & varies, spread, 1.0)
    return columns.scale(varies / scale), columns.shift, scale


def _prepare_dense(
    X: Array, centre: bool, standardize: bool, weights: Array | None
) -> tuple[Any, Array, Array]:
    rounding, (n, p) = _rounding(X), X.shape
    X, mean, scale = np.array(X, dtype=float, order="F"), np.zeros(p), np.ones(p)
    if centre:
        first = X[0].copy()
        X -= first  # so that a large mean costs no precision
        rest = X.mean(axis=0) if weights is None else weights @ X / weights.sum()
        X -= rest
        mean = first + rest
    if centre or standardize:
        spread = np.sqrt(sums_of_squares(X, weights) / (n if weights is None else weights.sum()))
        varies = spread > rounding * np.abs(mean)
        X[:, ~varies] = 0.0
        if standardize:
            scale[varies] = spread[varies]
            X /= scale
    return X, mean, scale


def _prepare_sparse(
    X: Any, centre: bool, standardize: bool, weights: Array | None
) -> tuple[Any, Array, Array]:
    stored, (n, p) = sparse.csc_array(X, dtype=float, copy=True), X.shape
    stored.sum_duplicates()
    with suppress(ValueError):  # one compilation serves all but the largest matrices
        stored.indices, stored.indptr = sparse.safely_cast_index_arrays(stored, np.int32)
    counts, mean = np.ones(n) if weights is None else weights, np.zeros(p)
    total, root = counts.sum(), np.sqrt(counts)
    if centre:
        # Only a column without zeros can have a mean that swamps its spread: shift those outright.
        lengths = np.diff(stored.indptr)
        mean[lengths == n] = stored.data[stored.indptr[:-1][lengths == n]]
        stored.data -= np.repeat(mean, lengths)
        mean += counts @ stored / total
    if weights is not None:
        stored.data *= root[stored.indices]
    basis = np.outer(root, np.full(int(centre), total**-0.5))
    columns = SparseColumns(stored, basis, None if weights is None else 1 / root)
    spread = np.sqrt(columns.squared_norms() / total)
    varies = spread > _rounding(X) * np.abs(mean)
    scale = np.where(standardize & varies, spread, 1.0)
    return columns.scale(varies / scale), mean, scale


def _rounding(X: Any) -> float:
    """Return the spread, as a share of a column's mean, that is no more than rounding error."""
    return 2e-7 if X.dtype == np.float32 else 1e-14


def sums_of_squares(X: Array, weights: Array | None) -> Array:
    """Return the weighted sum of squares of each dense column."""
    return np.vecdot(X.T, X.T) if weights is None else np.einsum("ij,ij,i->j", X, X, weights)
