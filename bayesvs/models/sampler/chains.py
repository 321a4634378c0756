"""Markov chains of the slot sampler: their set-up, their memory, and what they record."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import expit, logit
from sklearn.utils import gen_batches

from bayesvs._support.memory import require_memory
from bayesvs._support.types import Array
from bayesvs.core.design import Design
from bayesvs.models.sampler.factor_kernels import Factor
from bayesvs.models.sampler.gram_kernels import Gram, given_gram
from bayesvs.models.sampler.kernels import NOISE, SIZE, SPARE, Output, Posterior, run_sweeps

_GRAM_BYTES = 2**28
_BLOCK = 2**23  # entries of a compact or sparse X that are made dense at a time
_WORK_PER_CALL = 2e9  # multiplications between two chances for Ctrl-C
_DENSE_SWEEPS = 1000  # after each such stretch, the stored draws get sparser
_START_NOISE = [1.0, 0.3, 0.3, 0.1]  # as fractions of the noise with no column in the model
_HOLD = 5  # sweeps at that noise level


class Priors(NamedTuple):
    """The hyperparameters w and ψ of the spike and slab. One that is None is sampled."""

    inclusion: Array | None
    slab_variance: float | None


class Sums(NamedTuple):
    """The sums of `Output`, with a group or column at each place of the last axis."""

    conditional: Array
    visits: Array
    coef: Array


@dataclass
class Chain:
    """Where a chain stands, with its own random numbers and workspace, and its history."""

    included: Array
    state: Array
    rng: np.random.Generator
    factor: Factor
    sweeps: int = field(default=0, init=False)
    #: Its own cache, if the sampler's is one that changes, with the sampler's that it copies.
    cache: tuple[Gram, Gram] | None = field(default=None, init=False)
    states: list[Array] = field(default_factory=list, init=False)
    #: For each stretch of sweeps: the number of its first, and the stored columns and values.
    draws: list[tuple[int, Array, Array]] = field(default_factory=list, init=False)


class Sampler:
    """What the chains of one Gaussian fit share. A `noise_std` of None is sampled."""

    def __init__(self, design: Design, priors: Priors, noise_std: float | None) -> None:
        self._design = design
        self._posterior, self._gram = self._first_model(gaussian_posterior(design, priors))
        posterior, given = self._posterior, (noise_std, priors.slab_variance, priors.inclusion)
        self._learned = np.array([value is None for value in given])
        share = 1 / (posterior.candidates + 1)
        if priors.inclusion is not None:
            share = expit(posterior.log_odds).sum() / posterior.candidates
        noise_variance = noise_std**2 if noise_std else posterior.noise_unit
        slab_variance = priors.slab_variance or posterior.slab_unit
        self._start = np.array([noise_variance, slab_variance, share, 0, 1])

    @property
    def sweep_cost(self) -> float:
        """A rough price of one sweep, which decides how many cost next to nothing."""
        return self._design.X.shape[1] ** 2

    def start(self, number: int, rng: np.random.Generator) -> Chain:
        """Return a chain at its own start."""
        included = np.zeros(len(self._design.groups), dtype=bool)
        chain = Chain(included, self._start.copy(), rng, self._factor(8))
        self.overfit(chain, number)
        return chain

    def overfit(self, chain: Chain, number: int) -> None:
        """Run a chain at a noise level that is held too low, unless it is the first of four.

        The chains then come to the posterior both from the empty model and from overfitted ones.
        """
        if (fraction := _START_NOISE[number % len(_START_NOISE)]) < 1:
            chain.state[NOISE], left = fraction**2 * self._posterior.noise_unit, _HOLD
            while left:
                out = self._output(chain, left)
                left -= self._gibbs(chain, out, self._learned & [False, True, True])
            if not self._learned[NOISE]:
                chain.state[NOISE] = self._start[NOISE]

    def adapt(self, chains: list[Chain]) -> None:
        """Tune what the chains share, before each batch of sweeps. Gaussian chains need nothing."""

    def advance(self, chain: Chain, sweeps: int) -> Array:
        """Make sweeps of one chain, and return their sums end to end, for `split`."""
        sums, end = self._no_sums(), chain.sweeps + sweeps
        while chain.sweeps < end:
            out, done = self._stretch(chain, end - chain.sweeps, sums)
            stride = 1 + chain.sweeps // _DENSE_SWEEPS
            kept = slice(-chain.sweeps % stride, done, stride)
            chain.draws.append((chain.sweeps, out.columns[kept].copy(), out.draws[kept].copy()))
            chain.states.append(out.states[:done])
            chain.sweeps += done
        return sums

    def split(self, sums: Array) -> Sums:
        """Return views of the parts of what `advance` gave."""
        groups = len(self._design.groups)
        return Sums(sums[..., :groups], sums[..., groups : 2 * groups], sums[..., 2 * groups :])

    def draws(self, chains: list[Chain], warm_up: int) -> sparse.csr_array:
        """Return the stored draws of the coefficients, in the caller's units and order."""
        design = self._design
        parts = [part for chain in chains for sweep, *part in chain.draws if sweep >= warm_up]
        masks = [(values != 0) & (design.squared_norms[columns] > 0) for columns, values in parts]
        columns, values = (
            np.concatenate([part[i][mask] for part, mask in zip(parts, masks, strict=True)])
            for i in range(2)
        )
        ends = np.concatenate([[0], *(mask.sum(axis=1) for mask in masks)]).cumsum()
        content = values / design.x_scale[columns], design.groups.order[columns], ends
        return sparse.csr_array(content, shape=(len(ends) - 1, design.X.shape[1]))

    def _first_model(self, posterior: Posterior) -> tuple[Posterior, Gram]:
        return posterior, gram_cache(self._design.X)

    def _stretch(self, chain: Chain, most: int, sums: Array) -> tuple[Output, int]:
        """Make up to `most` sweeps in one call of a kernel. Return their record and number."""
        out = self._output(chain, most, sums)
        return out, self._gibbs(chain, out, self._learned)

    def _gibbs(self, chain: Chain, out: Output, learned: Array) -> int:
        place = chain.factor, chain.included, chain.state
        return run_sweeps(self._posterior, self._gram_of(chain), *place, learned, out, chain.rng)

    def _gram_of(self, chain: Chain) -> Gram:
        """Return XᵀWX. A cache that fills as it is used cannot be shared among threads."""
        if (shared := self._gram).is_given:
            return shared
        if chain.cache is None or chain.cache[1] is not shared:
            chain.cache = empty_gram(shared.transposed.T, shared.weights, len(shared.lines)), shared
        return chain.cache[0]

    def _no_sums(self) -> Array:
        return np.zeros(2 * len(self._design.groups) + self._design.X.shape[1])

    def _output(self, chain: Chain, most: int, sums: Array | None = None) -> Output:
        """Make room in the chain's factor for the next sweep. Return a record for up to `most`."""
        n, p = self._design.X.shape
        slots = min(int(chain.state[SIZE] + chain.state[SPARE]), len(chain.included))
        if (needed := self._posterior.most_columns[slots]) > len(chain.factor.y):
            chain.factor = self._factor(int(1.5 * needed))
        room = len(chain.factor.y)
        work = (room + n * (len(self._gram.lines) < p)) * room * p
        length = min(most, 1 + int(_WORK_PER_CALL / work))
        states, columns = np.empty((length, len(chain.state))), np.zeros((length, room), np.int32)
        parts = self.split(self._no_sums() if sums is None else sums)
        return Output(*parts, states, columns, np.zeros((length, room)))

    def _factor(self, rows: int) -> Factor:
        p = self._design.X.shape[1]
        rows = min(rows, p)
        require_memory(8 * rows * p, f"Sampling models of up to {rows:,} of {p:,} columns")
        return Factor(
            offsets=self._design.groups.offsets,
            ridge=np.empty(p),
            columns=np.empty(rows, dtype=np.int64),
            x=np.empty((rows, p)),
            y=np.empty(rows),
            score=np.empty(p),
            blocks=np.empty_like(self._posterior.blocks),
        )


def gaussian_posterior(design: Design, priors: Priors) -> Posterior:
    """Return the sums of squares of a design, with the priors on its scale."""
    X, offsets, sizes = design.X, design.groups.offsets, design.groups.sizes
    is_candidate = np.add.reduceat(design.squared_norms, offsets[:-1]) > 0
    blocks = design.squared_norms
    if (largest := sizes.max()) > 1:
        require_memory(32 * int(sizes @ sizes), f"Sampling groups of up to {largest:,} columns")
        parts = (X[:, first:end] for first, end in pairwise(offsets))
        blocks = np.concatenate([(x.T @ x)[np.tri(x.shape[1], dtype=bool)] for x in parts])
    log_odds = 0.0 if priors.inclusion is None else logit(priors.inclusion)
    return Posterior(
        xty=X.T @ design.y,
        yty=float(design.y @ design.y),
        freedom=float(design.freedom),
        squared_norms=design.squared_norms,
        blocks=blocks,
        most_columns=np.append(0, np.sort(sizes)[::-1].cumsum()),
        fixed=np.empty(0, dtype=np.int64),
        fixed_ridge=np.empty(0),
        log_odds=np.where(is_candidate, log_odds, -np.inf),
        candidates=max(int(is_candidate.sum()), 1),
        noise_unit=design.y_scale**2,
        noise_floor=design.noise_floor**2,
        slab_unit=design.coef_scale**2,
    )


def fits_whole(p: int) -> bool:
    """Say whether all of XᵀX is small enough to keep."""
    return 8 * p * p <= _GRAM_BYTES


def gram_cache(X: Any, weights: Array | None = None) -> Gram:
    """Return all of a small XᵀWX, which costs less at once than in pieces; or an empty cache.

    Weights and the cache need a dense X.
    """
    n, p = X.shape
    capacity = p if fits_whole(p) else min(max(_GRAM_BYTES // (32 * p), n // 32, 1), p)
    require_memory(8 * capacity * p, f"Sampling among {p:,} columns")
    if capacity < p:
        return empty_gram(X, np.ones(n) if weights is None else weights, capacity)
    if not isinstance(X, np.ndarray):
        lines = np.empty((p, p))
        for block in gen_batches(p, max(_BLOCK // n, 1)):
            lines[block] = X[:, block].T @ X
        return given_gram(lines, np.arange(p))
    scaled = X if weights is None else X * np.sqrt(weights)[:, None]
    gram = given_gram(scaled.T @ scaled, np.arange(p))
    return gram if weights is None else gram._replace(transposed=X.T, weights=weights)


def empty_gram(X: Array, weights: Array, capacity: int) -> Gram:
    """Return a cache with room for some columns of XᵀWX."""
    p = X.shape[1]
    counters = (np.zeros(size, dtype=np.int64) for size in (capacity, capacity, 1))
    return Gram(X.T, weights, np.empty((capacity, p)), np.full(p, -1), *counters)
