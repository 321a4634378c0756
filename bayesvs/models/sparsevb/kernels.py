"""Coordinate ascent for a mean-field spike-and-slab approximation (Ray and Szabó, Section 4.1).

With d = ‖x‖²/σ² and z = xᵀ(residual without this column)/σ², the slab N(μ, s²) of a column
minimises ½d(μ² + s²) − zμ + KL(N(μ, s²) ‖ prior slab). Minus that minimum is the log Bayes factor
which (17) adds to the prior log odds.
"""

import math
from typing import NamedTuple

from bayesvs._support.jit import kernel
from bayesvs._support.types import Array
from bayesvs.core.column_kernels import column_add, column_dot, column_prefetch

_NEWTON_TOL = 3e-7  # on the error in μ/s left after the last step: about step² · min(λ/√d, 1)
_SATURATED = 9.0  # beyond this many standard deviations, erf is 1 and the normal density is 0


class Factors(NamedTuple):
    """The factors γ N(μ, s²) + (1 − γ) δ₀, one entry per column."""

    mean: Array
    std: Array
    inclusion: Array
    size: Array  # E|θ| in the slab for a Laplace prior, Eθ² for a Gaussian one
    log_std: Array
    entropy: Array  # of the inclusion indicator, in nats
    subtracted: Array  # the γμ that the residual accounts for


@kernel
def laplace_slab(d: float, z: float, rate: float) -> tuple[float, float, float]:
    """Return μ, s and E|θ| of the best Gaussian slab under a Laplace prior: (16), jointly.

    For t = μ/s and f = λφ(t), stationarity in s gives s = 1/(f + √(f² + d)). What remains is the
    increasing equation d t s + λ erf(t/√2) = z, which bracketed Newton steps solve.
    """
    target, root_d = abs(z), math.sqrt(d)
    low = max(target - rate, 0.0) / root_d
    if low > _SATURATED:
        return math.copysign(low / root_d, z), 1 / root_d, low / root_d
    high = target * (0.8 * rate + root_d) / d
    t = max(low, target / (root_d + 0.44 * rate))
    for _ in range(100):
        density = math.exp(-0.5 * t * t) / math.sqrt(2 * math.pi)
        sign = math.erf(t / math.sqrt(2))
        f = rate * density
        q = math.sqrt(f * f + d)
        std = 1 / (f + q)
        excess = d * t * std + rate * sign - target
        step = -excess / (d * std * (1 + t * t * f / q) + 2 * f)
        if step * step * min(rate, root_d) < _NEWTON_TOL * root_d:
            break
        low, high = (low, t) if excess > 0 else (t, high)
        t = t + step if low <= t + step <= high else (low + high) / 2
    # The last step is small enough for Taylor expansions to replace exp and erf.
    standard_size = 2 * density + t * sign + step * (sign + density * step)
    std *= 1 + step * t * f / q
    return math.copysign((t + step) * std, z), std, standard_size * std


@kernel
def sweep(
    X: Array,
    squared_norms: Array,
    residual: Array,
    factors: Factors,
    order: Array,
    prior_log_odds: Array,
    noise_variance: float,
    laplace: bool,
    slab: float,
    binary: bool,
    negligible: float,
) -> tuple[float, float, float]:
    """Update the columns in `order`, and the residual y − X(γμ), in place.

    `slab` is the Laplace rate or the Gaussian variance; `binary` rounds γ to 0 or 1. The residual
    follows a γμ only once that has moved by more than `negligible` standard errors, which spares
    half the work on excluded columns. Returns the largest change in an entropy, the largest move in
    standard errors, and what the neglected moves would take off the squared residual.
    """
    mean, std, inclusion, size, log_std, entropy, subtracted = factors
    precision = 1 / noise_variance
    constant = 0.5 + (math.log(slab * math.sqrt(math.pi / 2)) if laplace else -0.5 * math.log(slab))
    penalty = slab if laplace else 0.5 / slab
    entropy_change = squared_move = lag = 0.0
    for k, j in enumerate(order):
        d = precision * squared_norms[j]
        gradient = column_dot(X, j, residual)
        z = precision * gradient + d * subtracted[j]
        column_prefetch(X, order[min(k + 1, order.size - 1)])
        if laplace:
            mu, s, size[j] = laplace_slab(d, z, slab)
        else:
            variance = 1 / (d + 1 / slab)
            mu, s = variance * z, math.sqrt(variance)
            size[j] = mu * mu + variance
        log_std[j] = math.log(s)
        fit = z * mu - 0.5 * d * (mu * mu + s * s)
        log_odds = prior_log_odds[j] + constant + log_std[j] + fit - penalty * size[j]
        gamma, new_entropy = (1.0 * (log_odds > 0), 0.0) if binary else _bernoulli(log_odds)
        move = gamma * mu - subtracted[j]
        if d * move * move > negligible**2:
            column_add(X, j, -move, residual)
            subtracted[j] = gamma * mu
        else:
            lag += 2 * move * gradient
        entropy_change = max(entropy_change, abs(new_entropy - entropy[j]))
        squared_move = max(squared_move, d * move * move)
        mean[j], std[j], inclusion[j], entropy[j] = mu, s, gamma, new_entropy
    return entropy_change, math.sqrt(squared_move), lag


@kernel
def _bernoulli(log_odds: float) -> tuple[float, float]:
    """Return the probability and the entropy, accurate at any log odds."""
    distance = min(abs(log_odds), 700.0)
    odds = math.exp(-distance)
    smaller = odds / (1 + odds)
    log1p = (
        math.log1p(odds) if odds > 1e-2 else odds * (1 - odds * (1 / 2 - odds * (1 / 3 - odds / 4)))
    )
    return (1 - smaller if log_odds > 0 else smaller), log1p + distance * smaller


@kernel
def totals(factors: Factors, squared_norms: Array) -> tuple[float, float, float, float]:
    """Return Σγ, Σγ·size, Σ‖x‖² Var θ, and the entropy less its constant per slab."""
    mean, std, inclusion, size, log_std, entropy, _ = factors
    count = total_size = variance = total_entropy = 0.0
    for j in range(mean.size):
        gamma = inclusion[j]
        count += gamma
        total_size += gamma * size[j]
        variance += squared_norms[j] * gamma * (std[j] ** 2 + (1 - gamma) * mean[j] ** 2)
        total_entropy += entropy[j] + gamma * log_std[j]
    return count, total_size, variance, total_entropy
