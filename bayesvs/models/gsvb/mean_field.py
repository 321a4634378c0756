"""The approximations (5) and (6) of Komodromos et al., apart from the likelihood."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import gammaln

from bayesvs._support.types import Array
from bayesvs.core.design import Design
from bayesvs.core.variational import InclusionPrior, SlabPrior, Start, binary_entropy
from bayesvs.models.gsvb.blocks import corners, diagonal_blocks
from bayesvs.models.gsvb.slab_kernels import GroupFactors

_COVARIATE_RATE = 0.1  # of the wide slab of a group that is always included, in standard units
_DECIDED = 1e-3  # the summed change of the γ in a sweep, below which the selection is at rest
_NEAR = 0.1  # the largest move of an included μ, in units of its σ, once the fixed point is near


@dataclass(frozen=True)
class GroupModel:
    """What all starts of a fit share. A hyperparameter that is None is learned."""

    design: Design
    diagonal: bool
    slab_rate: float | None
    inclusion_prior: Array | None
    always: Array  # a mask of groups
    intercept: bool  # whether it needs a factor of its own, which is then the last group
    unit: float  # the size of a large coefficient
    start_std: str | Array
    prioritized: bool
    total_change: bool


class GroupMeanField(ABC):
    """Independent factors γ N(μ, Σ) + (1 − γ) δ₀, one for each group, with the hyperparameters."""

    def __init__(self, model: GroupModel, start: Start) -> None:
        self.model, self.design = model, model.design
        groups = self.design.groups
        self.sizes = np.append(groups.sizes, 1) if model.intercept else groups.sizes
        self._columns, self._groups = slice(len(start.mean)), slice(len(groups))
        squared_norms = np.add.reduceat(self.design.squared_norms, groups.offsets[:-1])
        varies = squared_norms > 0  # an empty group says nothing, and stays out
        self.free = np.flatnonzero(varies & ~model.always)
        self.fixed = np.flatnonzero(np.append(varies & model.always, model.intercept))

        strength = np.add.reduceat(start.mean**2, groups.offsets[:-1]) * model.prioritized
        self.order = np.argsort(-np.where(model.always, np.inf, strength), kind="stable")
        self.order = self.order[varies[self.order]]
        self.prior = InclusionPrior(
            model.inclusion_prior, len(groups), start.expected_size, len(self.free)
        )
        typical = model.unit / math.sqrt(max(start.expected_size, 1))
        self.slab = SlabPrior(model.slab_rate, 1, model.unit, typical)

        self.factors = self._initial_factors(start, varies)
        column_size = np.sqrt(squared_norms / (groups.sizes * self.design.n_samples))
        self.factors.rate[self._groups] = _COVARIATE_RATE * column_size
        # A Gaussian's entropy and log Cₖ, the terms of (10) that depend on the group's size alone.
        m = self.sizes[self.free]
        self._constant = 0.5 * (m * (1 - math.log(2)) + math.log(math.pi)) - gammaln((m + 1) / 2)
        self._is_slow = self._is_decided = self._is_near = False
        self._change = math.inf
        self._patience = 20 if model.total_change else start.hold  # sweeps before any shortcut

    def _initial_factors(self, start: Start, varies: Array) -> GroupFactors:
        offsets = np.append(0, np.cumsum(self.sizes))
        mean, variance = np.zeros(offsets[-1]), np.full(offsets[-1], 1 / self.design.n_samples)
        mean[self._columns] = start.mean * (self.design.squared_norms > 0)
        variance[self._columns] = self._initial_variance(start.noise_std)
        inclusion, rate, log_odds = np.zeros((3, len(self.sizes)))
        inclusion[self._groups] = start.inclusion * varies
        inclusion[self.fixed], log_odds[self.fixed] = 1.0, np.inf
        size = np.sqrt(np.add.reduceat(mean**2 + variance, offsets[:-1]))
        log_det = np.add.reduceat(np.log(variance), offsets[:-1])
        slabs = (mean, variance, diagonal_blocks(variance, self.sizes), inclusion, size, log_det)
        return GroupFactors(
            offsets, corners(self.sizes), *slabs, rate, log_odds, self.model.diagonal
        )

    def _initial_variance(self, noise_std: float) -> Array:
        if not isinstance(self.model.start_std, str):
            return self.model.start_std**2
        narrow = 1 / (self.design.squared_norms + 2 * self.slab.precision * noise_std)
        return noise_std**2 * (np.sqrt(narrow) if self.model.start_std == "wide" else narrow)

    @abstractmethod
    def _update(self, order: Array) -> None:
        """Update these groups in turn, and the intercept."""

    @abstractmethod
    def expected_log_likelihood(self) -> float:
        """Return the likelihood's share of the ELBO: −Λ − ϱ̃ in (11)."""

    @abstractmethod
    def derivatives(self) -> tuple[Array, Array | float]:
        """Return the log likelihood's slope in the linear predictor, and minus its curvature."""

    @property
    def coef(self) -> Array:
        """The posterior mean γμ, without the intercept."""
        return (np.repeat(self.factors.inclusion, self.sizes) * self.factors.mean)[self._columns]

    def covariance(self) -> Array:
        """Return the slabs' covariance blocks, flattened."""
        return self.factors.covariance

    def unrivalled(self) -> Array:
        """Return a mask of groups that plainly no excluded group could replace."""
        return np.zeros(len(self.design.groups), bool)

    def sweep(self) -> float:
        """Update every group once: the inner loop of Algorithm 1."""
        if self._is_slow or self._is_decided:
            self._settle_included()
        before = self._parameters()
        self._visit(self.order)
        after = self._parameters()
        mean, std, inclusion = moves = np.abs(after - before)
        change = max(inclusion.max(), (after[2] * np.maximum(mean, std) / after[1]).max())
        if self.model.total_change:
            self._is_decided = inclusion[self.factors.offsets[:-1]].sum() < _DECIDED
            self._is_near = self._is_decided and change < _NEAR
            change = moves.sum(axis=1).max()
        self._patience -= 1
        self._is_slow, self._change = self._patience < 0 and change > 0.5 * self._change, change
        return float(change)

    def _visit(self, order: Array) -> None:
        self.factors.rate[self.free] = rate = self.slab.precision
        slab_terms = self._constant + self.sizes[self.free] * math.log(rate)
        self.factors.log_odds[self.free] = self.prior.log_odds[self.free] + slab_terms
        self._update(order)

    def _parameters(self) -> Array:
        inclusion = np.repeat(self.factors.inclusion, self.sizes)
        return np.array([self.factors.mean, np.sqrt(self.factors.variance), inclusion])

    def _settle_included(self) -> None:
        """Revisit the few included groups several times: correlated ones settle only slowly.

        Under the paper's rule the ascent should keep to the path of Algorithm 1. So until the
        selection is at rest, this leaves out only groups too improbable to affect the others, and
        it takes a short cut only for the last stretch.
        """
        least = (1e-4 if self._is_decided else 1e-10) if self.model.total_change else 0.1
        included = self.order[self.factors.inclusion[self.order] > least]
        rounds = min(max(len(self.order), 50) // max(len(included), 1), 20)
        for done in range(rounds):
            if self._is_near and done % 5 == 0:
                self._solve_jointly(included[self.factors.inclusion[included] > 1 - 1e-9])
            self._visit(included)
            self.learn()

    def _solve_jointly(self, certain: Array) -> None:  # noqa: B027
        """Move the μ of these groups to their joint optimum, if the likelihood gives it cheaply."""

    def _slab_totals(self) -> tuple[Any, Any]:
        inclusion = self.factors.inclusion[self.free]
        return inclusion @ self.sizes[self.free], inclusion @ self.factors.size[self.free]

    def learn(self) -> None:
        """Maximise the ELBO in the inclusion rate and the slab's rate, where they are free."""
        self.prior.learn(self.factors.inclusion[self.free].sum())
        self.slab.learn(*self._slab_totals())

    def elbo(self) -> float:
        """Return the evidence lower bound, which is −F of (11)."""
        factors, inclusion = self.factors, self.factors.inclusion[self.free]
        candidates = np.bincount(self.free, inclusion, len(self.design.groups))
        return float(
            self.expected_log_likelihood()
            + self.prior.expected_log_density(candidates)
            + self.slab.expected_log_density(*self._slab_totals())
            + binary_entropy(inclusion).sum()
            + inclusion @ self._constant
            + 0.5 * factors.inclusion @ factors.log_det
            - factors.rate[self.fixed] @ factors.size[self.fixed]
        )
