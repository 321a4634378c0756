"""Gibbs updates for the Bayesian group lasso with a spike, and the Dirichlet-Laplace prior."""

import math

import numpy as np

from bayesvs._support.jit import kernel
from bayesvs._support.types import Array

NOISE_SHAPE = NOISE_RATE = 0.1  # of BGLSS's inverse-gamma prior on σ²
_OVERSHOOT = 1.5


@kernel
def inverse_gaussian(mean: float, shape: float, normal: float, uniform: float) -> float:
    """Draw as Michael, Schucany and Haas do, in a form that does not cancel when mean ≫ shape."""
    half = mean * normal**2 / (2 * shape)
    ratio = 1 + half + math.sqrt(half * (half + 2))
    return mean / ratio if uniform * (1 + ratio) <= ratio else mean * ratio


@kernel
def dirichlet_laplace_variances(coef: Array, rng: np.random.Generator) -> Array:
    """Draw the prior variance ψδ² of each β/σ, for a = ½: δ with ψ integrated out, and then ψ."""
    p = coef.size
    normal, uniform, variances = rng.standard_normal(2 * p), rng.random(2 * p), np.empty(p)
    for j in range(p):
        size = max(abs(coef[j]), 1e-12)
        scale = inverse_gaussian(math.sqrt(2 * size), 2 * size, normal[j], uniform[j])
        variances[j] = scale**2 / inverse_gaussian(scale / size, 1.0, normal[p + j], uniform[p + j])
    return variances


@kernel
def aligned_empty(size: int) -> Array:
    """Return single-precision room that starts a cache line, so that no vector straddles two."""
    room = np.empty(size + 16, np.float32)
    return room[16 - np.int64(room.ctypes.data) % 64 // 4 :][:size]


@kernel
def _pull_in_turn(
    columns: Array, cosines: Array, residual: Array, moves: Array, gains: Array, pulls: Array
) -> None:
    """For each unit column x in turn, set pull = xᵀr and take (move + gain · pull) x from r.

    Four columns share each pass over r. Their `cosines` pass on a move to the pulls that follow.
    """
    for j in range(0, len(columns), 4):
        a = b = c = d = np.float32(0)
        for i in range(residual.size):
            a += columns[j, i] * residual[i]
            b += columns[j + 1, i] * residual[i]
            c += columns[j + 2, i] * residual[i]
            d += columns[j + 3, i] * residual[i]
        first = moves[j] + gains[j] * a
        b -= first * cosines[j + 1, 0]
        second = moves[j + 1] + gains[j + 1] * b
        c -= first * cosines[j + 2, 0] + second * cosines[j + 2, 1]
        third = moves[j + 2] + gains[j + 2] * c
        d -= first * cosines[j + 3, 0] + second * cosines[j + 3, 1] + third * cosines[j + 3, 2]
        fourth = moves[j + 3] + gains[j + 3] * d
        pulls[j], pulls[j + 1], pulls[j + 2], pulls[j + 3] = a, b, c, d
        for i in range(residual.size):
            residual[i] -= (first * columns[j, i] + second * columns[j + 1, i]) + (
                third * columns[j + 2, i] + fourth * columns[j + 3, i]
            )


@kernel
def relaxed_sweeps(
    columns: Array,
    cosines: Array,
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

    `columns` is Xᵀ in single precision, with its rows divided by their `lengths` and padded to
    fours. `rest` holds n, the sum of squares that `residual` leaves out, and the least σ.
    """
    (n, unfitted, noise_floor), p = rest, coef.size
    scaled, steps, spreads = aligned_empty(residual.size), np.empty(p), np.empty(p)
    moves = np.zeros(len(columns), np.float32)
    gains, pulls = np.zeros_like(moves), np.zeros_like(moves)
    for half in range(2 * draws.shape[0]):
        total = unfitted
        for i in range(residual.size):
            total += residual[i] ** 2
        for j in range(p):
            total += coef[j] ** 2 / variances[j]
        noise = max(math.sqrt(total / (2 * rng.standard_gamma((n + p) / 2))), noise_floor)

        for i in range(residual.size):  # the passes work in units of σ
            scaled[i] = residual[i] / noise
        for j in range(p):
            coef[j] /= noise
            steps[j] = _OVERSHOOT / (lengths[j] ** 2 + 1 / variances[j])
            spreads[j] = math.sqrt((2 - _OVERSHOOT) * steps[j])
            gains[j] = steps[j] * lengths[j] ** 2
        for _ in range(passes):
            normal = rng.standard_normal(p)
            for j in range(p):  # the part of each update that the other columns do not affect
                change = spreads[j] * normal[j] - steps[j] * coef[j] / variances[j]
                coef[j] += change
                moves[j] = change * lengths[j]
            _pull_in_turn(columns, cosines, scaled, moves, gains, pulls)
            for j in range(p):
                coef[j] += steps[j] * lengths[j] * pulls[j]
        for i in range(residual.size):
            residual[i] = noise * scaled[i]
        for j, variance in enumerate(dirichlet_laplace_variances(coef, rng)):
            variances[j] = variance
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
                normal, uniform = rng.standard_normal(), rng.random()
                scales[g] = 1 / inverse_gaussian(mean, rate_squared, normal, uniform)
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
