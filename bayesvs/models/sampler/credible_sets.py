"""Small sets of correlated columns, each of which holds an effect with a stated probability."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from bayesvs._support.types import Array
from bayesvs.core.correlations import correlation_rows
from bayesvs.core.design import Design

_LARGEST = 100  # members of a set
_RELATED = 0.5  # the least absolute correlation of a member with the set's lead


@dataclass(frozen=True)
class SetFinder:
    """What credible sets are made from. Without groups, each column is a group.

    Attributes
    ----------
    present : sparse array of shape (n_groups, n_draws)
        The models that were drawn.
    probability : ndarray of shape (n_groups,)
    related : dict
        For each group that can lead a set, the most probable first: the groups with a column that
        is correlated with one of its own.
    """

    present: sparse.csr_array
    probability: Array
    related: dict[int, Array]

    @classmethod
    def build(cls, design: Design, draws: sparse.csr_array, probability: Array) -> Self:
        """Prepare from draws of the coefficients, which are in the caller's order."""
        groups, entries = design.groups, draws.tocoo()
        places = groups.codes[entries.col], entries.row
        shape = len(groups), draws.shape[0]
        present = sparse.csr_array((np.ones(entries.nnz, dtype=bool), places), shape)
        owner = groups.codes[groups.order]
        was_drawn = np.diff(present.indptr)[owner] > 0
        leading = np.flatnonzero(was_drawn & (probability[owner] >= 1 / _LARGEST))
        leading = leading[np.argsort(-probability[owner[leading]], kind="stable")]

        related: dict[int, Array] = {}
        for column, correlations in correlation_rows(design, leading):
            lead, found = owner[column], owner[(np.abs(correlations) >= _RELATED) & was_drawn]
            related[lead] = np.union1d(related.get(lead, found), found)
        return cls(present, probability, related)

    def find(self, level: float) -> list[Array]:
        """Return disjoint sets of groups, each of which meets this share of the drawn models."""
        is_free, sets = np.ones(len(self.probability), dtype=bool), []
        for lead, related in self.related.items():
            if is_free[lead] and (members := self._grow(lead, related[is_free[related]], level)):
                sets.append(np.array(sorted(members, key=lambda g: -self.probability[g])))
                is_free[members] = False
        return sets

    def _grow(self, lead: int, candidates: Array, level: float) -> list[int]:
        """Add whichever candidate is in most of the models still missed; give [] if that fails."""
        present, missed = self.present[candidates], np.ones(self.present.shape[1])
        members = [lead]
        if np.count_nonzero(np.bincount(present.indices)) < level * len(missed):
            return []
        while len(members) <= _LARGEST:
            start, end = self.present.indptr[members[-1] : members[-1] + 2]
            missed[self.present.indices[start:end]] = 0
            if len(missed) - missed.sum() >= level * len(missed):
                return members
            members.append(candidates[(present @ missed).argmax()])
        return []
