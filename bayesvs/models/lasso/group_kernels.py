"""Block coordinate descent for the group lasso, with Anderson acceleration.

The problem is ½ Σ wᵢ (zᵢ − ηᵢ)² + Σ_g (t_g ‖β_g‖ + ½ ρ_g ‖β_g‖²) with η = Zβ. It is known through
the weighted residual w (z − η), which is kept current. Each group's columns are orthogonal, so
that without row weights (an empty array) a block is minimised exactly.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bayesvs._support.jit import kernel
from bayesvs._support.types import Array

_MEMORY = 5  # sweeps between extrapolations


class Blocks(NamedTuple):
    """The groups that descent works on."""

    columns: Array  # Zᵀ, a row for each column
    offsets: Array
    curvature: Array  # Σ w z² for each column, or more
    ridge: Array  # ρ
    unit: Array  # in which each group's violation of optimality is measured


@kernel
def descend(
    blocks: Blocks,
    thresholds: Array,
    weights: Array,
    coef: Array,
    residual: Array,
    tol: float,
    reduction: float,
    max_sweeps: int,
) -> tuple[int, float]:
    """Sweep until the violation is within `tol`, or within `reduction` times its first value.

    Sweeps over all groups alternate with runs over the non-zero ones. Return the number of sweeps
    and the violation met in the last sweep over all groups.
    """
    size, n = coef.size, residual.size
    history, scratch = np.empty((_MEMORY + 1, size + n)), np.empty((3, max(size, n)))
    sweeps, stored, violation = 0, 0, math.inf
    visit_all: Any = np.bool_(True)  # for a literal, numba would compile `_sweep` twice
    while sweeps < max_sweeps:
        if stored > _MEMORY:
            _extrapolate(blocks, thresholds, weights, coef, residual, history)
            stored = 0
        latest = _sweep(blocks, thresholds, weights, coef, residual, visit_all, scratch)
        if sweeps == 0:
            tol = max(tol, reduction * latest)
        sweeps += 1
        if visit_all:
            violation = latest
            if latest <= tol:
                break
        visit_all = latest <= tol or sweeps == 2 or sweeps % 24 == 0
        for j in range(size):
            history[stored, j] = coef[j]
        for i in range(n):
            history[stored, size + i] = residual[i]
        stored += 1
    return sweeps, violation


@kernel
def _sweep(
    blocks: Blocks,
    thresholds: Array,
    weights: Array,
    coef: Array,
    residual: Array,
    visit_all: bool,
    scratch: Array,
) -> float:
    """Update each group in turn, and return the largest violation found before an update."""
    Z, offsets, curvature, ridges, unit = blocks
    pull, step, moved = scratch[0], scratch[1], scratch[2]
    n, worst = residual.size, 0.0
    for g in range(thresholds.size):
        first, last, threshold, ridge = offsets[g], offsets[g + 1], thresholds[g], ridges[g]
        norm = 0.0
        for k in range(first, last):
            norm += coef[k] ** 2
        if norm == 0 and not visit_all:
            continue
        slope, excess = threshold / math.sqrt(norm) if norm > 0 else 0.0, 0.0
        for j in range(np.uint64(first), np.uint64(last)):  # unsigned: no test for a negative index
            total = 0.0
            for i in range(n):
                total += Z[j, i] * residual[i]
            pull[j] = total
            excess += (total - (ridge + slope) * coef[j]) ** 2
        excess = math.sqrt(excess) - (threshold if norm == 0 else 0.0)
        if excess <= 0:
            continue
        worst = max(worst, excess / unit[g])

        while True:
            _block_step(first, last, curvature, pull, coef, threshold, ridge, step)
            if weights.size == 0:
                for k in range(first, last):
                    change = step[k]
                    for i in range(n):
                        residual[i] -= change * Z[k, i]
                break
            # Row weights spoil orthogonality. The step still descends if the curvature along it
            # is under twice that assumed; otherwise assume more.
            assumed, actual = 0.0, 0.0
            for i in range(n):
                moved[i] = 0.0
            for k in range(first, last):
                change = step[k]
                assumed += curvature[k] * change**2
                for i in range(n):
                    moved[i] += change * Z[k, i]
            for i in range(n):
                actual += weights[i] * moved[i] ** 2
            if not actual > 1.6 * assumed > 0:
                for i in range(n):
                    residual[i] -= weights[i] * moved[i]
                break
            for k in range(first, last):
                curvature[k] *= actual / assumed
        for k in range(first, last):
            coef[k] += step[k]
    return worst


@kernel
def _block_step(
    first: int,
    last: int,
    curvature: Array,
    pull: Array,
    coef: Array,
    threshold: float,
    ridge: float,
    step: Array,
) -> None:
    """Store the step to the minimum of ½ Σ dⱼβⱼ² − zᵀβ + t‖β‖, with d = curvature + ρ.

    There βⱼ = zⱼu/(dⱼu + t), and u = ‖β‖ solves Σ zⱼ²/(dⱼu + t)² = 1. The inverse square root of
    that sum is concave in u, so Newton's method climbs to the root from a lower bound.
    """
    for j in range(first, last):
        step[j] = pull[j] + curvature[j] * coef[j]
    norm, most, least = 0.0, 0.0, math.inf
    for j in range(first, last):
        norm += step[j] ** 2
        most, least = max(most, curvature[j] + ridge), min(least, curvature[j] + ridge)
    u = max(math.sqrt(norm) - threshold, 0.0) / most
    if u > 0 and threshold > 0 and least < most * (1 - 1e-12):
        for _ in range(50):
            total, derivative = 0.0, 0.0
            for j in range(first, last):
                inverse = 1 / ((curvature[j] + ridge) * u + threshold)
                total += (step[j] * inverse) ** 2
                derivative += (step[j] * inverse) ** 2 * inverse * (curvature[j] + ridge)
            rise = total * (math.sqrt(total) - 1) / derivative
            u += rise
            if rise <= 1e-7 * u:  # the error that remains is of the order of its square
                break
    for j in range(first, last):
        is_zero = not u > 0 or curvature[j] == 0
        target = 0.0 if is_zero else step[j] * u / ((curvature[j] + ridge) * u + threshold)
        step[j] = target - coef[j]


@kernel
def _extrapolate(
    blocks: Blocks, thresholds: Array, weights: Array, coef: Array, residual: Array, history: Array
) -> None:
    """Move to the affine mix of recent iterates whose steps cancel best, if it is lower."""
    size, system = coef.size, np.empty((_MEMORY, _MEMORY + 1))
    for a in range(_MEMORY):
        for b in range(a + 1):
            total = 0.0
            for j in range(size):
                product = (history[a + 1, j] - history[a, j]) * (history[b + 1, j] - history[b, j])
                total += blocks.curvature[j] * product
            system[a, b] = system[b, a] = total
        system[a, a] *= 1 + 1e-10
        system[a, _MEMORY] = 1.0
    for a in range(_MEMORY):  # Gauss-Jordan elimination
        for b in range(_MEMORY):
            factor = system[b, a] / system[a, a] if b != a else 0.0
            for c in range(a, _MEMORY + 1):
                system[b, c] -= factor * system[a, c]
    total = 0.0
    for a in range(_MEMORY):
        total += system[a, _MEMORY] / system[a, a]
    jump = np.zeros(history.shape[1])
    for a in range(_MEMORY - 1):
        share = system[a, _MEMORY] / system[a, a] / total
        for j in range(jump.size):
            jump[j] += share * (history[a + 1, j] - history[_MEMORY, j])

    rise = 0.0
    for i in range(residual.size):
        change = jump[size + i]
        rise += change * (residual[i] + change / 2) / (weights[i] if weights.size else 1.0)
    for g in range(thresholds.size):
        before, growth = 0.0, 0.0
        for j in range(blocks.offsets[g], blocks.offsets[g + 1]):
            before += coef[j] ** 2
            growth += jump[j] * (2 * coef[j] + jump[j])
        if growth != 0:
            lengths = math.sqrt(before) + math.sqrt(max(before + growth, 0.0))
            rise += growth * (thresholds[g] / lengths + blocks.ridge[g] / 2)
    if rise < 0:  # false for NaN, which a singular system gives
        for j in range(size):
            coef[j] += jump[j]
        for i in range(residual.size):
            residual[i] += jump[size + i]


@kernel
def weighted_squares(columns: Array, weights: Array) -> Array:
    """Return Σ w z² for each row z of `columns`."""
    squares = np.empty(columns.shape[0])
    for j in range(columns.shape[0]):
        total = 0.0
        for i in range(weights.size):
            total += weights[i] * columns[j, i] ** 2
        squares[j] = total
    return squares


@kernel
def some_gradient_norms(columns: Array, offsets: Array, groups: Array, residual: Array) -> Array:
    """Return ‖X_gᵀr‖ for these groups and zero for the others, whose columns are not read."""
    norms = np.zeros(offsets.size - 1)
    for g in groups:
        for j in range(offsets[g], offsets[g + 1]):
            total = 0.0
            for i in range(residual.size):
                total += columns[j, i] * residual[i]
            norms[g] += total**2
        norms[g] = math.sqrt(norms[g])
    return norms
