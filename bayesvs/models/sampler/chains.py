"""Markov chains of the slot sampler: their set-up, their memory, and what they record."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from scipy.special import logit

from bayesvs._support.memory import require_memory
from bayesvs._support.types import Array
from bayesvs.core.design import Design
from bayesvs.models.sampler.factor_kernels import Factor
from bayesvs.models.sampler.gram_kernels import Gram
from bayesvs.models.sampler.kernels import NOISE, SIZE, SPARE, Output, Posterior, run_sweeps

_GRAM_BYTES = 2**28
_WORK_PER_CALL = 2e9  # multiplications between two chances for Ctrl-C
_DENSE_SWEEPS = 1000  # after each such stretch, the stored draws get sparser
_START_NOISE = [1.0, 0.3, 0.3, 0.1]  # as fractions of the spread of y
_HOLD = 5  # sweeps at that noise level


@dataclass
class Chain:
    """Where a chain stands, and its history."""

    included: Array
    state: Array
    sweeps: int = 0
    states: list[Array] = field(default_factory=list)
    draws: list[tuple[int, Array, Array]] = field(default_factory=list)  # sweep, columns, values


class Sampler:
    """What the chains of one fit share. Hyperparameters that are None are sampled."""

    def __init__(
        self,
        design: Design,
        inclusion_prior: Array | None,
        slab_variance: float | None,
        noise_std: float | None,
        rng: np.random.Generator,
    ) -> None:
        self._design, self._rng = design, rng
        self._posterior = posterior = _posterior(design, inclusion_prior)
        self._gram = _gram(design.X)
        self._learned = np.array([v is None for v in (noise_std, slab_variance, inclusion_prior)])
        share = 1 / (posterior.candidates + 1)
        if inclusion_prior is not None:
            share = inclusion_prior @ np.isfinite(posterior.log_odds) / posterior.candidates
        noise_variance = (noise_std or design.y_scale) ** 2
        self._start = np.array([noise_variance, slab_variance or posterior.slab_unit, share, 0, 1])
        self._allocate(8)

    def start(self, number: int) -> Chain:
        """Return a chain at its own start.

        The first begins with no column. The others first run at a noise level that is held too
        low, so that they come to the posterior from the side of overfitted models.
        """
        chain = Chain(np.zeros(len(self._design.groups), dtype=bool), self._start.copy())
        if (fraction := _START_NOISE[number % len(_START_NOISE)]) < 1:
            chain.state[NOISE] = (fraction * self._design.y_scale) ** 2
            self.advance(chain, _HOLD, self._learned & [False, True, True])
            if not self._learned[NOISE]:
                chain.state[NOISE] = self._start[NOISE]
        return Chain(chain.included, chain.state)

    def advance(self, chain: Chain, sweeps: int, learned: Array | None = None) -> Array:
        """Make sweeps. Return the sums of conditionals, visits and coefficients, end to end."""
        groups, p = len(chain.included), self._design.X.shape[1]
        sums, end = np.zeros(2 * groups + p), chain.sweeps + sweeps
        learned = self._learned if learned is None else learned
        while chain.sweeps < end:
            slots = min(int(chain.state[SIZE] + chain.state[SPARE]), groups)
            if (needed := self._posterior.most_columns[slots]) > len(self._factor.y):
                self._allocate(int(1.5 * needed))
            room = len(self._factor.y)
            work = (room + len(self._design.y) * (len(self._gram.lines) < p)) * room * p
            length = min(end - chain.sweeps, 1 + int(_WORK_PER_CALL / work))
            states, draws = np.empty((length, len(chain.state))), np.zeros((length, room))
            columns = np.zeros((length, room), dtype=np.int32)
            out = Output(sums[:groups], sums[groups:-p], sums[-p:], states, columns, draws)
            shared = self._posterior, self._gram, self._factor
            done = run_sweeps(*shared, chain.included, chain.state, learned, out, self._rng)
            stride = 1 + chain.sweeps // _DENSE_SWEEPS
            kept = slice(-chain.sweeps % stride, done, stride)
            chain.draws.append((chain.sweeps, columns[kept].copy(), draws[kept].copy()))
            chain.states.append(states[:done])
            chain.sweeps += done
        return sums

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

    def _allocate(self, rows: int) -> None:
        p = self._design.X.shape[1]
        rows = min(rows, p)
        require_memory(8 * rows * p, f"Sampling models of up to {rows:,} of {p:,} columns")
        self._factor = Factor(
            offsets=self._design.groups.offsets,
            ridge=np.empty(p),
            columns=np.empty(rows, dtype=np.int64),
            x=np.empty((rows, p)),
            y=np.empty(rows),
            score=np.empty(p),
            blocks=np.empty_like(self._posterior.blocks),
        )


def _posterior(design: Design, inclusion_prior: Array | None) -> Posterior:
    X, offsets, sizes = design.X, design.groups.offsets, design.groups.sizes
    is_candidate = np.add.reduceat(design.squared_norms, offsets[:-1]) > 0
    blocks = design.squared_norms
    if (largest := sizes.max()) > 1:
        require_memory(32 * int(sizes @ sizes), f"Sampling groups of up to {largest:,} columns")
        parts = np.split(X, offsets[1:-1], axis=1)
        blocks = np.concatenate([(x.T @ x)[np.tri(x.shape[1], dtype=bool)] for x in parts])
    log_odds = 0.0 if inclusion_prior is None else logit(inclusion_prior)
    return Posterior(
        xty=X.T @ design.y,
        yty=float(design.y @ design.y),
        freedom=int(design.freedom),
        squared_norms=design.squared_norms,
        blocks=blocks,
        most_columns=np.append(0, np.sort(sizes)[::-1].cumsum()),
        log_odds=np.where(is_candidate, log_odds, -np.inf),
        candidates=max(int(is_candidate.sum()), 1),
        noise_unit=design.y_scale**2,
        noise_floor=design.noise_floor**2,
        slab_unit=design.coef_scale**2,
    )


def _gram(X: Array) -> Gram:
    """Return an empty cache, or all of a small XᵀX, which costs less at once than in pieces."""
    n, p = X.shape
    capacity = min(max(_GRAM_BYTES // (8 * p), n // 8, 1), p)
    require_memory(8 * capacity * p, f"Sampling among {p:,} columns")
    lines = X.T @ X if capacity == p else np.empty((capacity, p))
    line_of = np.arange(p) if capacity == p else np.full(p, -1)
    return Gram(
        X.T, lines, line_of, *(np.zeros(k, dtype=np.int64) for k in (capacity, capacity, 1))
    )
