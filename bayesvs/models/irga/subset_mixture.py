"""Estimators whose posterior is a mixture of Gaussians, one for each subset of the columns."""

import numpy as np
from scipy.special import expit, ndtr, softmax

from bayesvs._support.types import Array
from bayesvs.core.base import Regressor
from bayesvs.core.design import Design
from bayesvs.core.posterior import PosteriorSelector
from bayesvs.models.irga.subsets import enumerate_subsets

_COMPONENTS = 4096  # a larger mixture is thinned to this many, for intervals and draws


class SubsetMixture(Regressor, PosteriorSelector):
    """A regressor whose `fit` ends with `_set_mixture`."""

    def _set_mixture(
        self, design: Design, precision: Array, shift: Array, log_prior: Array | None
    ) -> None:
        """Store the posterior, as in `subsets`. Without `log_prior`, every column is included."""
        self._precision, self._shift, self._x_scale = precision, shift, design.x_scale
        if log_prior is None:
            self._subsets, self._weights = np.ones((1, len(shift)), dtype=bool), np.ones(1)
            mean, root = (array[0] for array in self._components(self._subsets))
            covariance = root @ root.T
            for stale in ("inclusion_log_odds_", "inclusion_probabilities_"):
                self.__dict__.pop(stale, None)
        else:
            sums = enumerate_subsets(precision[..., None], shift[:, None], log_prior[:, None])
            log_weights, log_odds, mean, covariance = (array[..., 0] for array in sums)
            numbers, self._weights = _thin(softmax(log_weights))
            self._subsets = (numbers[:, None] >> np.arange(len(shift))) % 2 == 1
            self.inclusion_log_odds_, self.inclusion_probabilities_ = log_odds, expit(log_odds)
        self._set_coefficients(design, mean)
        self.coef_covariance_ = covariance / np.outer(design.x_scale, design.x_scale)

    def _components(self, subsets: Array) -> tuple[Array, Array]:
        """Return the mean of each subset's Gaussian, and a square root of its covariance."""
        scale = subsets / np.sqrt(np.maximum(np.diag(self._precision), 1e-300))
        unit = self._precision * scale[:, None] * scale[..., None]
        np.einsum("kii->ki", unit)[:] = 1 + 1e-12  # rounding must not leave it indefinite
        root = scale[..., None] * np.linalg.inv(np.linalg.cholesky(unit)).mT
        return np.einsum("kij,kj->ki", root, self._shift @ root), root

    def _draw_coefficients(self, n: int, rng: np.random.Generator) -> Array:
        counts = rng.multinomial(n, self._weights)
        means, roots = self._components(self._subsets[counts > 0])
        draws = [
            mean + rng.standard_normal((count, len(mean))) @ root.T
            for count, mean, root in zip(counts[counts > 0], means, roots, strict=True)
        ]
        return rng.permutation(np.vstack(draws)) / self._x_scale

    def _quantile(self, probability: float) -> Array:
        mean, root = self._components(self._subsets)
        std = np.where(self._subsets, np.linalg.norm(root, axis=2), 1)
        slabs = self._weights[:, None] * self._subsets
        spike = self._weights @ ~self._subsets

        def slab_mass_below(value: Array | float) -> Array:
            return (slabs * ndtr((value - mean) / std)).sum(axis=0)

        low, high = (mean - 9 * std).min(axis=0), (mean + 9 * std).max(axis=0)
        for _ in range(80):
            middle = (low + high) / 2
            is_below = slab_mass_below(middle) + spike * (middle >= 0) < probability
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        excess = probability - slab_mass_below(0)
        return np.where((excess >= 0) & (excess <= spike), 0.0, high) / self._x_scale


def _thin(weights: Array) -> tuple[Array, Array]:
    """Return subsets and their weights: all of them, or a systematic sample of a long list."""
    if len(weights) <= _COMPONENTS:
        return np.flatnonzero(weights), weights[weights > 0]
    # In order of weight, since a regular step would beat against the pattern of the bits.
    order = np.argsort(weights)
    points = (np.arange(_COMPONENTS) + 0.5) / _COMPONENTS
    numbers, counts = np.unique(
        order[weights[order].cumsum().searchsorted(points)], return_counts=True
    )
    return numbers, counts / _COMPONENTS
