"""Chains for a likelihood that is not Gaussian. They make two kinds of sweep, and both are exact.

A *latent* sweep draws a weight for each row, and sweeps the Gaussian model that those weights give.
It always moves, but it must weigh X afresh, and its steps are tiny for large counts or rare cases.
A *proposed* sweep runs on one fixed Gaussian approximation, whose XᵀWX is kept, and is accepted or
refused by Metropolis–Hastings. The more of those are accepted, the fewer latent sweeps are made.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from sklearn.utils import gen_batches

from bayesvs._support.memory import require_memory
from bayesvs._support.types import Array
from bayesvs.core.design import Design, Groups
from bayesvs.models.sampler.chains import Chain, Priors, Sampler, empty_gram, gram_cache
from bayesvs.models.sampler.gram_kernels import Gram
from bayesvs.models.sampler.kernels import OWN, SHARE, Output, Posterior
from bayesvs.models.sampler.likelihoods import Likelihood
from bayesvs.models.sampler.rare_kernels import find_rare_columns, move_rare_columns
from bayesvs.models.sampler.weighted_kernels import Point, Quadratic, run_corrected_sweeps, weigh

_COVARIATE_STD, _INTERCEPT_STD = 10.0, 1e6  # of their Gaussian priors, in large effects
_APPROACH = 6  # sweeps that bring a chain near the posterior, as Newton's steps would
_CYCLE, _MOST_LATENT = 20, 16  # sweeps; each cycle begins with its latent ones
_STRETCH = 4  # sweeps between two draws of the likelihood's own parameters
_WARM_UP, _GOOD_ACCEPTANCE = 40, 0.6  # after so many sweeps, so good an approximation is kept


@dataclass
class WeightedChain(Chain):
    """A chain that also knows its coefficients, and how it has fared under the approximation."""

    point: Point
    proposed: int = field(default=0, init=False)
    accepted: int = field(default=0, init=False)
    eta_sum: Any = field(default=0.0, init=False)  # over the stretches of proposed sweeps
    stretches: int = field(default=0, init=False)


class WeightedSampler(Sampler):
    """What the chains of one fit share. The intercept is a last column, in a group of its own.

    It and the `covariates`, a mask of the groups, are in every model: with weights that change,
    they cannot be projected out beforehand.
    """

    def __init__(
        self,
        design: Design,
        priors: Priors,
        likelihood: Likelihood,
        covariates: Array,
        intercept: bool,
    ) -> None:
        self._likelihood, self._is_fixed = likelihood, np.append(covariates, True)
        self._latent, self._adapted_at = _CYCLE // 4, -1
        if priors.inclusion is not None:
            priors = priors._replace(inclusion=np.append(priors.inclusion, 0.5))
        super().__init__(_with_column(design, float(intercept)), priors, noise_std=1.0)
        self._start = np.append(self._start, likelihood.start)
        self._rare = find_rare_columns(self._design, np.isfinite(self._posterior.log_odds))

    @property
    def sweep_cost(self) -> float:
        """A sweep also visits every row, and returns to Python often."""
        return super().sweep_cost + 10 * len(self._design.X) + 5000

    def start(self, number: int, rng: np.random.Generator) -> WeightedChain:
        """Return a chain that has come from its own start to where the likelihood is high."""
        first, (n, p) = super().start(number, rng), self._design.X.shape
        point = Point(np.zeros(p), np.zeros(n))
        chain = WeightedChain(first.included, first.state, rng, first.factor, point)
        quadratic, parameters = self._quadratic, chain.state[OWN:]
        for _ in range(_APPROACH):
            self._sweep(chain, self._output(chain, 1), quadratic, correct=False)
            self._likelihood.update(point.eta, parameters, rng)
            quadratic = self._likelihood.expand(point.eta, parameters, cautious=True)
        return chain

    def adapt(self, chains: list[Any]) -> None:
        """Move the approximation to the chains' mean, each time that their length has doubled."""
        if (sweeps := chains[0].sweeps) < 2 * self._adapted_at:
            return
        self._adapted_at = sweeps
        eta = np.mean([chain.point.eta for chain in chains], axis=0)
        parameters = np.median([chain.state[OWN:] for chain in chains], axis=0)
        if proposed := sum(chain.proposed for chain in chains):
            acceptance = sum(chain.accepted for chain in chains) / proposed
            self._latent = self._latent_sweeps(acceptance, eta, parameters)
            if sweeps > _WARM_UP and acceptance > _GOOD_ACCEPTANCE:
                return
            eta = np.mean([chain.eta_sum / chain.stretches for chain in chains], axis=0)
        for chain in chains:
            chain.proposed = chain.accepted = chain.stretches = chain.eta_sum = 0
        quadratic = self._likelihood.expand(eta, parameters, cautious=False)
        self._posterior, self._gram = self._approximate(self._posterior, quadratic)

    def _latent_sweeps(self, acceptance: float, eta: Array, parameters: Array) -> int:
        """Return how many to make in a cycle: more as proposals fail, unless these do worse still.

        Their pace is the share of the latent weights that is information about η.
        """
        latent = self._likelihood.draw_latent(eta, parameters, np.random.default_rng(0))
        if self._quadratic.weight.sum() < acceptance / 10 * latent.weight.sum():
            return 1
        return min(1 + int(_CYCLE * (1 - acceptance) ** 3), _MOST_LATENT)

    def _first_model(self, posterior: Posterior) -> tuple[Posterior, Gram]:
        design, likelihood, sizes = self._design, self._likelihood, self._design.groups.sizes
        is_used = np.isfinite(posterior.log_odds)
        is_fixed, is_free = is_used & self._is_fixed, is_used & ~self._is_fixed
        squares = design.squared_norms / design.n_samples
        widths = np.append(np.full(len(squares) - 1, _COVARIATE_STD), _INTERCEPT_STD)
        ridge = np.where(squares > 0, squares, 1) / (widths * likelihood.covariate_unit) ** 2
        free = squares[is_free.repeat(sizes) & (squares > 0)]
        slots = np.append(0, np.sort(sizes * is_free)[::-1].cumsum())
        posterior = posterior._replace(
            yty=0.0,
            most_columns=slots + sizes @ is_fixed,
            fixed=np.flatnonzero(is_fixed),
            fixed_ridge=ridge[is_fixed.repeat(sizes)],
            log_odds=np.where(is_free, posterior.log_odds, -np.inf),
            candidates=max(int(is_free.sum()), 1),
            noise_unit=1.0,
            noise_floor=0.0,
            slab_unit=float(likelihood.unit**2 / (free.mean() if free.size else 1)),
        )
        quadratic = likelihood.expand(likelihood.guess, likelihood.start, cautious=True)
        return self._approximate(posterior, quadratic)

    def _approximate(self, posterior: Posterior, quadratic: Quadratic) -> tuple[Posterior, Gram]:
        self._quadratic, gram = quadratic, gram_cache(self._design.X, quadratic.weight)
        return self._weighted(posterior, gram, quadratic), gram

    def _weighted(self, posterior: Posterior, gram: Gram, quadratic: Quadratic) -> Posterior:
        """Return the priors of `posterior`, with the sums of squares of a Gaussian likelihood."""
        sums = {
            name: getattr(posterior, name).copy() for name in ("xty", "squared_norms", "blocks")
        }
        posterior = posterior._replace(**sums)
        linear = quadratic.slope + quadratic.weight * quadratic.centre
        weigh(gram, self._design.groups.offsets, linear, posterior)
        return posterior

    def _stretch(self, chain: Any, most: int, sums: Array) -> tuple[Output, int]:
        place = chain.point.eta, chain.state[OWN:], chain.rng
        longest = _STRETCH if self._likelihood.is_learned else _CYCLE
        if not chain.sweeps % longest:
            self._likelihood.update(*place)
        if self._rare.groups.size:
            terms = self._likelihood.terms(chain.state[OWN:])
            model = self._rare, terms, self._posterior.log_odds, self._learned[SHARE]
            move_rare_columns(*model, chain.included, chain.state, chain.point, chain.rng)
        if chain.sweeps % _CYCLE < self._latent:
            out = self._output(chain, 1, sums)
            return out, self._sweep(chain, out, self._likelihood.draw_latent(*place), correct=False)
        out = self._output(chain, min(most, longest - chain.sweeps % longest), sums)
        return out, self._sweep(chain, out, self._quadratic, correct=True)

    def _sweep(self, chain: WeightedChain, out: Output, quadratic: Quadratic, correct: bool) -> int:
        """Fill `out` with sweeps under `quadratic`, and return how many were made."""
        posterior, gram, parameters = self._posterior, self._gram_of(chain), chain.state[OWN:]
        if quadratic is not self._quadratic:  # it lasts one sweep, which asks for a column once
            gram = empty_gram(self._design.X, quadratic.weight, capacity=1)
            posterior = self._weighted(posterior, gram, quadratic)
        model = posterior, gram, quadratic, self._likelihood.terms(parameters), correct
        place = chain.factor, chain.included, chain.state, chain.point
        done, accepted = run_corrected_sweeps(*model, *place, self._learned, out, chain.rng)
        if correct:
            chain.proposed, chain.accepted = chain.proposed + done, chain.accepted + accepted
            chain.eta_sum, chain.stretches = chain.eta_sum + chain.point.eta, chain.stretches + 1
        return done


def _with_column(design: Design, value: float) -> Design:
    """Append a constant column, as a group of its own."""
    (n, p), groups = design.X.shape, design.groups
    require_memory(8 * n * p, f"A dense copy of {n:,} × {p:,} values, which this likelihood needs,")
    X = np.full((n, p + 1), value, order="F")
    for block in gen_batches(p, 256):
        X[:, block] = design.X[:, block]
    longer = Groups(
        np.arange(len(groups) + 1),
        np.append(groups.codes, len(groups)),
        np.append(groups.order, p),
        np.append(groups.offsets, p + 1),
    )
    x_mean, x_scale = np.append(design.x_mean, 0), np.append(design.x_scale, 1)
    return replace(design, X=X, groups=longer, x_mean=x_mean, x_scale=x_scale)
