"""Gibbs updates for the Bayesian group lasso with a spike, and the Dirichlet-Laplace prior."""

import math

import numpy as np

from bayesvs._support.jit import kernel
from bayesvs._support.types import Array

NOISE_SHAPE = NOISE_RATE = 0.1  # of BGLSS's inverse-gamma prior on σ²


@kernel
def inverse_gaussian(mean: float, shape: float, rng: np.random.Generator) -> float:
    """Draw as Michael, Schucany and Haas do, in a form that does not cancel when mean ≫ shape."""
    half = mean * rng.standard_normal() ** 2 / (2 * shape)
    ratio = 1 + half + math.sqrt(half * (half + 2))
    return mean / ratio if rng.random() * (1 + ratio) <= ratio else mean * ratio


@kernel
def dirichlet_laplace_variances(sizes: Array, rng: np.random.Generator) -> Array:
    """Draw ψδ² given |β|/σ, for a = ½: first δ with ψ integrated out, and then ψ."""
    variances = np.empty(sizes.size)
    for j in range(sizes.size):
        size = max(sizes[j], 1e-12)
        scale = inverse_gaussian(math.sqrt(2 * size), 2 * size, rng)
        variances[j] = scale**2 / inverse_gaussian(scale / size, 1.0, rng)
    return variances


@kernel
def bglss_sweeps(
    columns: Array,
    squares: Array,
    offsets: Array,
    rate_squared: float,
    coef: Array,
    residual: Array,
    scales: Array,
    shared: Array,
    draws: Array,
    rng: np.random.Generator,
) -> float:
    """Make a sweep for each row of `draws`, and return the mean over sweeps of Σ t_g.

    `columns` is Xᵀ with orthogonal groups, and `squares` their squared lengths. `scales` holds the
    t_g, which stay fixed if λ² is zero, and `shared` holds σ² and π.
    """
    n, count, pull, total_scale = residual.size, scales.size, np.empty(coef.size), 0.0
    for sweep in range(draws.shape[0]):
        noise, prior_odds = shared[0], math.log((1 - shared[1]) / shared[1])
        included, width, weighted = 0, 0, 0.0
        for g in range(count):
            first, last, log_odds = offsets[g], offsets[g + 1], prior_odds
            for j in range(first, last):
                total = 0.0
                for i in range(n):
                    total += columns[j, i] * residual[i]
                pull[j] = total + squares[j] * coef[j]
                growth = 1 + squares[j] * scales[g]
                log_odds += (pull[j] ** 2 * scales[g] / (growth * noise) - math.log(growth)) / 2
            is_in, norm = rng.random() * (1 + math.exp(-log_odds)) < 1, 0.0
            for j in range(first, last):
                value = 0.0
                if is_in:
                    variance = 1 / (squares[j] + 1 / scales[g])
                    value = variance * pull[j] + math.sqrt(variance * noise) * rng.standard_normal()
                change = value - coef[j]
                if change != 0:
                    for i in range(n):
                        residual[i] -= change * columns[j, i]
                coef[j] = draws[sweep, j] = value
                norm += value**2

            if rate_squared > 0 and is_in:
                mean = math.sqrt(rate_squared * noise / norm)
                scales[g] = 1 / inverse_gaussian(mean, rate_squared, rng)
            elif rate_squared > 0:
                scales[g] = 2 * rng.standard_gamma((last - first + 1) / 2) / rate_squared
            if is_in:
                included += 1
                width += last - first
                weighted += norm / scales[g]
            total_scale += scales[g]

        for i in range(n):
            weighted += residual[i] ** 2
        shape = NOISE_SHAPE + (n - 1 + width) / 2
        shared[0] = (NOISE_RATE + weighted / 2) / rng.standard_gamma(shape)
        left_out = rng.standard_gamma(1.0 + count - included)
        shared[1] = left_out / (left_out + rng.standard_gamma(1.0 + included))
    return total_scale / draws.shape[0]
