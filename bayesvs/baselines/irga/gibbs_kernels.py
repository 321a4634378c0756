"""The single-site Gibbs sampler for Gaussian slabs."""

import math
from typing import NamedTuple

import numpy as np

from bayesvs._support.jit import kernel
from bayesvs._support.types import Array
from bayesvs.core.column_kernels import column_add, column_dot

_CERTAIN = 30.0  # above these log odds, the chance of exclusion is summed on the log scale


class Sums(NamedTuple):
    """Sums over sweeps of what each column's full conditional says."""

    included: Array
    excluded: Array
    log_excluded: Array  # the terms too small for `excluded`
    mean: Array


@kernel
def sweeps(
    transposed: Array,
    squared_norms: Array,
    residual: Array,
    coef: Array,
    prior_log_odds: Array,
    slab_variance: Array,
    noise: float,
    noise_law: tuple[float, float, float],
    sums: Sums,
    indicators: Array,
    rng: np.random.Generator,
) -> Array:
    """Sweep once for each row of `indicators`, and fill it in. Return σ² after each sweep.

    With `noise_law` = (a, b, c), 1/σ² is drawn from Ga(a, b + c·RSS); a = 0 keeps it fixed.
    """
    included, excluded, log_excluded, means = sums
    X, (shape, rate, weight) = transposed.T, noise_law
    gain, offset, noises = np.empty(len(coef)), np.empty(len(coef)), np.empty(len(indicators))
    for sweep in range(len(indicators)):
        if sweep == 0 or shape > 0:
            for j in range(len(coef)):
                gain[j] = 1 / (squared_norms[j] + noise / slab_variance[j])
                offset[j] = prior_log_odds[j] + 0.5 * math.log(gain[j] * noise / slab_variance[j])
        half_precision, uniforms = 0.5 / noise, rng.random(len(coef))
        for j in range(len(coef)):
            score = column_dot(X, j, residual) + squared_norms[j] * coef[j]
            mean = gain[j] * score
            log_odds = offset[j] + half_precision * mean * score
            if log_odds > _CERTAIN:
                chance = 1.0
                log_excluded[j] = np.logaddexp(log_excluded[j], -log_odds)
            else:
                odds = math.exp(log_odds)
                against = 1 / (1 + odds)
                chance = odds * against
                excluded[j] += against
            included[j] += chance
            means[j] += chance * mean
            is_in = uniforms[j] < chance
            indicators[sweep, j] = is_in
            if is_in or coef[j] != 0:
                new = mean + math.sqrt(gain[j] * noise) * rng.standard_normal() if is_in else 0.0
                column_add(X, j, coef[j] - new, residual)
                coef[j] = new
        if shape > 0:
            squares = 0.0
            for value in residual:
                squares += value * value
            noise = (rate + weight * squares) / rng.standard_gamma(shape)
        noises[sweep] = noise
    return noises


@kernel
def slide_window(entering: Array, leaving: Array, window: Array, sums: Array) -> None:
    """Move each column's count of inclusions along by some sweeps; sum it and its square."""
    first, second = sums[0], sums[1]
    for sweep in range(len(entering)):
        for j in range(len(window)):
            window[j] += entering[sweep, j] - leaving[sweep, j]
            first[j] += window[j]
            second[j] += window[j] * window[j]
