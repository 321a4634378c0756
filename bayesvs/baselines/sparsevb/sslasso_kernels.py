"""Coordinate ascent for the spike-and-slab lasso, on columns of squared norm n."""

import math
from typing import NamedTuple

from bayesvs._support.jit import kernel
from bayesvs._support.types import Array
from bayesvs.core.column_kernels import column_add, column_dot

_REFRESH = 10  # coordinate steps between updates of θ and σ²


class Noise(NamedTuple):
    """How σ² is treated on one rung."""

    is_estimated: bool
    floor: float  # an estimate below this is replaced by the fallback
    fallback: float


@kernel
def _slab_probability(size: float, theta: float, spike: float, slab: float) -> float:
    if spike == slab:
        return 1.0
    return 1 / (1 + (1 - theta) / theta * spike / slab * math.exp(-size * (spike - slab)))


@kernel
def _rate(size: float, theta: float, spike: float, slab: float) -> float:
    """Return λ*(β), the penalty's slope at a coefficient of this size."""
    return spike + (slab - spike) * _slab_probability(size, theta, spike, slab)


@kernel
def _threshold(n: int, variance: float, theta: float, spike: float, slab: float) -> float:
    """Return Δ, below which a coefficient is set to zero."""
    log_probability = math.log(_slab_probability(0.0, theta, spike, slab))
    rate = _rate(0.0, theta, spike, slab)
    if (rate - slab) ** 2 + 2 * n / variance * log_probability > 0:
        return math.sqrt(-2 * n * variance * log_probability) + variance * slab
    return variance * rate


@kernel
def climb_rung(
    transposed: Array,
    residual: Array,
    coef: Array,
    seen: Array,
    spike: float,
    slab: float,
    theta: float,
    variance: float,
    noise: Noise,
    max_cycles: int,
    tol: float,
) -> tuple[int, float]:
    """Find the mode for one spike rate, in place. Return the number of cycles, and σ².

    The columns that have ever been non-zero (`seen`) are cycled until they settle; then the others
    get one try, and all starts again if one of them enters.
    """
    X, (p, n) = transposed.T, transposed.shape
    threshold = _threshold(n, variance, theta, spike, slab)
    cycles = steps = 0
    size = (coef != 0).sum()
    is_trying_others = False
    while cycles < max_cycles:
        cycles += not is_trying_others
        has_settled = True
        for j in range(p):
            if seen[j] == is_trying_others:
                continue
            old = coef[j]
            z = column_dot(X, j, residual) + n * old
            coef[j] = 0.0
            if abs(z) > threshold:
                shrunk = abs(z) - variance * _rate(abs(old), theta, spike, slab)
                coef[j] = math.copysign(max(shrunk, 0.0), z) / n
            if coef[j] != old:
                column_add(X, j, old - coef[j], residual)
                seen[j] = True
                size += int(coef[j] != 0) - int(old != 0)
                has_settled &= abs(coef[j] - old) <= tol * abs(old)
            if is_trying_others and coef[j] == 0:
                continue
            steps += 1
            if steps % _REFRESH == 0:
                theta = (1 + size) / (1 + 2 * p)
                if noise.is_estimated:
                    variance = column_dot(residual[:, None], 0, residual) / (n + 2)
                    variance = variance if variance >= noise.floor else noise.fallback
                threshold = _threshold(n, variance, theta, spike, slab)
        if has_settled and is_trying_others:
            break
        is_trying_others = has_settled
    return cycles, variance
