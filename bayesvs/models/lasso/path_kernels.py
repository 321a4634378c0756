"""The exact lasso path, followed from kink to kink (Osborne, Presnell and Turlach, 2000).

Between kinks the solution is linear in λ, and moves along G⁻¹s for the Gram matrix G and the signs
s of its support. The Cholesky factor of G is updated as columns enter and leave, so correlation
between columns, which slows coordinate descent, costs nothing.
"""

import math

import numpy as np

from bayesvs._support.jit import kernel
from bayesvs._support.types import Array
from bayesvs.models.lasso.cholesky import cholesky_solve, drop_from_factor, solve_lower

_FREE, _ACTIVE, _DEPENDENT = 0, 1, 2


@kernel
def follow_kinks(columns: Array, y: Array, thresholds: Array, path: Array) -> int:
    """Fill the rows of `path`, which are zero, with the minima of ½‖y − Xβ‖² + t‖β‖₁.

    `columns` is Xᵀ, and the thresholds t decrease. Return the number of rows filled, which falls
    short only if ties make the steps cycle.
    """
    p, n = columns.shape
    most = min(n, p)
    held, factor = np.empty((most, n)), np.empty((most, most))
    support, state = np.empty(most, np.intp), np.zeros(p, np.intp)
    coef, signs, direction = np.empty(most), np.empty(most), np.empty(most)
    pull, drift, moved = np.empty(p), np.zeros(p), np.empty(n)
    np.dot(columns, y, pull)
    level, size, done = 0.0, 0, 0
    for j in range(p):
        level = max(level, abs(pull[j]))

    for _ in range(20 * most + 100):
        if size > 0:
            for a in range(size):
                direction[a] = signs[a]
            cholesky_solve(factor, size, direction)
            np.dot(direction[:size], held[:size], moved)
            np.dot(columns, moved, drift)

        step, entering, leaving = level, -1, -1
        for j in range(p):
            for sign in (-1.0, 1.0):
                room, rate = level - sign * pull[j], 1 - sign * drift[j]
                if room < step * rate and rate > 1e-9 and state[j] == _FREE and size < most:
                    step, entering = max(room / rate, 0.0), j
        for a in range(size):
            if direction[a] * signs[a] < 0 and -coef[a] / direction[a] < step:
                step, leaving = max(-coef[a] / direction[a], 0.0), a

        while thresholds[done] >= level - step:
            for a in range(size):
                value = coef[a] + (level - thresholds[done]) * direction[a]
                path[done, support[a]] = value if value * signs[a] > 0 else 0.0
            done += 1
            if done == thresholds.size:
                return done
        level -= step
        for a in range(size):
            coef[a] += step * direction[a]
        for j in range(p):
            pull[j] -= step * drift[j]

        if leaving >= 0:
            for j in range(p):
                if state[j] == _DEPENDENT or j == support[leaving]:
                    state[j] = _FREE
            size -= 1
            for a in range(leaving, size):
                support[a], coef[a], signs[a] = support[a + 1], coef[a + 1], signs[a + 1]
                for i in range(n):
                    held[a, i] = held[a + 1, i]
            drop_from_factor(factor, size, leaving)
        elif entering >= 0:
            for i in range(n):
                held[size, i] = columns[entering, i]
            state[entering] = _DEPENDENT
            if _extend_factor(factor, size, held):
                state[entering], support[size], coef[size] = _ACTIVE, entering, 0.0
                signs[size] = math.copysign(1.0, pull[entering])
                size += 1
    return done


@kernel
def _extend_factor(factor: Array, size: int, held: Array) -> bool:
    """Add a row for the column `held[size]`, and say whether it is independent of the others."""
    row = factor[size]
    np.dot(held[: size + 1], held[size], row[: size + 1])
    solve_lower(factor, size, row)
    remainder = row[size]
    for a in range(size):
        remainder -= row[a] ** 2
    is_independent = remainder > 1e-11 * row[size]
    row[size] = math.sqrt(max(remainder, 0.0))
    return is_independent
