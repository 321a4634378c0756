"""What the data say of the columns that a SLOPE fit uses, once its shrinkage is undone.

A weak effect is shrunk nearly to zero, where slab and spike cannot be told apart. It then stays
shrunk, and what it leaves in the residuals passes for noise and hides further effects.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import linalg

from bayesvs._support.types import Array
from bayesvs.models.bslope.slope.sorted_l1 import SortedNorm

_SPANNED = 1e-8  # a column with less than this share of its variance to itself adds nothing
# The variance inflation beyond which others may replace a column. A group should keep its members.
_INFLATED, _INFLATED_IN_GROUP = 5.0, 20.0


class Evidence(NamedTuple):
    """Least squares on the k columns in use, held against SLOPE's weights.

    Below the k-th weight, the bar of Benjamini and Hochberg, a column stays out of the slab. Above
    the first, Bonferroni's, it is in, however wide a huge effect has made the slab. Between the
    two the model decides. Groups are treated alike.

    Attributes
    ----------
    coef : ndarray of shape (p,)
    columns, groups : ndarray
        What to add to the log odds of the slab: −∞, 0 or ∞.
    """

    coef: Array
    columns: Array
    groups: Array

    @classmethod
    def of(cls, X: Array, y: Array, in_use: Array, penalty: SortedNorm) -> Self:
        """Weigh fewer columns than there are rows, for the objective ½‖y − Xb‖² + `penalty`."""
        used, codes = np.flatnonzero(in_use), penalty.codes[in_use]
        gram = X[:, used].T @ X[:, used]
        lengths = np.sqrt(gram.diagonal())
        correlations = gram / np.outer(lengths, lengths)
        target = y @ X[:, used] / lengths
        bar, limit = penalty.w[0], _INFLATED_IN_GROUP
        if penalty.v[0]:
            bar, limit = penalty.v[len(used) - 1], _INFLATED
        inverse = _without_copies(correlations, target, bar / lengths, limit)
        coef, scores, sure_scores = np.zeros((3, len(in_use)))
        coef[used] = inverse @ target / lengths
        own, free = coef[used] * lengths**2, 1 - len(used) / len(y)

        if penalty.v[0]:
            scores[used] = own * free  # about what the column would have to show to enter afresh
            sure_scores[used] = own / np.sqrt(inverse.diagonal().clip(1))  # as in a t test
        else:
            # Only the length of a group's fitted values is χ-distributed whatever its correlations.
            within = correlations * (codes[:, None] == codes)
            fitted, plain = (np.bincount(codes, own * b)[codes] for b in (within @ own, own))
            ratio = np.sqrt(fitted.clip(0) / np.where(plain > 0, plain, 1))
            scores[used], sure_scores[used] = own * ratio, own * ratio * np.sqrt(free)
            coef[used] *= np.minimum(ratio, 1)

        def clears(scores: Array, column_rank: int, group_rank: int) -> tuple[Array, Array]:
            excess = np.maximum(np.abs(scores) - penalty.v[column_rank], 0)
            groups = penalty.group_terms(excess) / penalty.sizes > penalty.w[group_rank]
            return (excess > 0) & groups[penalty.codes], groups

        possible = clears(scores, len(used) - 1, len(np.unique(codes)) - 1)
        return cls(coef, *map(_log_odds, possible, clears(sure_scores, 0, 0)))


def _log_odds(is_possible: Array, is_certain: Array) -> Array:
    return np.where(is_certain, np.inf, np.where(is_possible, 0.0, -np.inf))


def _without_copies(correlations: Array, target: Array, bars: Array, limit: float) -> Array:
    """Return the inverse, with zeros for each column that others can replace.

    Least squares would give near copies large coefficients that cancel. They are dropped one by
    one, least significant first, until one is left with the whole effect.
    """
    inverse = np.zeros_like(correlations)
    if len(inverse):
        factor, pivots, rank, _ = linalg.lapack.dpstrf(correlations, tol=_SPANNED)
        kept = pivots[:rank] - 1
        inverse[np.ix_(kept, kept)] = linalg.cho_solve((factor[:rank, :rank], False), np.eye(rank))
    while (copies := np.flatnonzero(inverse.diagonal() > limit)).size:
        margins = np.abs(inverse[copies] @ target) / np.sqrt(inverse[copies, copies]) - bars[copies]
        if margins.min() > 0:
            break
        j = copies[margins.argmin()]
        inverse -= np.outer(inverse[j], inverse[j] / inverse[j, j])
        inverse[j] = inverse[:, j] = 0.0
    return inverse
