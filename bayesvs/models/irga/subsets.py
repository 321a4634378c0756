"""The exact posterior over all 2^p subsets of a few coefficients, in O(2^p) operations.

With a Gaussian likelihood and Gaussian slabs, subset γ has the posterior N(H_γ⁻¹b_γ, H_γ⁻¹), where
H_γ and b_γ are cut from one `precision` matrix and one `shift` vector. The subsets are the leaves
of a tree: leaving a coefficient out deletes its row and column, and taking it in eliminates them.
Subset number k holds coefficient j if bit j of k is set.

Arrays here end in an axis of independent problems, which are solved together.
"""

from typing import NamedTuple

import numpy as np

from bayesvs._support.types import Array

LARGEST_SUBSET = 20


class SubsetPosterior(NamedTuple):
    """Sums over the subsets. The weights are not normalised."""

    log_weights: Array  # (2^p, problems)
    log_odds: Array  # (p, problems)
    mean: Array  # (p, problems)
    covariance: Array  # (p, p, problems)


def check_enumerable(count: int, what: str, advice: str) -> None:
    """Refuse to enumerate the subsets of more columns than is practical."""
    if count > LARGEST_SUBSET:
        raise ValueError(
            f"{what} has {count} columns, and so 2^{count} subsets to enumerate; the limit is "
            f"{LARGEST_SUBSET} columns. {advice}"
        )


def subset_sums(terms: Array) -> Array:
    """Return, for every subset, the sum of its coefficients' terms."""
    sums = np.zeros((1, *terms.shape[1:]))
    for term in terms:
        sums = np.concatenate([sums, sums + term])
    return sums


def half_log_determinants(matrix: Array) -> Array:
    """Return ½ log|matrix_γ| for every subset, or −∞ where that submatrix is singular."""
    log_weights, _ = _eliminate(matrix, np.zeros(matrix.shape[1:]), drop_singular=True)
    return np.where(np.isfinite(log_weights), -log_weights, -np.inf).reshape(-1, matrix.shape[2])


def enumerate_subsets(precision: Array, shift: Array, log_prior: Array) -> SubsetPosterior:
    """Weigh subset γ by exp(log_prior) |H_γ|^(−1/2) exp(b_γᵀH_γ⁻¹b_γ / 2), and sum.

    `log_prior` includes half the log determinant of the slabs' precision, and may be −∞.
    """
    p, problems = shift.shape
    log_evidence, conditionals = _eliminate(precision, shift)
    log_weights = log_evidence.reshape(-1, problems) + log_prior
    log_odds = np.empty((p, problems))

    # Climb from the leaves. Each node holds its weight, and the moments of the later coefficients.
    weight = log_weights.ravel()
    mean, covariance = np.empty((0, weight.size)), np.empty((0, 0, weight.size))
    for j in reversed(range(p)):
        half = weight.size // 2
        totals = _log_sum(weight.reshape(2, -1, problems))
        log_odds[j] = totals[1] - totals[0]
        merged = np.logaddexp(weight[:half], weight[half:])
        share = np.exp(weight.reshape(2, half) - np.maximum(merged, _LOWEST))

        offset, slope, variance = conditionals[j]
        means, covariances = np.zeros((p - j, 2 * half)), np.zeros((p - j, p - j, 2 * half))
        means[1:], covariances[1:, 1:] = mean, covariance
        cross = -np.einsum("ik,ijk->jk", slope, covariance[..., half:])
        means[0, half:] = offset - np.einsum("ik,ik->k", slope, mean[:, half:])
        covariances[0, 1:, half:] = covariances[1:, 0, half:] = cross
        covariances[0, 0, half:] = variance - np.einsum("ik,ik->k", slope, cross)

        gap = means[:, half:] - means[:, :half]
        mean = share[0] * means[:, :half] + share[1] * means[:, half:]
        covariance = share[0] * covariances[..., :half] + share[1] * covariances[..., half:]
        covariance += share[0] * share[1] * gap * gap[:, None]
        weight = merged
    return SubsetPosterior(log_weights, log_odds, mean, covariance)


_LOWEST = -1e300  # stands in for a log weight of −∞ where that would be subtracted from itself


def _eliminate(
    precision: Array, shift: Array, *, drop_singular: bool = False
) -> tuple[Array, list[tuple[Array, Array, Array]]]:
    """Descend the tree. Return the leaves' log weights, and the conditionals on the way.

    Given the later coefficients β, an included one is N(offset − slope·β, variance).
    """
    log_weight, conditionals = np.zeros(shift.shape[1]), []
    for diagonal in np.einsum("iik->ik", precision):
        pivot = precision[0, 0].reshape(-1, len(diagonal))
        if drop_singular:
            pivot = np.where(pivot > 1e-10 * diagonal, pivot, np.inf).ravel()
        else:  # a smaller pivot is rounding error
            pivot = np.maximum(pivot, 1e-14 * diagonal + 1e-300).ravel()
        row, rest = precision[0, 1:], precision[1:, 1:]
        offset, slope = shift[0] / pivot, row / pivot
        gain = 0.5 * (shift[0] * offset - np.log(pivot))
        conditionals.append((offset, slope, 1 / pivot))
        log_weight = np.concatenate([log_weight, log_weight + gain])
        precision = np.concatenate([rest, rest - slope * row[:, None]], axis=-1)
        shift = np.concatenate([shift[1:], shift[1:] - row * offset], axis=-1)
    return log_weight, conditionals


def _log_sum(log_terms: Array) -> Array:
    """Sum along the second axis; scipy's logsumexp costs more than a small problem does."""
    top = log_terms.max(axis=1)
    scaled = np.exp(log_terms - np.maximum(top, _LOWEST)[:, None])
    return top + np.log(np.maximum(scaled.sum(axis=1), 1))
