"""Gibbs updates for the Bayesian group lasso with a spike, and the Dirichlet-Laplace prior."""

import math

import numpy as np

from bayesvs._support.jit import kernel
from bayesvs._support.types import Array

NOISE_SHAPE = NOISE_RATE = 0.1  # of BGLSS's inverse-gamma prior on σ²
_OVERSHOOT = 1.5


@kernel
def inverse_gaussian(mean: float, shape: float, rng: np.random.Generator) -> float:
    """Draw as Michael, Schucany and Haas do, in a form that does not cancel when mean ≫ shape."""
    half = mean * rng.standard_normal() ** 2 / (2 * shape)
    ratio = 1 + half + math.sqrt(half * (half + 2))
    return mean / ratio if rng.random() * (1 + ratio) <= ratio else mean * ratio


@kernel
def _variance(size: float, rng: np.random.Generator) -> float:
    """Draw ψδ² given |β|/σ, for a = ½: first δ with ψ integrated out, and then ψ."""
    size = max(size, 1e-12)
    scale = inverse_gaussian(math.sqrt(2 * size), 2 * size, rng)
    return scale**2 / inverse_gaussian(scale / size, 1.0, rng)


@kernel
def dirichlet_laplace_variances(sizes: Array, rng: np.random.Generator) -> Array:
    """Draw the prior variance of each β/σ, given its size."""
    variances = np.empty(sizes.size)
    for j in range(sizes.size):
        variances[j] = _variance(sizes[j], rng)
    return variances


@kernel
def relaxed_sweeps(
    columns: Array,
    lengths: Array,
    residual: Array,
    rest: tuple[int, float, float],
    coef: Array,
    variances: Array,
    draws: Array,
    passes: int,
    rng: np.random.Generator,
) -> None:
    """Fill the rows of `draws` under the Dirichlet-Laplace prior, without a factorisation.

    A sweep draws σ, makes `passes` over β and draws the variances, and does all that twice. The
    update of β_j is Adler's (1981): it overshoots the conditional mean, which keeps the
    distribution as it is, and crosses it faster than a Gibbs update does.

    `columns` is Xᵀ in single precision, with its rows divided by their `lengths`. `rest` holds n,
    the sum of squares that `residual` leaves out, and the least σ.
    """
    (n, unfitted, noise_floor), p = rest, coef.size
    scaled, steps, spreads = np.empty(residual.size, np.float32), np.empty(p), np.empty(p)
    for half in range(2 * draws.shape[0]):
        total = unfitted
        for i in range(residual.size):
            total += residual[i] ** 2
        for j in range(p):
            total += coef[j] ** 2 / variances[j]
            steps[j] = 1 / (lengths[j] ** 2 + 1 / variances[j])
            spreads[j] = math.sqrt(_OVERSHOOT * (2 - _OVERSHOOT) * steps[j])
        noise = max(math.sqrt(total / (2 * rng.standard_gamma((n + p) / 2))), noise_floor)

        for i in range(residual.size):  # the passes work in units of σ
            scaled[i] = residual[i] / noise
        for j in range(p):
            coef[j] /= noise
        for _ in range(passes):
            for j in range(p):
                change = spreads[j] * rng.standard_normal()
                change -= _OVERSHOOT * steps[j] * coef[j] / variances[j]
                pull = np.float32(0)
                for i in range(scaled.size):
                    pull += columns[j, i] * scaled[i]
                change += _OVERSHOOT * steps[j] * lengths[j] * pull
                coef[j] += change
                moved = np.float32(change * lengths[j])
                for i in range(scaled.size):
                    scaled[i] -= moved * columns[j, i]
        for i in range(residual.size):
            residual[i] = noise * scaled[i]
        for j in range(p):
            variances[j] = _variance(abs(coef[j]), rng)
            draws[half // 2, j] = coef[j] = noise * coef[j]


@kernel
def bglss_sweeps(
    columns: Array,
    gram: Array,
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

    `columns` is Xᵀ with orthogonal groups, and `gram` is XᵀX. `scales` holds the t_g, which stay
    fixed if λ² is zero, and `shared` holds σ² and π. Xᵀ(y − Xβ) is kept current, so that a group
    which stays out costs no pass over its columns.
    """
    n, count, pull, total_scale = residual.size, scales.size, np.empty(coef.size), 0.0
    gradient, squares = columns @ residual, np.diag(gram)
    for sweep in range(draws.shape[0]):
        noise, prior_odds = shared[0], math.log((1 - shared[1]) / shared[1])
        included, width, weighted = 0, 0, 0.0
        for g in range(count):
            first, last = np.uint64(offsets[g]), np.uint64(offsets[g + 1])
            log_odds, volume = prior_odds, 1.0
            for j in range(first, last):
                pull[j] = gradient[j] + squares[j] * coef[j]
                growth = 1 + squares[j] * scales[g]
                log_odds += pull[j] ** 2 * scales[g] / (2 * growth * noise)
                if (volume := volume * growth) > 1e100:
                    log_odds, volume = log_odds - math.log(volume) / 2, 1.0
            is_in, norm = rng.random() * (1 + math.exp(-log_odds) * math.sqrt(volume)) < 1, 0.0
            for j in range(first, last):
                value = 0.0
                if is_in:
                    variance = 1 / (squares[j] + 1 / scales[g])
                    value = variance * pull[j] + math.sqrt(variance * noise) * rng.standard_normal()
                change = value - coef[j]
                if change != 0:
                    for i in range(n):
                        residual[i] -= change * columns[j, i]
                    for i in range(gradient.size):
                        gradient[i] -= change * gram[j, i]
                coef[j] = draws[sweep, j] = value
                norm += value**2

            if rate_squared > 0 and is_in:
                mean = math.sqrt(rate_squared * noise / norm)
                scales[g] = 1 / inverse_gaussian(mean, rate_squared, rng)
            elif rate_squared > 0:
                scales[g] = 2 * rng.standard_gamma((last - first + 1) / 2) / rate_squared
            if is_in:
                included += 1
                width += offsets[g + 1] - offsets[g]
                weighted += norm / scales[g]
            total_scale += scales[g]

        for i in range(n):
            weighted += residual[i] ** 2
        shape = NOISE_SHAPE + (n - 1 + width) / 2
        shared[0] = (NOISE_RATE + weighted / 2) / rng.standard_gamma(shape)
        left_out = rng.standard_gamma(1.0 + count - included)
        shared[1] = left_out / (left_out + rng.standard_gamma(1.0 + included))
    return total_scale / draws.shape[0]
