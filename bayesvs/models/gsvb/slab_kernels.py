"""One group's factor γ N(μ, Σ) + (1 − γ) δ₀ under the multivariate Laplace slab.

The ELBO's term λ√(‖μ‖² + tr Σ), from (9) of Komodromos et al., lies below its tangent in
‖μ‖² + tr Σ. So it acts as a ridge penalty w = λ/√(‖μ‖² + tr Σ), and for a likelihood with
curvature H the best slab has Σ = (H + wI)⁻¹, as in (20). Alternating the two raises the ELBO.

A group's columns are passed as the rows of a C-contiguous array.
"""

import math
from typing import NamedTuple

from bayesvs._support.jit import kernel
from bayesvs._support.types import Array

RIDGE_STEPS, RIDGE_TOL = 30, 1e-2  # later sweeps take up what is left


class GroupFactors(NamedTuple):
    """The variational parameters of all groups, and their prior."""

    offsets: Array  # group k owns the coefficients offsets[k]:offsets[k + 1]
    corners: Array  # and the entries corners[k]:corners[k + 1] of flattened square blocks
    mean: Array
    variance: Array
    covariance: Array  # flattened blocks
    inclusion: Array
    size: Array  # √(‖μ‖² + tr Σ)
    log_det: Array
    rate: Array  # λ
    log_odds: Array  # the terms of logit γ that depend on neither the data nor the slab
    diagonal: bool


@kernel
def block(flat: Array, factors: GroupFactors, k: int) -> Array:
    """Return group k's square matrix, as a view of flattened blocks."""
    m = factors.offsets[k + 1] - factors.offsets[k]
    return flat[factors.corners[k] : factors.corners[k + 1]].reshape((m, m))


@kernel
def dot(a: Array, b: Array) -> float:
    """Return the inner product, without the overhead of a call to BLAS."""
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@kernel
def update_inclusion(factors: GroupFactors, k: int, gain: float) -> float:
    """Set and return γ, given what the slab adds to the expected log likelihood."""
    slab = 0.5 * factors.log_det[k] - factors.rate[k] * factors.size[k]
    factors.inclusion[k] = 1 / (1 + math.exp(-(factors.log_odds[k] + slab + gain)))
    return factors.inclusion[k]


@kernel
def expand(columns: Array, weights: Array, score: Array, curvature: Array, gradient: Array) -> None:
    """Fill in Xᵀ diag(weights) X and Xᵀ score."""
    for j in range(len(columns)):
        gradient[j] = dot(columns[j], score)
        for h in range(j + 1):
            total = 0.0
            for i in range(weights.size):
                total += columns[j, i] * weights[i] * columns[h, i]
            curvature[j, h] = curvature[h, j] = total


@kernel
def add_linear(columns: Array, coef: Array, out: Array) -> None:
    """Add xᵢᵀ coef to each entry of `out`."""
    for j in range(len(columns)):
        factor = coef[j]
        for i in range(out.size):
            out[i] += factor * columns[j, i]


@kernel
def add_quadratic(columns: Array, matrix: Array, scale: float, out: Array) -> None:
    """Add scale · xᵢᵀ matrix xᵢ to each entry of `out`, for a symmetric matrix."""
    for j in range(len(columns)):
        for h in range(j + 1):
            factor = scale * matrix[j, h] * (1 if h == j else 2)
            if factor != 0:
                for i in range(out.size):
                    out[i] += factor * columns[j, i] * columns[h, i]


@kernel
def invert(matrix: Array) -> float:
    """Invert a positive definite matrix in place, and return the log determinant that it had."""
    log_det = 0.0
    for j in range(len(matrix)):
        pivot = matrix[j, j]
        log_det += math.log(pivot)
        matrix[j, j] = 1.0
        for column in range(len(matrix)):
            matrix[j, column] /= pivot
        for row in range(len(matrix)):
            if row != j:
                factor, matrix[row, j] = matrix[row, j], 0.0
                for column in range(len(matrix)):
                    matrix[row, column] -= factor * matrix[j, column]
    return log_det


@kernel
def slab_size(mean: Array, covariance: Array) -> float:
    """Return √(‖μ‖² + tr Σ)."""
    total = 0.0
    for j in range(mean.size):
        total += mean[j] ** 2 + covariance[j, j]
    return math.sqrt(total)


@kernel
def best_slab(
    factors: GroupFactors, k: int, curvature: Array, gradient: Array, mean: Array, covariance: Array
) -> float:
    """Fill in the best μ and Σ for a quadratic log likelihood, and return log det Σ.

    The gradient is taken at the group's present μ, which is left as it is.
    """
    present, size, m = factors.mean[factors.offsets[k] :], factors.size[k], mean.size
    log_det = 0.0
    for _ in range(RIDGE_STEPS):
        ridge = factors.rate[k] / size
        for j in range(m):
            for h in range(m):
                covariance[j, h] = curvature[j, h]
            covariance[j, j] += ridge + 1e-12 * curvature[j, j]  # rounding must not sink a pivot
        log_det = -invert(covariance)
        for j in range(m):
            mean[j] = present[j]
            for h in range(m):
                mean[j] += covariance[j, h] * (gradient[h] - ridge * present[h])
        if factors.diagonal:
            log_det = 0.0
            for j in range(m):
                for h in range(m):
                    covariance[j, h] = 1 / (curvature[j, j] + ridge) if h == j else 0.0
                log_det += math.log(covariance[j, j])
        previous, size = size, slab_size(mean, covariance)
        if abs(size - previous) <= RIDGE_TOL * size:
            break
    return log_det


@kernel
def store_slab(
    factors: GroupFactors, k: int, mean: Array, covariance: Array, log_det: float
) -> None:
    """Make N(mean, covariance) the slab of group k."""
    first, stored = factors.offsets[k], block(factors.covariance, factors, k)
    for j in range(mean.size):
        factors.mean[first + j], factors.variance[first + j] = mean[j], covariance[j, j]
        for h in range(j + 1):
            stored[j, h] = stored[h, j] = covariance[j, h]
    factors.size[k], factors.log_det[k] = slab_size(mean, covariance), log_det
