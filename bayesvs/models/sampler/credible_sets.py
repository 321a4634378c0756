"""Small sets of correlated columns, each of which holds an effect with a stated probability."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from bayesvs._support.types import Array
from bayesvs.core.correlations import correlation_rows
from bayesvs.core.design import Design

_LARGEST = 100  # members of a set, besides the near copies of its lead
_RELATED = 0.5  # the least absolute correlation of a member with the set's lead
_NEAR_COPY, _COPY = 0.95, 0.9999  # absolute correlations
_PROBES = 8  # draws whose every member may lead a set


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
    closeness : dict or None
        For the same leads, the largest absolute correlation with each of those groups.
    """

    present: sparse.csr_array
    probability: Array
    related: dict[int, Array]
    closeness: dict[int, Array] | None = None

    @classmethod
    def build(cls, design: Design, draws: sparse.csr_array, probability: Array) -> Self:
        """Prepare from draws of the coefficients, which are in the caller's order."""
        groups, entries = design.groups, draws.tocoo()
        places = groups.codes[entries.col], entries.row
        shape = len(groups), draws.shape[0]
        present = sparse.csr_array((np.ones(entries.nnz, dtype=bool), places), shape)
        owner = groups.codes[groups.order]
        was_drawn = np.diff(present.indptr) > 0
        can_lead = was_drawn & (probability >= 1 / _LARGEST)
        # Many copies are each improbable, but nearly every draw holds one of them.
        can_lead[present[:, :: 1 + shape[1] // _PROBES].tocoo().row] = True
        leading = np.flatnonzero(can_lead[owner])
        leading = leading[np.argsort(-probability[owner[leading]], kind="stable")]

        related: dict[int, Array] = {}
        closeness: dict[int, Array] = {}
        for column, correlations in correlation_rows(design, leading):
            lead, largest = (
                owner[column],
                np.maximum.reduceat(abs(correlations), groups.offsets[:-1]),
            )
            if lead in related:
                largest[related[lead]] = np.maximum(largest[related[lead]], closeness[lead])
            related[lead] = np.flatnonzero(largest >= np.where(was_drawn, _RELATED, _COPY))
            closeness[lead] = largest[related[lead]]
        return cls(present, probability, related, closeness)

    def find(self, level: float) -> list[Array]:
        """Return disjoint sets of groups, each of which meets this share of the drawn models."""
        is_free, sets = np.ones(len(self.probability), dtype=bool), []
        for lead in self.related:
            if is_free[lead] and (members := self._grow(lead, is_free, level)):
                sets.append(np.array(sorted(members, key=lambda g: -self.probability[g])))
                is_free[members] = False
        return sets

    def _grow(self, lead: int, is_free: Array, level: float) -> list[int]:
        """Add whichever candidate is in most of the models still missed; give [] if that fails.

        The lead's exact copies come with it: only chance decides which of them were drawn.
        """
        related = self.related[lead]
        closeness = self.closeness[lead] if self.closeness else 1.0 * (related == lead)
        candidates, closeness = related[is_free[related]], closeness[is_free[related]]
        present, missed = self.present[candidates], np.ones(self.present.shape[1])
        if np.count_nonzero(np.bincount(present.indices)) < level * len(missed):
            return []
        is_member = (closeness >= _COPY) & (
            2 * self.probability[candidates] >= self.probability[lead]
        )
        missed[present[np.flatnonzero(is_member)].indices] = 0
        while np.count_nonzero(is_member & (closeness < _NEAR_COPY)) < _LARGEST:
            if len(missed) - missed.sum() >= level * len(missed):
                return candidates[is_member].tolist()
            is_member[best := (present @ missed).argmax()] = True
            missed[present.indices[present.indptr[best] : present.indptr[best + 1]]] = 0
        return []
