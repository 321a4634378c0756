"""The mean-field approximation (7) of Ray and Szabó, as coordinate ascent holds it."""

import math
from dataclasses import dataclass

import numpy as np

from bayesvs._support.types import Array
from bayesvs.core.design import Design
from bayesvs.core.sparse_columns import kernel_view
from bayesvs.core.variational import InclusionPrior, SlabPrior, Start, binary_entropy
from bayesvs.models.sparsevb.kernels import Factors, sweep, totals


@dataclass(frozen=True)
class Model:
    """What all starts of a fit share. A hyperparameter that is None is learned."""

    laplace: bool
    slab_precision: float | None
    inclusion_prior: Array | None
    noise_std: float | None
    binary: bool
    entropy_only: bool
    tol: float


def initial_factors(mean: Array, inclusion: Array) -> Factors:
    """Return factors whose remaining entries the first sweep fills in."""
    std, size, log_std = np.zeros((3, len(mean)))
    entropy = binary_entropy(inclusion)
    return Factors(mean.copy(), std, inclusion.copy(), size, log_std, entropy, inclusion * mean)


class MeanField:
    """Independent factors γ N(μ, s²) + (1 − γ) δ₀, with the hyperparameters."""

    def __init__(self, design: Design, model: Model, start: Start, order: Array) -> None:
        self.design, self.model = design, model
        varies = design.squared_norms > 0  # an empty column says nothing, and stays out
        self.order = order[varies[order]]
        self.factors = initial_factors(start.mean * varies, start.inclusion * varies)
        self.residual = design.y - design.X @ self.coef
        self.noise_variance = (model.noise_std or max(start.noise_std, design.noise_floor)) ** 2
        self.prior = InclusionPrior(
            model.inclusion_prior, len(order), start.expected_size, len(self.order)
        )
        typical = design.coef_scale / math.sqrt(max(start.expected_size, 1))
        power = 1 if model.laplace else 2
        self.slab = SlabPrior(model.slab_precision, power, design.coef_scale, typical)
        self._is_slow, self._move = False, math.inf

    @property
    def coef(self) -> Array:
        """The posterior mean γμ."""
        return self.factors.inclusion * self.factors.mean

    @property
    def slab_parameter(self) -> float:
        """The Laplace rate or the Gaussian variance."""
        return self.slab.precision if self.model.laplace else 0.5 / self.slab.precision

    def sweep(self) -> float:
        """Update every column once: lines 3 to 8 of Algorithm 1."""
        if self._is_slow and not self.model.entropy_only:
            self._settle_included()
        entropy_change, move, lag = self._update(self.order)
        self._is_slow, self._move = move > 0.5 * self._move, move
        self._count, self._size, variance, self._entropy = totals(
            self.factors, self.design.squared_norms
        )
        self._expected_rss = self.residual @ self.residual - lag + variance
        bits = entropy_change / math.log(2)
        return bits if self.model.entropy_only else max(bits, move)

    def _settle_included(self) -> None:
        """Revisit the few included columns many times: correlated ones settle only slowly."""
        included = self.order[self.factors.inclusion[self.order] > 0.1]
        passes = max(len(self.order), 1000) // max(len(included), 20)
        self._update(np.tile(included, min(passes, 50)))

    def _update(self, columns: Array) -> tuple[float, float, float]:
        with kernel_view(self.design.X, self.residual) as X:
            return sweep(
                X,
                self.design.squared_norms,
                self.residual,
                self.factors,
                columns,
                self.prior.log_odds,
                self.noise_variance,
                self.model.laplace,
                self.slab_parameter,
                self.model.binary,
                0.01 * min(self.model.tol, 1e-4),
            )

    def learn(self) -> None:
        """Maximise the ELBO in the noise, the inclusion rate and the slab, where they are free."""
        self.prior.learn(self._count)
        self.slab.learn(self._count, self._size)
        if self.model.noise_std is None:
            estimate = self._expected_rss / self.design.freedom
            self.noise_variance = max(estimate, self.design.noise_floor**2)

    def elbo(self) -> float:
        """Return the evidence lower bound after a sweep."""
        log_likelihood = -0.5 * (
            self.design.freedom * math.log(2 * math.pi * self.noise_variance)
            + self._expected_rss / self.noise_variance
        )
        # A Gaussian's entropy and the slab's normalising constant, less what holds s or κ.
        per_slab = 0.5 + 0.5 * math.log(math.pi / 2 if self.model.laplace else 2)
        return (
            log_likelihood
            + self.prior.expected_log_density(self.factors.inclusion)
            + self.slab.expected_log_density(self._count, self._size)
            + self._entropy
            + per_slab * self._count
        )
