"""A dense design matrix that stays in its own narrow type, or in its file."""

import mmap
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.utils import gen_batches

from bayesvs._support.jit import kernel
from bayesvs._support.types import Array
from bayesvs.core.column_kernels import CompactView, column_add, column_dot
from bayesvs.core.sparse_columns import ImplicitColumns

NARROW_TYPES = [np.float32, np.int16, np.int8, np.uint8, np.bool_]
_BLOCK = 2**18  # entries that are converted at a time; an X with no more is simply copied


def stays_compact(X: Any) -> bool:
    """Say whether X is a large array of a narrow type, or a large memory map."""
    if not isinstance(X, np.ndarray) or X.size <= _BLOCK:
        return False
    return X.dtype in NARROW_TYPES or (X.dtype == float and is_mapped(X))


def is_mapped(X: Any) -> bool:
    """Say whether an array's entries lie in a file."""
    while isinstance(X, np.ndarray):
        X = X.base
    return isinstance(X, mmap.mmap)


@dataclass(frozen=True, kw_only=True)
class CompactColumns(ImplicitColumns):
    """Column j of S is ``root * (stored[:, j] − shift[j]) * factor[j]``, computed in float64.

    Attributes
    ----------
    stored : ndarray of shape (n, p)
        Column-major and read-only: it may be the caller's own.
    shift, factor : ndarray of shape (p,)
        The shift centres a column, so that Q holds covariates only.
    root : ndarray of shape (n,)
        The roots of the rows' weights. Empty without weights.
    squares : ndarray of shape (p,)
        The squared length of each column of S.
    """

    shift: Array
    factor: Array
    root: Array
    squares: Array

    @classmethod
    def of(cls, X: Array, order: Array | None, centre: bool, weights: Array | None) -> Self:
        """Take the columns of X in this order, centred if asked but not yet scaled."""
        stored, (n, p) = _column_major(X, order), X.shape
        shift, squares = np.zeros(p), np.empty(p)
        _moments(stored.T, np.ones(n) if weights is None else weights, centre, shift, squares)
        root = np.empty(0) if weights is None else np.sqrt(weights)
        shared = stored, np.empty((n, 0)), None if weights is None else 1 / root
        return cls(*shared, shift=shift, factor=np.ones(p), root=root, squares=squares)

    def scale(self, factors: Array) -> Self:
        """Return the matrix with each column multiplied by its factor."""
        return replace(self, factor=self.factor * factors, squares=self.squares * factors**2)

    def view(self, pending: Array) -> CompactView:
        """Return the matrix as `column_dot` and `column_add` take it; S if `pending` is empty."""
        loadings = self.loadings if pending.size else np.empty((0, 0))
        return CompactView(self.stored.T, self.shift, self.factor, self.root, loadings, pending)

    def _times(self, coef: Any) -> Array:
        entries = sparse.coo_array(coef.reshape(self.shape[1], -1), dtype=float)
        sums = np.zeros((entries.shape[1], self.shape[0]))
        columns, targets = (np.array(index, dtype=np.intp) for index in entries.coords)
        _add_columns(self.view(np.empty(0)), columns, targets, entries.data, sums)
        return sums.T if coef.ndim == 2 else sums[0]

    def _transpose_times(self, values: Array) -> Array:
        products = np.empty((self.shape[1], *values.shape[1:]))
        if values.size == len(values):
            _dot_columns(self.view(np.empty(0)), values.flatten().astype(float), products.ravel())
        elif values.size:
            values = values * self.root[:, None] if self.root.size else values
            for block in _blocks(self.shape):
                np.matmul(self._shifted(block).T, values, out=products[block])
            products *= self.factor[:, None]
        return products

    def _take(self, columns: Any) -> Array:
        values = self._shifted(columns)
        values *= self.factor[columns]
        return (values.T * self.root).T if self.root.size else values

    def _shifted(self, columns: Any) -> Array:
        values = self.stored.T[columns].T.astype(float)
        values -= self.shift[columns]
        return values

    def _squares(self) -> Array:
        return self.squares


def _blocks(shape: tuple[int, ...]) -> Iterator[slice]:
    return gen_batches(shape[1], max(_BLOCK // shape[0], 16))


def _column_major(X: Array, order: Array | None) -> Array:
    """Return X itself if it will do; or a copy of its own type, in a file if X is in one."""
    X = X.view(np.int8 if X.dtype == bool else X.dtype)
    if order is not None or not X.flags.f_contiguous:
        blocks = (X[:, b if order is None else order[b]].copy("K") for b in _blocks(X.shape))
        if is_mapped(X):
            with tempfile.TemporaryFile() as file:  # the map outlasts it
                file.writelines(np.ascontiguousarray(block.T).data for block in blocks)
                file.flush()
                X = np.asarray(np.memmap(file, X.dtype, "r", shape=X.shape, order="F"))
        else:
            copy = np.empty(X.shape, X.dtype, order="F")
            for where, block in zip(_blocks(X.shape), blocks, strict=True):
                copy[:, where] = block
            X = copy
    X.flags.writeable = False  # as a memory map may be, so that one compilation serves both
    return X


@kernel
def _moments(columns: Array, weights: Array, centre: bool, mean: Array, squares: Array) -> None:
    """Fill in each column's weighted mean, if asked, and its sum of squares about that."""
    total = 0.0
    for weight in weights:
        total += weight
    for j in range(len(columns)):
        if centre:
            first, rest = np.float64(columns[j, 0]), 0.0  # so that a large mean costs no precision
            for i in range(weights.size):
                rest += weights[i] * (columns[j, i] - first)
            mean[j] = first + rest / total
        shift, square = mean[j], 0.0
        for i in range(weights.size):
            square += weights[i] * (columns[j, i] - shift) ** 2
        squares[j] = square


@kernel
def _dot_columns(X: CompactView, vector: Array, products: Array) -> None:
    for j in range(products.size):
        products[j] = column_dot(X, j, vector)


@kernel
def _add_columns(X: CompactView, columns: Array, targets: Array, coef: Array, sums: Array) -> None:
    for k in range(columns.size):
        column_add(X, columns[k], coef[k], sums[targets[k]])
