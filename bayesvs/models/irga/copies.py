"""Columns so alike that IRGA credits one effect to several of them.

The rotation for a split removes its own columns, and with them all that is to be seen of their
copies. Each split that holds a copy therefore takes the others for idle, and claims the effect.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import expit

from bayesvs._support.types import Array
from bayesvs.core.correlations import correlation_rows
from bayesvs.core.design import Design
from bayesvs.core.diagnosis import warn_caller
from bayesvs.core.rivals import CorrelatedColumnsWarning

_ALIKE, _COPIES = 0.7, 0.98  # correlations
_POSSIBLE = 0.04  # an inclusion probability; an effect shared within a split leaves each more
_MOST_NAMED = 5


def overcounted(design: Design, coef: Array, log_odds: Array, noise_std: float) -> list[Array]:
    """Return the sets of alike columns whose fitted values overshoot y, likeliest columns first."""
    residual, found = design.y - design.X @ coef, []
    for columns in _clusters(design, log_odds, _ALIKE):
        fitted = design.X[:, columns] @ coef[columns]
        length = np.linalg.norm(fitted)
        if -(fitted @ residual) > length * max(2 * noise_std, 0.05 * length):
            found.append(columns)
    return found


def gather(labels: Array, clusters: list[Array], room: int) -> Array:
    """Give each cluster a split of its own. Columns for which there is no room get the label −1."""
    labels = labels.copy()
    for columns in clusters:
        labels[columns[:room]], labels[columns[room:]] = labels.max() + 1, -1
    return labels


def warn_of_copies(
    design: Design, names: Array, log_odds: Array, doubled: list[Array], left_out: Array
) -> None:
    """Warn of effects that are counted twice or shared, and of columns that had no room."""
    remedy = "Keep one column of each set, or use SpikeSlabMCMC and its credible_sets()."
    shared = [
        columns
        for columns in _clusters(design, log_odds, _COPIES)
        if expit(log_odds[columns]).sum() > 0.9 and expit(log_odds[columns[1]]) > _POSSIBLE
    ]
    for sets, finding in [
        (doubled, "are correlated and are each credited with one effect, so coef_ overstates it"),
        ([] if doubled else shared, "are duplicates, or nearly so, and share one effect"),
        (
            [left_out] if left_out.size else [],
            "were left out for highly correlated ones",
        ),
    ]:
        if sets:
            listed = "; ".join(_listed(names[columns]) for columns in sets[:_MOST_NAMED])
            warn_caller(f"These columns {finding}: {listed}. {remedy}", CorrelatedColumnsWarning)


def _listed(names: Array) -> str:
    rest = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(f"'{name}'" for name in names[:_MOST_NAMED]) + rest


def _clusters(design: Design, log_odds: Array, correlation: float) -> Iterator[Array]:
    """Yield disjoint sets of two or more columns, each around one that may have an effect."""
    ranked = np.argsort(-log_odds, kind="stable")
    is_free = np.isfinite(log_odds)
    for column, row in correlation_rows(design, ranked[expit(log_odds[ranked]) > _POSSIBLE]):
        is_member = is_free & (np.abs(row) > correlation)
        if is_free[column] and is_member.sum() > 1:
            is_free &= ~is_member
            yield ranked[is_member[ranked]]
