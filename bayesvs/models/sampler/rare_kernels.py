"""Direct moves for columns that are constant but for a few rows, such as rare indicators.

A few rows make a likelihood that no Gaussian resembles, and their latent weights follow the
coefficient too closely to let it jump. But so few rows are also cheap to evaluate exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesvs._support.jit import kernel
from bayesvs._support.types import Array
from bayesvs.core.design import Design
from bayesvs.models.sampler.kernels import SHARE, SIZE, SLAB
from bayesvs.models.sampler.weighted_kernels import Point, Terms, row_log_likelihood

_MOST_ROWS = 20
_TRIES = 3  # for each column, in one call


class RareColumns(NamedTuple):
    """Rare column k differs from `usual[k]` in `rows[starts[k]:starts[k + 1]]`, by `steps`."""

    groups: Array
    columns: Array
    usual: Array
    starts: Array
    rows: Array
    steps: Array


def find_rare_columns(design: Design, is_candidate: Array) -> RareColumns:
    """Search the candidates that are a group alone. The design's last column is the intercept."""
    X, groups = design.X, np.flatnonzero(is_candidate & (design.groups.sizes == 1))
    usual = np.median(X[: 2 * _MOST_ROWS + 1], axis=0) * X[0, -1]  # only an intercept can absorb it
    differs, columns = usual != X, design.groups.offsets[groups]
    counts = differs.sum(axis=0)[columns]
    is_rare = counts <= min(_MOST_ROWS, len(X) / 2)
    groups, columns, starts = groups[is_rare], columns[is_rare], counts[is_rare].cumsum()
    owners, rows = np.nonzero(differs.T[columns])
    steps = X[rows, columns[owners]] - usual[columns[owners]]
    return RareColumns(groups, columns, usual[columns], np.append(0, starts), rows.copy(), steps)


@kernel
def move_rare_columns(
    rare: RareColumns,
    terms: Terms,
    log_odds: Array,
    learns_share: bool,
    included: Array,
    state: Array,
    point: Point,
    rng: np.random.Generator,
) -> None:
    """Propose for each coefficient the spike or a draw from the slab, with equal probability.

    The intercept moves along, so that the linear predictor changes in the column's few rows only.
    """
    shared = math.log(state[SHARE] / (1 - state[SHARE])) if learns_share else 0.0
    (linear, power, shift, spread), (coef, eta) = terms, point
    for k in range(rare.groups.size):
        group, j = rare.groups[k], rare.columns[k]
        for _ in range(_TRIES):
            enters = rng.random() < 0.5
            value = math.sqrt(state[SLAB]) * rng.standard_normal() if enters else 0.0
            change, growth = value - coef[j], int(enters) - int(included[group])
            if change == 0:
                continue
            log_ratio = growth * (log_odds[group] + shared)
            for at in range(rare.starts[k], rare.starts[k + 1]):
                i = rare.rows[at]
                u, row = eta[i] + shift[i], (linear[i], power[i], spread)
                log_ratio += row_log_likelihood(u + change * rare.steps[at], *row)
                log_ratio -= row_log_likelihood(u, *row)
            if math.log(rng.random()) < log_ratio:
                coef[j], included[group] = value, enters
                coef[-1] -= change * rare.usual[k]
                state[SIZE] += growth
                for at in range(rare.starts[k], rare.starts[k + 1]):
                    eta[rare.rows[at]] += change * rare.steps[at]
