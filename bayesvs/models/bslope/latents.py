"""The latent variables of Bayesian SLOPE, and their Gibbs sweep.

There is an outer level (γ, θ_g, c_g) over groups, which for ABSLOPE are single columns. BSGS adds
an inner level (δ, θ_v, c_v) over the columns of active groups. Equation numbers are those of Feser
and Evangelou.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesvs._support.types import Array
from bayesvs.models.bslope.evidence import Evidence
from bayesvs.models.bslope.slope.sorted_l1 import SortedNorm, ranked_weights

_EDGE = 1e-12  # how near a probability or a ratio may come to 0 or 1
_WALK_STEPS, _WALK_STD = 10, 0.3
_PROPOSAL = (10.0, 0.5)  # Section 3.5 proposes α from this Beta distribution


@dataclass(frozen=True)
class Hierarchy:
    """A Bayesian SLOPE model, and the way in which its latent variables are updated.

    Attributes
    ----------
    terms : SortedNorm
        v and w on the design's scale, before α weighs them.
    l1_ratio : float
        α, or its first value if `learns_ratio`.
    prior : (float, float)
        The Beta prior of θ_g, and of θ_v.
    inclusion_prior : ndarray or None
        θ_g for each group, if it is not learned.
    two_levels, learns_ratio : bool
    means : bool
        Take conditional means instead of draws, as SLOBE does.
    printed : bool
        Update θ_v and c_v by (34) and (36) as they are printed.
    """

    terms: SortedNorm
    l1_ratio: float
    prior: tuple[float, float]
    inclusion_prior: Array | None = None
    two_levels: bool = False
    learns_ratio: bool = False
    means: bool = False
    printed: bool = False


class Latents:
    """The current γ, δ, θ, c and α. With conditional means, γ and δ lie between 0 and 1.

    `delta` is conditional on the group being active, and stays 1 with `c_v` if there is one level.
    """

    def __init__(
        self, model: Hierarchy, coef: Array, noise_std: float, rng: np.random.Generator
    ) -> None:
        """Start from the support of `coef`, as Section 3.7 does."""
        self.model, self.rng, self.l1_ratio, terms = model, rng, model.l1_ratio, model.terms
        self.gamma = 1.0 * (terms.group_sums(coef != 0) > 0)
        self.delta, self.c_v, self.theta_v = np.ones(len(coef)), 1.0, 0.5
        self.theta_g = _beta_mean(*self._group_shapes())
        if model.two_levels:
            self.delta, self.c_v = 1.0 * (coef != 0), max(rng.random(), _EDGE)
            self.theta_v = _beta_mean(*self._variable_shapes())
        shrunk = self._kappa() * coef
        cost = terms.v[-1] * np.abs(shrunk).sum() + terms.w[-1] * terms.group_terms(shrunk).sum()
        shape = noise_std * (1 + terms.sizes @ self.gamma)
        self.c_g = max(shape / cost, _EDGE) if cost > shape else 1.0

    @property
    def slab(self) -> Array:
        """Whether each column is in the innermost slab."""
        return self.gamma[self.model.terms.codes] * self.delta

    @property
    def scales(self) -> Array:
        """The diagonal of A, as in (18)."""
        gamma = self.gamma[self.model.terms.codes]
        return 1 - gamma + gamma * self.c_g * self._kappa()

    @property
    def norm(self) -> SortedNorm:
        """J at the current α."""
        return self.model.terms.scaled(self.l1_ratio, 1 - self.l1_ratio)

    def sweep(self, coef: Array, noise_std: float, evidence: Evidence | None = None) -> None:
        """Update everything once, given σ and either β or the evidence that stands in for it.

        Ranks are those of the last Aβ throughout.
        """
        model, terms, norm = self.model, self.model.terms, self.norm
        coef, for_columns, for_groups = evidence or (coef, 0.0, 0.0)
        if evidence and model.two_levels:  # a group seeks entry with the columns that speak for it
            self.delta = np.where(self.gamma[terms.codes] > 0, self.delta, evidence.columns >= 0)
        size, scaled = np.abs(coef) / noise_std, self.scales * coef
        column_costs = ranked_weights(np.abs(scaled), norm.v) * size
        group_weights = ranked_weights(terms.group_terms(scaled), norm.w)

        log_odds = self._group_log_odds(size, column_costs, group_weights)
        self.gamma = self._bernoulli(log_odds + for_groups)
        if model.two_levels:
            gain = self.c_g * (1 - self.c_v) * column_costs + for_columns  # (32)
            self.delta = self._bernoulli(special.logit(self.theta_v) + math.log(self.c_v) + gain)
            if not model.means:
                self.delta *= self.gamma[terms.codes]
            self.theta_v = self._beta(*self._variable_shapes())
        self.theta_g = self._beta(*self._group_shapes())

        slab_cost = float(self.slab @ column_costs)
        group_weights *= self.gamma
        rate = self.c_v * slab_cost + group_weights @ terms.group_terms(self._kappa() * size)
        shape = 1 + terms.sizes @ self.gamma  # (24), (35)
        self.c_g = truncated_gamma(shape, rate, None if model.means else self.rng)
        if model.two_levels:
            self._update_c_v(self._c_v_log_density(size, slab_cost, group_weights))
        if model.learns_ratio:
            self._update_ratio(self.scales * size)

    def log_prior(self) -> float:
        """Return the terms of (21) or (28) that involve only latent variables."""
        gamma, theta, sizes = self.gamma, self._inclusion_prior(), self.model.terms.sizes
        total = np.sum(gamma * np.log(theta) + (1 - gamma) * np.log1p(-theta))
        total += sizes @ gamma * math.log(self.c_g)
        if self.model.two_levels:
            ones = self.slab.sum()
            total += ones * math.log(self.theta_v * self.c_v)
            total += (sizes @ gamma - ones) * math.log1p(-self.theta_v)
        return float(total)

    def _kappa(self) -> Array:
        return 1 - self.delta + self.c_v * self.delta

    def _inclusion_prior(self) -> Array | float:
        return self.theta_g if self.model.inclusion_prior is None else self.model.inclusion_prior

    def _group_log_odds(self, size: Array, column_costs: Array, group_weights: Array) -> Array:
        """Return log L₁/L₂ of (22) and (29): what the slab saves in penalty, less its price."""
        terms, slab_scales = self.model.terms, self.c_g * self._kappa()
        by_column = (1 - slab_scales) * column_costs + math.log(self.c_g)
        if self.model.two_levels:
            by_column += self.delta * math.log(self.c_v * self.theta_v)
            by_column += (1 - self.delta) * math.log1p(-self.theta_v)
        saved = group_weights * (terms.group_terms(size) - terms.group_terms(slab_scales * size))
        return special.logit(self._inclusion_prior()) + terms.group_sums(by_column) + saved

    def _group_shapes(self) -> tuple[float, float]:
        (a, b), ones = self.model.prior, self.gamma.sum()
        return a + ones, b + max(len(self.gamma) - ones, 0)

    def _variable_shapes(self) -> tuple[float, float]:
        (a, b), ones = self.model.prior, self.slab.sum()
        zeros, m = max(self.model.terms.sizes @ self.gamma - ones, 0), len(self.gamma)
        printed = m * (a - 1) + 1 + ones, m * (b - 1) + 1 + zeros  # (34) counts the prior m times
        return printed if self.model.printed and min(printed) > 0 else (a + ones, b + zeros)

    def _c_v_log_density(
        self, size: Array, slab_cost: float, group_weights: Array
    ) -> Callable[[float], float]:
        terms, count, active = self.model.terms, self.slab.sum(), group_weights > 0
        outer, inner = (1 - self.delta) * size, self.delta * size
        # Each group's p_j ‖κβ_j‖² is a quadratic in c_v.
        products = outer**2, 2 * outer * inner, inner**2
        a, b, c = ((terms.sizes * terms.group_sums(product))[active] for product in products)
        weights = group_weights[active]

        def log_density(c_v: float) -> float:
            cost = c_v * slab_cost + weights @ np.sqrt(a + c_v * (b + c_v * c))
            return count * math.log(c_v) - self.c_g * cost

        return log_density

    def _update_c_v(self, log_density: Callable[[float], float]) -> None:
        if self.model.printed:  # (36): proposals from Gamma(2, 2) seldom come near a small c_v
            new, old = truncated_gamma(2.0, 2.0, self.rng), self.c_v
            correction = math.log(old / new) - 2 * (old - new)
            if self._accepts(log_density(new) - log_density(old) + correction):
                self.c_v = new
            return
        height = log_density(self.c_v)
        for step in self.rng.normal(0, _WALK_STD, _WALK_STEPS):  # a random walk on log c_v
            if _EDGE < (new := self.c_v * math.exp(step)) < 1:
                new_height = log_density(new)
                if self._accepts(new_height - height + step):
                    self.c_v, height = new, new_height

    def _update_ratio(self, scaled: Array) -> None:
        """Take a Metropolis–Hastings step for α, whose density is exponential (B.4.3)."""
        (a, b), terms = _PROPOSAL, self.model.terms
        rate = terms.scaled(1, 0)(scaled) - terms.scaled(0, 1)(scaled)
        new, old = _inside(self.rng.beta(a, b)), self.l1_ratio
        correction = (a - 1) * math.log(old / new) + (b - 1) * math.log((1 - old) / (1 - new))
        if self._accepts(rate * (old - new) + correction):
            self.l1_ratio = new

    def _accepts(self, log_ratio: float) -> bool:
        return self.rng.standard_exponential() > -log_ratio

    def _bernoulli(self, log_odds: Array) -> Array:
        probability = special.expit(log_odds)
        if self.model.means:
            return probability
        return 1.0 * (self.rng.random(len(probability)) < probability)

    def _beta(self, a: float, b: float) -> float:
        return _beta_mean(a, b) if self.model.means else _inside(self.rng.beta(a, b))


def truncated_gamma(shape: float, rate: float, rng: np.random.Generator | None) -> float:
    """Draw from a Gamma distribution cut off at 1, or without a generator return its mean."""
    mass = special.gammainc(shape, rate)
    if mass < 1e-250:  # the rate is zero or the mass is piled up at 1: a power law is as good
        power = shape - rate
        return _inside(power / (power + 1) if rng is None else rng.random() ** (1 / power))
    if rng is None:
        return _inside(shape / rate * special.gammainc(shape + 1, rate) / mass)
    return _inside(special.gammaincinv(shape, rng.random() * mass) / rate)


def _beta_mean(a: float, b: float) -> float:
    return _inside(a / (a + b))


def _inside(value: float) -> float:
    return min(max(float(value), _EDGE), 1 - _EDGE)
