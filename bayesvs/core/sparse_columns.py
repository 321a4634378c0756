"""A sparse design matrix that is centred, or adjusted for covariates, without being made dense."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from bayesvs._support.types import Array
from bayesvs.core.column_kernels import SparseView


@dataclass(frozen=True)
class SparseColumns:
    """The matrix (I − QQᵀ)S, for a sparse S and a few orthonormal columns Q.

    It offers what solvers ask of an array: `shape`, ``X @ v``, ``X.T @ r``, and ``X[:, columns]``,
    which is dense. With `row_factors`, each row of that matrix is multiplied by its factor, which
    is how columns are centred on weighted means. Kernels and `squared_norms` see it without them.
    """

    stored: sparse.csc_array
    basis: Array
    row_factors: Array | None = None

    __array_ufunc__ = None  # makes numpy hand `array @ X` to __rmatmul__

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return self.stored.shape

    @cached_property
    def loadings(self) -> Array:
        """SᵀQ."""
        return np.ascontiguousarray(self.stored.T @ self.basis)

    @cached_property
    def T(self) -> LinearOperator:
        """The transpose."""

        def apply(values: Array) -> Array:
            return self.stored.T @ self._project(self._by_row(values))

        return LinearOperator(self.shape[::-1], apply, self.__matmul__, apply, dtype=float)

    def __matmul__(self, coef: Array) -> Array:
        return self._by_row(self._project(self.stored @ coef))

    def __rmatmul__(self, values: Array) -> Array:
        return (self.T @ values.T).T

    def __getitem__(self, index: tuple[slice, Any]) -> Array:
        columns = self._project(self.stored[:, index[1]].toarray())
        return np.asfortranarray(self._by_row(columns))[index[0]]

    def _by_row(self, values: Array) -> Array:
        return values if self.row_factors is None else (values.T * self.row_factors).T

    def _project(self, values: Array) -> Array:
        return values - self.basis @ (self.basis.T @ values)

    def squared_norms(self) -> Array:
        """Return the squared length of each column; zero where only rounding is left of it."""
        before = self.stored.power(2).sum(axis=0)
        after = before - np.einsum("jk,jk->j", self.loadings, self.loadings)
        return np.where(after > 1e-12 * before, after, 0.0)

    def scale(self, factors: Array) -> "SparseColumns":
        """Multiply the stored columns in place, and return the scaled matrix."""
        self.stored.data *= np.repeat(factors, np.diff(self.stored.indptr))
        return replace(self)


@contextmanager
def kernel_view(X: Array | SparseColumns, residual: Array) -> Iterator[Any]:
    """Yield X for `column_dot` and `column_add` on this residual, which is exact again on exit."""
    if isinstance(X, np.ndarray):
        yield X
        return
    pending = np.zeros(X.basis.shape[1])
    yield SparseView(X.stored.data, X.stored.indices, X.stored.indptr, X.loadings, pending)
    residual -= X.basis @ pending
