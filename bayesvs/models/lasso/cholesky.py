"""A lower Cholesky factor that grows and shrinks in the corner of a larger array.

Rows are taken four at a time where that is possible, which shares the loads among them.
"""

import math

from bayesvs._support.jit import kernel
from bayesvs._support.types import Array


@kernel
def solve_lower(factor: Array, size: int, vector: Array) -> None:
    """Replace the first `size` entries of a vector by L⁻¹ times them."""
    for a in range(0, size - 3, 4):
        s0 = s1 = s2 = s3 = 0.0
        for b in range(a):
            s0 += factor[a, b] * vector[b]
            s1 += factor[a + 1, b] * vector[b]
            s2 += factor[a + 2, b] * vector[b]
            s3 += factor[a + 3, b] * vector[b]
        x0 = (vector[a] - s0) / factor[a, a]
        x1 = (vector[a + 1] - s1 - factor[a + 1, a] * x0) / factor[a + 1, a + 1]
        s2 += factor[a + 2, a] * x0 + factor[a + 2, a + 1] * x1
        x2 = (vector[a + 2] - s2) / factor[a + 2, a + 2]
        s3 += factor[a + 3, a] * x0 + factor[a + 3, a + 1] * x1 + factor[a + 3, a + 2] * x2
        vector[a], vector[a + 1], vector[a + 2] = x0, x1, x2
        vector[a + 3] = (vector[a + 3] - s3) / factor[a + 3, a + 3]
    for a in range(size - size % 4, size):
        total = 0.0
        for b in range(a):
            total += factor[a, b] * vector[b]
        vector[a] = (vector[a] - total) / factor[a, a]


@kernel
def cholesky_solve(factor: Array, size: int, vector: Array) -> None:
    """Replace the first `size` entries of a vector by (LLᵀ)⁻¹ times them."""
    solve_lower(factor, size, vector)
    for a in range(size - 1, size - size % 4 - 1, -1):
        vector[a] = value = vector[a] / factor[a, a]
        for b in range(a):
            vector[b] -= value * factor[a, b]
    for a in range(size - size % 4 - 4, -1, -4):
        x3 = vector[a + 3] / factor[a + 3, a + 3]
        x2 = (vector[a + 2] - factor[a + 3, a + 2] * x3) / factor[a + 2, a + 2]
        x1 = vector[a + 1] - factor[a + 3, a + 1] * x3 - factor[a + 2, a + 1] * x2
        x1 /= factor[a + 1, a + 1]
        x0 = vector[a] - factor[a + 3, a] * x3 - factor[a + 2, a] * x2 - factor[a + 1, a] * x1
        x0 /= factor[a, a]
        vector[a], vector[a + 1], vector[a + 2], vector[a + 3] = x0, x1, x2, x3
        for b in range(a):
            upper = x0 * factor[a, b] + x1 * factor[a + 1, b]
            vector[b] -= upper + x2 * factor[a + 2, b] + x3 * factor[a + 3, b]


@kernel
def extend_factor(factor: Array, known: int, size: int) -> bool:
    """Turn rows `known` to `size` of a matrix into those of its factor; say if it is definite."""
    for first in range(known, size, 4):
        done = first - first % 2 if first + 4 <= size else 0
        for b in range(0, done, 2):
            s0 = s1 = s2 = s3 = t0 = t1 = t2 = t3 = 0.0
            for c in range(b):
                u, v = factor[b, c], factor[b + 1, c]
                s0, t0 = s0 + factor[first, c] * u, t0 + factor[first, c] * v
                s1, t1 = s1 + factor[first + 1, c] * u, t1 + factor[first + 1, c] * v
                s2, t2 = s2 + factor[first + 2, c] * u, t2 + factor[first + 2, c] * v
                s3, t3 = s3 + factor[first + 3, c] * u, t3 + factor[first + 3, c] * v
            u, v, link = 1 / factor[b, b], 1 / factor[b + 1, b + 1], factor[b + 1, b]
            left, right = (s0, s1, s2, s3), (t0, t1, t2, t3)
            for i in range(4):
                factor[first + i, b] = value = (factor[first + i, b] - left[i]) * u
                factor[first + i, b + 1] = (factor[first + i, b + 1] - right[i] - link * value) * v
        for a in range(first, min(first + 4, size)):
            for b in range(done, a + 1):
                total = factor[a, b]
                for c in range(b):
                    total -= factor[a, c] * factor[b, c]
                if b == a and not total > 0:
                    return False
                factor[a, b] = total / factor[b, b] if b < a else math.sqrt(total)
    return True


@kernel
def drop_from_factor(factor: Array, size: int, leaving: int) -> None:
    """Remove a row, so that `size` are left, and restore the triangle by Givens rotations."""
    for a in range(leaving, size):
        for b in range(a + 2):
            factor[a, b] = factor[a + 1, b]
    for a in range(leaving, size):
        length = math.hypot(factor[a, a], factor[a, a + 1])
        cos, sin = factor[a, a] / length, factor[a, a + 1] / length
        for b in range(a, size):
            left, right = factor[b, a], factor[b, a + 1]
            factor[b, a], factor[b, a + 1] = cos * left + sin * right, cos * right - sin * left
