"""Step 1 of IRGA: rotate the data so that one part does not involve the columns of interest."""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator

from bayesvs._support.types import Array

_RANK_TOL = 1e-10  # a direction this much shorter than the longest is rounding error


def rotation(X: Array, *, drop_mean: bool) -> tuple[Array, LinearOperator]:
    """Return orthonormal bases M of the span of X, and S of its complement, as in (3).

    With `drop_mean`, X must be centred and both bases are orthogonal to a constant. S is applied
    through Householder reflections, so no n × n matrix is formed.
    """
    n, lengths = len(X), np.linalg.norm(X, axis=0)
    M = linalg.orth(X / np.where(lengths > 0, lengths, 1), _RANK_TOL)
    removed = np.column_stack([M, np.ones((n, int(drop_mean)))])
    k = removed.shape[1]
    (reflectors, factors), _ = linalg.qr(removed, mode="raw")

    def apply(transpose: str, values: Array) -> Array:
        if k == 0 or values.size == 0:
            return values
        columns = values.reshape(n, -1)
        work = 64 * columns.shape[1]
        return linalg.lapack.dormqr("L", transpose, reflectors, factors, columns, work)[0]

    def expand(values: Array) -> Array:
        return apply("N", np.concatenate([np.zeros((k, *values.shape[1:])), values]))

    def reduce(values: Array) -> Array:
        return apply("T", values)[k:]

    return M, LinearOperator((n, n - k), expand, reduce, expand, float, reduce)


class Spectrum(NamedTuple):
    """y ~ N(Aθ, σ²I) in the basis U of A's left singular vectors, which all splits share."""

    B: Array  # UᵀA, of shape (m, r) for A of rank m
    z: Array  # Uᵀy
    eigenvalues: Array  # the diagonal of BBᵀ
    outside: float  # ‖y − Uz‖²
    freedom: int  # the number of independent observations

    @classmethod
    def of(cls, A: Array, y: Array, freedom: int) -> Self:
        """Decompose A, through the smaller Gram matrix where that is accurate enough."""
        if A.shape[1] > A.shape[0]:
            eigenvalues, U = np.linalg.eigh(A @ A.T)
            kept = eigenvalues > 1e-14 * eigenvalues.sum()
        else:
            eigenvalues, V = np.linalg.eigh(A.T @ A)
            if eigenvalues.size and eigenvalues[0] > 1e-8 * eigenvalues[-1]:  # U is not needed
                singular = np.sqrt(eigenvalues)
                z = y @ A @ V / singular
                outside = float(np.sum((y - A @ (V @ (z / singular))) ** 2))
                return cls(singular[:, None] * V.T, z, eigenvalues, outside, freedom)
            U, singular, _ = np.linalg.svd(A, full_matrices=False)
            eigenvalues, kept = singular**2, singular > _RANK_TOL * singular.max(initial=0)
        U = U[:, kept]
        z = U.T @ y
        return cls(U.T @ A, z, eigenvalues[kept], float(np.sum((y - U @ z) ** 2)), freedom)


class Splits(NamedTuple):
    """Splits of equal size p, along the first axis. The paper's M is UC, and MᵀX is R."""

    columns: Array  # (splits, p): the columns of interest
    C: Array  # (splits, m, k): orthonormal columns, and zero ones where X lacks full rank
    R: Array  # (splits, k, p)
    spanned: Array  # (splits, k): which columns of C are not zero

    @classmethod
    def of(cls, spectrum: Spectrum, columns: Array) -> Self:
        """Find a basis for each split's columns of interest."""
        X = spectrum.B[:, columns].transpose(1, 0, 2)
        C, singular, _ = np.linalg.svd(X, full_matrices=False)
        spanned = singular > _RANK_TOL * singular[:, :1]
        C *= spanned[:, None]
        return cls(columns, C, C.mT @ X, spanned)

    def take(self, chosen: Array) -> Self:
        """Return some of the splits."""
        return type(self)(*(array[chosen] for array in self))


def noise_variances(
    spectrum: Spectrum, splits: Splits, coef: Array, noise_prior: tuple[float, float]
) -> Array:
    """Estimate σ² from what each split's nuisance coefficients leave of Sᵀy (Section S5.3)."""
    residual = (spectrum.z - coef @ spectrum.B.T)[..., None]
    residual -= splits.C @ (splits.C.mT @ residual)
    squares = spectrum.outside + np.sum(residual**2, axis=(1, 2))
    shape, rate = noise_prior
    return (rate + squares / 2) / (shape + (spectrum.freedom - splits.spanned.sum(axis=1)) / 2)


class NuisanceFits(NamedTuple):
    """What step 2 hands to step 3, for each split."""

    coef: Array  # (splits, r): the nuisance coefficients α̂, zero on the split's own columns
    covariance: Array  # (splits, k, k): Σ̂
    noise_variance: Array
    n_iter: Array
    converged: Array
    variance: Any = None  # s², where the coefficients have one variance in common
    message: Any = None  # r and t² of message passing, as it ended
    message_variance: Any = None
