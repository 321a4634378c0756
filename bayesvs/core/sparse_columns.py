"""Design matrices that are centred, or adjusted for covariates, without a dense float64 copy."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from bayesvs._support.types import Array
from bayesvs.core.column_kernels import DenseView, SparseView


@dataclass(frozen=True)
class ImplicitColumns(ABC):
    """The matrix (I − QQᵀ)S, for an S that is cheap to store and a few orthonormal columns Q.

    It offers what solvers ask of an array: `shape`, ``X @ v``, ``X.T @ r``, and ``X[:, columns]``,
    which is dense. With `row_factors`, each row of that matrix is multiplied by its factor, which
    is how columns are centred on weighted means. Kernels and `squared_norms` see it without them.
    """

    stored: Any
    basis: Array
    row_factors: Array | None = None

    __array_ufunc__ = None  # makes numpy hand `array @ X` to __rmatmul__

    @abstractmethod
    def _times(self, coef: Any) -> Array:
        """Return S @ coef, for a vector, or a dense or sparse matrix."""

    @abstractmethod
    def _transpose_times(self, values: Array) -> Array:
        """Return Sᵀ @ values, for a vector or a matrix."""

    @abstractmethod
    def _take(self, columns: Any) -> Array:
        """Return some columns of S, dense."""

    @abstractmethod
    def _squares(self) -> Array:
        """Return the squared length of each column of S."""

    @abstractmethod
    def scale(self, factors: Array) -> Self:
        """Return the matrix with each column multiplied by its factor. This one is used up."""

    @abstractmethod
    def view(self, pending: Array) -> Any:
        """Return the matrix as `column_dot` and `column_add` take it."""

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return self.stored.shape

    @cached_property
    def loadings(self) -> Array:
        """SᵀQ."""
        return np.ascontiguousarray(self._transpose_times(self.basis))

    @property
    def T(self) -> LinearOperator:
        """The transpose."""
        apply = self._transposed
        return LinearOperator(self.shape[::-1], apply, self.__matmul__, apply, dtype=float)

    def __matmul__(self, coef: Any) -> Array:
        return self._by_row(self._project(self._times(coef)))

    def __rmatmul__(self, values: Array) -> Array:
        return self._transposed(values.T).T

    def __getitem__(self, index: tuple[slice, Any]) -> Array:
        return np.asfortranarray(self._by_row(self._project(self._take(index[1]))))[index[0]]

    def _transposed(self, values: Array) -> Array:
        return self._transpose_times(self._project(self._by_row(values)))

    def _by_row(self, values: Array) -> Array:
        return values if self.row_factors is None else (values.T * self.row_factors).T

    def _project(self, values: Array) -> Array:
        return values - self.basis @ (self.basis.T @ values) if self.basis.size else values

    def squared_norms(self) -> Array:
        """Return the squared length of each column; zero where only rounding is left of it."""
        before = self._squares()
        after = before - np.einsum("jk,jk->j", self.loadings, self.loadings)
        return np.where(after > 1e-12 * before, after, 0.0)


@dataclass(frozen=True)
class SparseColumns(ImplicitColumns):
    """S is `stored`, a private CSC array. If it is to be centred, Q begins with the constant."""

    def _times(self, coef: Any) -> Array:
        product = self.stored @ coef
        return product.toarray() if sparse.issparse(product) else product

    def _transpose_times(self, values: Array) -> Array:
        return self.stored.T @ values

    def _take(self, columns: Any) -> Array:
        return self.stored[:, columns].toarray()

    def _squares(self) -> Array:
        return self.stored.power(2).sum(axis=0)

    def scale(self, factors: Array) -> Self:
        """Multiply the stored columns in place, and return the scaled matrix."""
        self.stored.data *= np.repeat(factors, np.diff(self.stored.indptr))
        return replace(self)

    def view(self, pending: Array) -> SparseView:
        """Return the matrix as `column_dot` and `column_add` take it."""
        stored = self.stored
        return SparseView(stored.data, stored.indices, stored.indptr, self.loadings, pending)


@contextmanager
def kernel_view(X: Array | ImplicitColumns, residual: Array) -> Iterator[Any]:
    """Yield X for `column_dot` and `column_add` on this residual, which is exact again on exit."""
    if isinstance(X, np.ndarray):
        yield DenseView(X.T)
        return
    pending = np.zeros(X.basis.shape[1])
    yield X.view(pending)
    residual -= X.basis @ pending
