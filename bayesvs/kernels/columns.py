"""The two ways in which coordinate methods touch a column-major design matrix."""

from bayesvs._types import Array
from bayesvs.kernels.jit import kernel


@kernel
def column_dot(X: Array, j: int, vector: Array) -> float:
    """Return the inner product of column j and a vector."""
    total = 0.0
    for i in range(X.shape[0]):
        total += X[i, j] * vector[i]
    return total


@kernel
def column_add(X: Array, j: int, factor: float, vector: Array) -> None:
    """Add a multiple of column j to a vector, in place."""
    for i in range(X.shape[0]):
        vector[i] += factor * X[i, j]
