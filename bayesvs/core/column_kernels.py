"""The ways in which coordinate methods touch a design matrix, in any of its forms."""

from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload

from bayesvs._support.jit import OPTIONS
from bayesvs._support.types import Array

_CACHE_LINE, _MOST_PREFETCHED = 64, 2**14  # bytes


class DenseView(NamedTuple):
    """A column-major array, transposed: with one column numba would give it another type."""

    columns: Array


class SparseView(NamedTuple):
    """The matrix S − QC, for S in CSC form, an orthonormal Q and C = QᵀS, as kernels see it.

    It serves one vector orthogonal to Q at a time. Additions leave out their dense part, which
    accumulates in `pending`: the vector really meant is ``vector − Q @ pending``.
    """

    data: Array
    indices: Array
    indptr: Array
    loadings: Array  # Cᵀ
    pending: Array


class CompactView(NamedTuple):
    """As `SparseView`, where column j of S is ``root * (columns[j] − shift[j]) * factor[j]``."""

    columns: Array
    shift: Array
    factor: Array
    root: Array  # empty without weights
    loadings: Array
    pending: Array


def column_dot(X: Any, j: int, vector: Array) -> float:
    """Return the inner product of column j and a vector."""
    total = 0.0
    for i in range(X.shape[0]):
        total += X[i, j] * vector[i]
    return total


def column_add(X: Any, j: int, factor: float, vector: Array) -> None:
    """Add a multiple of column j to a vector, in place."""
    for i in range(X.shape[0]):
        vector[i] += factor * X[i, j]


def column_prefetch(X: Any, j: int) -> None:
    """Have the processor fetch a column ahead of use; it cannot foresee a shuffled order."""
    first = X.ctypes.data + j * X.strides[1]
    for offset in range(0, min(X.shape[0] * X.itemsize, _MOST_PREFETCHED), _CACHE_LINE):
        _prefetch(first + offset)  # type: ignore[call-arg]


@intrinsic
def _prefetch(typing_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        builder.call(function, [builder.inttoptr(arguments[0], pointer), flag(0), flag(2), flag(1)])

    return types.void(types.uintp), generate


def _dense_dot(X: Any, j: int, vector: Array) -> float:
    total = 0.0
    for i in range(vector.size):
        total += X.columns[j, i] * vector[i]
    return total


def _dense_add(X: Any, j: int, factor: float, vector: Array) -> None:
    for i in range(vector.size):
        vector[i] += factor * X.columns[j, i]


def _dense_prefetch(X: Any, j: int) -> None:
    length = X.columns.strides[0]
    first = X.columns.ctypes.data + j * length
    for offset in range(0, min(length, _MOST_PREFETCHED), _CACHE_LINE):
        _prefetch(first + offset)  # type: ignore[call-arg]


def _compact_dot(X: Any, j: int, vector: Array) -> float:
    total, shift = 0.0, X.shift[j]
    if X.root.size:
        for i in range(vector.size):
            total += (X.columns[j, i] - shift) * X.root[i] * vector[i]
    else:
        for i in range(vector.size):
            total += (X.columns[j, i] - shift) * vector[i]
    total *= X.factor[j]
    for k in range(X.pending.size):
        total -= X.loadings[j, k] * X.pending[k]
    return total


def _compact_add(X: Any, j: int, factor: float, vector: Array) -> None:
    shift, scaled = X.shift[j], factor * X.factor[j]
    if X.root.size:
        for i in range(vector.size):
            vector[i] += scaled * (X.columns[j, i] - shift) * X.root[i]
    else:
        for i in range(vector.size):
            vector[i] += scaled * (X.columns[j, i] - shift)
    for k in range(X.pending.size):
        X.pending[k] += factor * X.loadings[j, k]


def _sparse_dot(X: Any, j: int, vector: Array) -> float:
    total = 0.0
    for k in range(X.indptr[j], X.indptr[j + 1]):
        total += X.data[k] * vector[X.indices[k]]
    for k in range(X.pending.size):
        total -= X.loadings[j, k] * X.pending[k]
    return total


def _sparse_add(X: Any, j: int, factor: float, vector: Array) -> None:
    for k in range(X.indptr[j], X.indptr[j + 1]):
        vector[X.indices[k]] += factor * X.data[k]
    for k in range(X.pending.size):
        X.pending[k] += factor * X.loadings[j, k]


def _no_prefetch(X: Any, j: int) -> None:
    pass


@overload(column_dot, jit_options=OPTIONS)
def _choose_dot(X: Any, j: int, vector: Array) -> Any:
    forms = {DenseView: _dense_dot, CompactView: _compact_dot, SparseView: _sparse_dot}
    return column_dot if isinstance(X, types.Array) else forms[X.instance_class]


@overload(column_add, jit_options=OPTIONS)
def _choose_add(X: Any, j: int, factor: float, vector: Array) -> Any:
    forms = {DenseView: _dense_add, CompactView: _compact_add, SparseView: _sparse_add}
    return column_add if isinstance(X, types.Array) else forms[X.instance_class]


@overload(column_prefetch, jit_options=OPTIONS)
def _choose_prefetch(X: Any, j: int) -> Any:
    if isinstance(X, types.Array):
        return column_prefetch
    return _no_prefetch if X.instance_class is SparseView else _dense_prefetch
