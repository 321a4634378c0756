"""The proximal operator of a sorted norm, and ADMM steps built on it."""

import math

import numpy as np

from bayesvs._support.jit import kernel
from bayesvs._support.types import Array
from bayesvs.models.lasso.cholesky import cholesky_solve, extend_factor

RELAXATION = 1.6
WIDE = 2  # columns for each row, beyond which the n × n system is the cheaper one


@kernel
def sort_decreasing(order: Array, keys: Array) -> None:
    """Shell's sort, which is quick when `order` is nearly right from the last step."""
    gap = 1
    while gap < order.size // 9:
        gap = 3 * gap + 1
    while gap > 0:
        for i in range(gap, order.size):
            item, j = order[i], i
            while j >= gap and keys[order[j - gap]] < keys[item]:
                order[j] = order[j - gap]
                j -= gap
            order[j] = item
        gap //= 3


@kernel
def shrink(norms: Array, weights: Array, order: Array) -> None:
    """Apply the sorted-ℓ₁ prox to non-negative numbers in place, by pooling adjacent violators."""
    sort_decreasing(order, norms)
    totals, counts, blocks = np.empty(norms.size), np.empty(norms.size), 0
    for i in range(norms.size):
        total, count = norms[order[i]] - weights[i], 1.0
        while blocks > 0 and totals[blocks - 1] * count <= total * counts[blocks - 1]:
            blocks -= 1
            total, count = total + totals[blocks], count + counts[blocks]
        totals[blocks], counts[blocks] = total, count
        blocks += 1
    first = 0
    for block in range(blocks):
        last = first + int(counts[block])
        for i in range(first, last):
            norms[order[i]] = max(totals[block] / counts[block], 0.0)
        first = last


@kernel
def factorise(rows: Array, gram: Array, diagonal: Array, factored: Array, factor: Array) -> bool:
    """Bring the factor of XᵀX + D up to date, or that of I + XD⁻¹Xᵀ if X is wide.

    `rows` is Xᵀ. `factored` is the D of the present factor, whose rows hold until the two differ.
    """
    (k, n), known = rows.shape, 0
    while known < k and diagonal[known] == factored[known]:
        known += 1
    for j in range(k):
        factored[j] = diagonal[j]
    if k <= WIDE * n or known == k:
        for a in range(known, k):
            for b in range(a + 1):
                factor[a, b] = gram[a, b]
            factor[a, a] += diagonal[a]
        return extend_factor(factor, known, k)
    scaled = np.empty((k, n))
    for j in range(k):
        for i in range(n):
            scaled[j, i] = rows[j, i] / diagonal[j]
    product = np.dot(rows.T, scaled)
    for a in range(n):
        for b in range(a + 1):
            factor[a, b] = product[a, b] + (a == b)
    return extend_factor(factor, np.intp(0), n)  # type: ignore[arg-type]


@kernel
def _ridge_step(factor: Array, rows: Array, target: Array, diagonal: Array, coef: Array) -> None:
    """Replace `coef` by (XᵀX + D)⁻¹(Xᵀy + coef); `target` is Xᵀy, or y if X is wide."""
    k, n = rows.shape
    if k <= WIDE * n:
        for j in range(k):
            coef[j] += target[j]
        cholesky_solve(factor, k, coef)
        return
    for j in range(k):
        coef[j] /= diagonal[j]
    residual = np.dot(coef, rows)
    for i in range(n):
        residual[i] = target[i] - residual[i]
    cholesky_solve(factor, n, residual)
    pull = np.dot(rows, residual)
    for j in range(k):
        coef[j] += pull[j] / diagonal[j]


@kernel
def _update_copy(
    coef: Array,
    stretch: Array,
    codes: Array,
    thresholds: Array,
    order: Array,
    rho: float,
    copy: Array,
    dual: Array,
) -> tuple[float, float]:
    """Shrink one copy of `stretch * coef` by the sorted norms of its units; return residuals."""
    point, norms, shrunk = np.empty(coef.size), np.empty(order.size), np.empty(order.size)
    for k in range(order.size):
        norms[k] = 0.0
    for j in range(coef.size):
        point[j] = RELAXATION * (stretch[j] * coef[j] - copy[j]) + copy[j] + dual[j] / rho
        norms[codes[j]] += point[j] * point[j]
    for k in range(order.size):
        norms[k] = shrunk[k] = math.sqrt(norms[k])
    shrink(shrunk, thresholds, order)
    primal_residual = dual_residual = 0.0
    for j in range(coef.size):
        new, norm = math.copysign(shrunk[codes[j]], point[j]), norms[codes[j]]
        if norm > abs(point[j]):  # a unit of one column keeps its cluster's value to the last bit
            new *= abs(point[j]) / norm
        primal_residual = max(primal_residual, abs(stretch[j] * coef[j] - new))
        dual_residual = max(dual_residual, rho * stretch[j] * abs(new - copy[j]))
        copy[j], dual[j] = new, rho * (point[j] - new)
    return primal_residual, dual_residual


@kernel
def admm_steps(
    factor: Array,
    rows: Array,
    target: Array,
    diagonal: Array,
    inertia: float,
    stretch: Array,
    codes: Array,
    units: Array,
    thresholds: Array,
    orders: Array,
    rho: Array,
    coef: Array,
    copies: Array,
    duals: Array,
    steps: int,
    primal_tol: float,
    dual_tol: float,
) -> tuple[int, float, float]:
    """Take up to `steps` steps in place; return their number, and the last two residuals.

    From `stretch` on, an array with two rows has one for the copy that bears the variable penalty
    and one for the copy that bears the group penalty. A copy with ``rho == 0`` is absent.
    """
    step, primal, dual = 0, math.inf, math.inf
    while step < steps and (primal > primal_tol or dual > dual_tol):
        for j in range(coef.size):
            coef[j] *= inertia
            for c in range(2):
                coef[j] += stretch[c, j] * (rho[c] * copies[c, j] - duals[c, j])
        _ridge_step(factor, rows, target, diagonal, coef)
        step, primal, dual = step + 1, 0.0, 0.0
        for c in range(2):
            if rho[c] > 0:
                order = orders[c, : units[c]]
                residuals = _update_copy(
                    coef, stretch[c], codes[c], thresholds[c], order, rho[c], copies[c], duals[c]
                )
                primal, dual = max(primal, residuals[0]), max(dual, residuals[1])
    return step, primal, dual
