"""Gaussian chains for very many columns, which sweep a random working set of them at a time.

The set holds the model, and each other group g with some chance q_g. Given the set, the posterior
is that of its groups alone, with their prior odds divided by q_g. Drawing the set and sweeping it
in turn is therefore a Gibbs sampler of the whole posterior, whatever the chances are.

Good chances come from *surveys*. One pass over X gives every group's probability of joining a
chain's model or of replacing a member. The chances follow the mean of all surveys so far, and so
change less and less.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import expit

from bayesvs._support.types import Array
from bayesvs.core.design import Design, Groups
from bayesvs.models.sampler.chains import Chain, Priors, Sampler, Sums, fits_whole
from bayesvs.models.sampler.gram_kernels import Gram, given_gram
from bayesvs.models.sampler.kernels import Posterior, survey

_FEW_COLUMNS = 2000
_STAY, _STAYS = 10, 2  # sweeps in one working set; sets between two surveys
_SURE = 60  # a group whose probability is one in so many is in every set
_NEIGHBOURS, _STRANGERS = 100, 30  # columns of a set that are there by correlation; by mere chance
_APPROACH, _SHORT_STAY, _SHORTLIST = 6, 3, 300  # at the start: sets, and their sweeps and columns


def is_wide(design: Design) -> bool:
    """Say whether working sets cost less than all of XᵀX and sweeps over it."""
    n, p = design.X.shape
    return p > max(_FEW_COLUMNS, 2 * n) or not fits_whole(p)


@dataclass
class WideChain(Chain):
    """A chain that also adds up the chances that its surveys ask for."""

    wishes: Any = field(default=0.0, init=False)
    surveys: int = field(default=0, init=False)


class WideSampler(Sampler):
    """What the chains of one fit share. X may have any form: only a working set is made dense."""

    def __init__(self, design: Design, priors: Priors, noise_std: float | None) -> None:
        super().__init__(design, priors, noise_std)
        self._given = priors._replace(inclusion=None), noise_std
        self._groups_per_column = len(design.groups) / design.X.shape[1]

    def start(self, number: int, rng: np.random.Generator) -> WideChain:
        """Return a chain that has come near the posterior, on sets of the most promising groups."""
        included = np.zeros(len(self._design.groups), dtype=bool)
        chain = WideChain(included, self._start.copy(), rng, self._factor(0))
        for step in range(_APPROACH):
            probability, log_odds, _ = self._survey(chain)
            promise = np.where(included, np.inf, np.maximum(log_odds, np.log(probability + 1e-300)))
            size = 3 * included.sum() + 2 + int(_SHORTLIST * self._groups_per_column)
            groups = np.sort(np.argpartition(-promise, min(size, len(promise)) - 1)[:size])
            part, inner = self._enter(chain, groups, np.ones(len(groups)))
            if step:
                part.advance(inner, _SHORT_STAY)
            else:
                part.overfit(inner, number)
            included[groups] = inner.included
        self._note(chain, *self._survey(chain))
        return chain

    def adapt(self, chains: list[Any]) -> None:
        """Set the chances from the surveys of all chains."""
        wishes: Any = sum(chain.wishes for chain in chains) / sum(chain.surveys for chain in chains)
        self._chances = np.minimum(wishes + _STRANGERS / self._design.X.shape[1], 1)
        self._chances[wishes.argmax()] = 1  # so that no set is empty

    def advance(self, chain: Any, sweeps: int) -> Array:
        """Make sweeps of one chain, and return their sums end to end, for `split`.

        Sweeps and surveys both estimate the probabilities without bias. The less often a group is
        in a set, the more its surveys count.
        """
        sums, chances, end = self._no_sums(), self._chances, chain.sweeps + sweeps
        whole = self.split(sums)
        while chain.sweeps < end:
            length, swept = min(_STAYS * _STAY, end - chain.sweeps), np.zeros(len(chances))
            for done in range(0, length, _STAY):
                self._stay(chain, min(_STAY, length - done), whole._replace(conditional=swept))
            surveyed, log_odds, closeness = self._survey(chain)
            probability = chances * swept / length + (1 - chances) * surveyed
            whole.conditional[:] += length * probability
            self._note(chain, np.maximum(probability, surveyed), log_odds, closeness)
        return sums

    def _first_model(self, posterior: Posterior) -> tuple[Posterior, Gram]:
        return posterior, given_gram(np.empty((0, len(posterior.xty))), np.empty(0, dtype=int))

    def _stay(self, chain: Chain, sweeps: int, sums: Sums) -> None:
        """Draw a working set, sweep it, and add to the sums and to the chain's history."""
        is_drawn = chain.rng.random(len(self._chances)) < self._chances
        groups = np.flatnonzero(chain.included | is_drawn)
        part, inner = self._enter(chain, groups, self._chances[groups])
        columns = self._columns(groups).astype(np.int32)
        own = part.split(part.advance(inner, sweeps))
        places: Any
        for total, places, values in zip(sums, (groups, groups, columns), own, strict=True):
            total[places] += values
        chain.included[groups], chain.sweeps = inner.included, inner.sweeps
        chain.states += inner.states
        chain.draws += [(sweep, columns[at], values) for sweep, at, values in inner.draws]

    def _enter(self, chain: Chain, groups: Array, chances: Array) -> tuple[Sampler, Chain]:
        """Return the sampler of a working set, and a chain in it that shares this one's state."""
        design, whole, columns = self._design, self._posterior, self._columns(groups)
        sizes, numbers = design.groups.sizes[groups], np.arange(len(groups))
        offsets = np.append(0, sizes.cumsum())
        layout = Groups(numbers, numbers.repeat(sizes), np.arange(len(columns)), offsets)
        X = np.asfortranarray(design.X[:, columns])
        part = Sampler(replace(design, X=X, groups=layout), *self._given)
        part._learned = self._learned
        part._posterior = part._posterior._replace(
            log_odds=whole.log_odds[groups] - np.log(chances),
            candidates=whole.candidates,
            slab_unit=whole.slab_unit,
        )
        inner = Chain(chain.included[groups], chain.state, chain.rng, part._factor(8))
        inner.sweeps = chain.sweeps
        return part, inner

    def _columns(self, groups: Array) -> Array:
        offsets = self._design.groups.offsets
        sizes = offsets[groups + 1] - offsets[groups]
        return np.arange(sizes.sum()) + (offsets[groups + 1] - sizes.cumsum()).repeat(sizes)

    def _survey(self, chain: Chain) -> tuple[Array, Array, Array]:
        """Return each group's probability, its log odds of joining, and its closeness to members.

        Closeness adds up the fourth powers of the correlations with the probable members.
        """
        design, members = self._design, np.flatnonzero(chain.included)
        columns, groups = self._columns(members), design.groups
        lines = np.ascontiguousarray(design.X[:, columns].T @ design.X)
        place = self._factor(len(columns)), chain.included, chain.state, self._learned
        probability, log_odds = survey(self._posterior, given_gram(lines, columns), *place)
        squares = np.where(design.squared_norms > 0, design.squared_norms, np.inf)
        lines *= lines / squares
        lines /= squares[columns, None]
        closeness = probability[members].repeat(groups.sizes[members]) @ np.square(lines, out=lines)
        return probability, log_odds, np.add.reduceat(closeness, groups.offsets[:-1])

    def _note(self, chain: WideChain, probability: Array, log_odds: Array, close: Array) -> None:
        """Ask for the probable groups, those that the model clearly lacks, and its neighbours."""
        lacking = expit(log_odds) ** 2
        lacking /= max(1, lacking.sum() / (chain.included.sum() + 5))
        neighbours = _NEIGHBOURS * self._groups_per_column * close / max(close.sum(), 1)
        chain.wishes = chain.wishes + _SURE * (probability + lacking) + neighbours
        chain.surveys += 1
