"""A warning for the case in which mean-field inclusion probabilities mislead.

Of two nearly interchangeable columns the exact posterior includes one or the other. A product of
independent factors cannot say so: it includes one for sure, and the other hardly at all.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bayesvs._support.types import Array
from bayesvs.core.correlations import correlation_rows
from bayesvs.core.design import Design
from bayesvs.core.diagnosis import warn_caller

CONFIDENT = 0.9
_CORRELATED = 0.8
NEARLY_AS_WELL = np.log(20)  # a likelihood ratio that would leave the rival about 5%
_MOST_TRIED, _MOST_NAMED = 10, 5


class CorrelatedColumnsWarning(UserWarning):
    """A confidently selected column could be swapped for a correlated one at little cost."""


def warn_of_rivals(
    design: Design,
    names: Sequence[Any] | Array,
    coef: Array,
    inclusion: Array,
    score: Array,
    curvature: Array | float,
) -> None:
    """Warn if an excluded group is highly correlated with a confident one, and fits nearly as well.

    Parameters
    ----------
    design : Design
    names : sequence
        Of the groups, which without groups are the columns.
    coef : ndarray of shape (p,)
        On the design's scale.
    inclusion : ndarray of shape (n_groups,)
        NaN for a group that is always included, or is known to have no rival.
    score, curvature : ndarray of shape (n,)
        The first derivative of the log likelihood in the linear predictor, and minus the second.
        For Gaussian noise they are residual/σ² and 1/σ².
    """
    offsets, root = design.groups.offsets, np.sqrt(np.broadcast_to(curvature, score.shape) + 1e-300)

    def block(group: int) -> Array:
        return design.X[:, offsets[group] : offsets[group + 1]]

    def gain(group: int, target: Array) -> float:
        weighted = root[:, None] * block(group)
        solution, _, rank, _ = np.linalg.lstsq(weighted, target)
        return 0.5 * (target @ weighted @ solution - rank * np.log(design.n_samples))

    rivals: dict[int, str] = {}
    for group, other, correlation in _correlated_pairs(design, inclusion):
        if group not in rivals:
            target = score / root + root * (
                block(group) @ coef[offsets[group] : offsets[group + 1]]
            )
            if gain(group, target) - gain(other, target) < NEARLY_AS_WELL:
                rivals[group] = (
                    f"'{names[group]}' by '{names[other]}' (correlation {correlation:.2f})"
                )
    if rivals:
        listed = "; ".join(list(rivals.values())[:_MOST_NAMED])
        rest = f"; and {len(rivals) - _MOST_NAMED} more" if len(rivals) > _MOST_NAMED else ""
        warn_caller(
            f"These selections could be replaced with almost no loss of fit: {listed}{rest}. "
            "These inclusion probabilities overstate the certainty of such a choice. The "
            "samplers share the probability among the rivals: use SpikeSlabMCMC, or for "
            "classes and counts SpikeSlabClassifier and SpikeSlabCounts.",
            CorrelatedColumnsWarning,
        )


def _correlated_pairs(design: Design, inclusion: Array) -> Iterator[tuple[int, int, float]]:
    """Yield a confident group, an excluded one, and the high correlation of a column of each."""
    owner = np.repeat(np.arange(len(inclusion)), design.groups.sizes)
    confident, excluded = np.flatnonzero(inclusion[owner] > CONFIDENT), inclusion[owner] < 0.5
    for column, row in correlation_rows(design, confident):
        high = np.flatnonzero((np.abs(row) > _CORRELATED) & excluded)
        for other in high[np.argsort(-np.abs(row[high]))[:_MOST_TRIED]]:
            yield owner[column], owner[other], row[other]
