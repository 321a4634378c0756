"""The sorted-ℓ₁ norms of SLOPE, group SLOPE and sparse-group SLOPE."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayesvs._support.types import Array
from bayesvs.models.bslope.slope.kernels import shrink


@dataclass(frozen=True)
class SortedNorm:
    """J(b) = Σ v_i |b|_(i) + Σ w_j (√p_j ‖b_j‖)_(j), with both terms sorted decreasingly.

    Attributes
    ----------
    v : ndarray of shape (p,)
    w : ndarray of shape (m,)
        Non-increasing and non-negative. A sequence of zeros leaves its term out.
    codes : ndarray of shape (p,)
        The group of each column.
    sizes : ndarray of shape (m,)
    """

    v: Array
    w: Array
    codes: Array
    sizes: Array

    @classmethod
    def build(cls, sizes: Array, v: Array | None = None, w: Array | None = None) -> Self:
        """Return the norm for adjacent groups of these sizes."""
        codes = np.repeat(np.arange(len(sizes)), sizes)
        v, w = np.zeros(len(codes)) if v is None else v, np.zeros(len(sizes)) if w is None else w
        return cls(v, w, codes, sizes)

    def scaled(self, variables: float, groups: float | None = None) -> Self:
        """Multiply both terms by one factor, or each by its own."""
        groups = variables if groups is None else groups
        return type(self)(variables * self.v, groups * self.w, self.codes, self.sizes)

    def __call__(self, coef: Array) -> float:
        """Return J(coef)."""
        total = _sorted_sum(np.abs(coef), self.v) if self.v[0] else 0.0
        return total + (_sorted_sum(self.group_terms(coef), self.w) if self.w[0] else 0.0)

    def group_sums(self, values: Array) -> Array:
        """Add up a value per column within each group."""
        return np.bincount(self.codes, values, len(self.sizes))

    def group_terms(self, coef: Array) -> Array:
        """Return √p_j ‖b_j‖ for each group."""
        return np.sqrt(self.sizes * self.group_sums(coef**2))


def prox(values: Array, weights: Array) -> Array:
    """Return the minimiser of ½‖b − values‖² + Σ weights_i |b|_(i)."""
    norms = np.abs(values)
    shrink(norms, weights, np.argsort(-norms))
    return np.sign(values) * norms


def ranked_weights(norms: Array, weights: Array) -> Array:
    """Give the largest weight to the largest norm, and so on; a norm of zero gets none."""
    used, result = (norms > 0).nonzero()[0], np.zeros(len(norms))
    result[used[np.argsort(-norms[used])]] = weights[: len(used)]
    return result


def dual_norm(norms: Array, weights: Array) -> float:
    """Return the least t for which no k largest norms exceed t times the k first weights."""
    return float(np.max(np.cumsum(np.sort(norms)[::-1]) / np.cumsum(weights)))


def _sorted_sum(norms: Array, weights: Array) -> float:
    largest = np.sort(norms[norms > 0])[::-1]
    return float(largest @ weights[: len(largest)])
