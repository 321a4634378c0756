"""A QR factorisation of the columns in a model, kept up to date as columns come and go.

A Gaussian slab acts as a ridge: column j gains an imagined row that holds √ridge[j]. Q is an
orthonormal basis of the k lengthened columns in the model. It is never formed, so that an update
costs O(kp) whatever the number of rows.
"""

import math
from typing import NamedTuple

from bayesvs._support.jit import kernel
from bayesvs._support.types import Array
from bayesvs.models.sampler.gram_kernels import Gram, gram_column


class Factor(NamedTuple):
    """The coordinates of X and y in the basis Q, and what that basis leaves unexplained."""

    offsets: Array  # group g owns the columns offsets[g]:offsets[g + 1]
    ridge: Array
    columns: Array  # the model, in the order of the basis
    x: Array  # QᵀX, with room for more rows; its part x[:k, columns[:k]] is R
    y: Array  # Qᵀy
    score: Array  # Xᵀ(I − QQᵀ)y
    blocks: Array  # each group's Xᵀ(I − QQᵀ)X without its ridge: lower triangles, row by row


@kernel
def account(factor: Factor, row: int, sign: float) -> None:
    """Take a basis vector's share out of `score` and `blocks` (sign −1), or give it back (+1)."""
    x, y, offsets = factor.x[row], sign * factor.y[row], factor.offsets
    score, blocks = factor.score, factor.blocks
    for j in range(x.size):
        score[j] += y * x[j]
    if blocks.size == x.size:  # no groups: a loop that vectorises
        for j in range(x.size):
            blocks[j] += sign * x[j] * x[j]
        return
    at = 0
    for group in range(offsets.size - 1):
        for i in range(offsets[group], offsets[group + 1]):
            for j in range(offsets[group], i + 1):
                blocks[at] += sign * x[i] * x[j]
                at += 1


@kernel
def append_group(factor: Factor, gram: Gram, group: int, k: int) -> int:
    """Add a group to a model of k columns by Gram–Schmidt steps, and return the new k."""
    for j in range(factor.offsets[group], factor.offsets[group + 1]):
        new, products = factor.x[k], gram_column(gram, j)
        for i in range(new.size):
            new[i] = products[i]
        for row in range(k):
            old, overlap = factor.x[row], factor.x[row, j]
            for i in range(new.size):
                new[i] -= overlap * old[i]
        length = math.sqrt(max(new[j], 0.0) + factor.ridge[j])
        shrink = 1 / length
        for i in range(new.size):
            new[i] *= shrink
        new[j], factor.y[k], factor.columns[k] = length, factor.score[j] * shrink, j
        account(factor, k, -1.0)
        k += 1
    return k


@kernel
def remove_group(factor: Factor, group: int, k: int) -> int:
    """Take a group out of a model of k columns by Givens rotations, and return the new k.

    Its basis vectors end up just beyond the model, so `account` alone can put the group back.
    """
    columns, y, position = factor.columns, factor.y, 0
    while columns[position] != factor.offsets[group]:
        position += 1
    size = factor.offsets[group + 1] - factor.offsets[group]
    for _ in range(size):
        for row in range(position, k - 1):
            j, upper, lower = columns[row + 1], factor.x[row], factor.x[row + 1]
            columns[row], columns[row + 1] = j, columns[row]
            length = math.sqrt(upper[j] * upper[j] + lower[j] * lower[j])
            cos, sin = upper[j] / length, lower[j] / length
            for i in range(upper.size):
                a, b = upper[i], lower[i]
                upper[i], lower[i] = cos * a + sin * b, sin * a - cos * b
            y[row], y[row + 1] = cos * y[row] + sin * y[row + 1], sin * y[row] - cos * y[row + 1]
    for row in range(k - size, k):
        account(factor, row, 1.0)
    return k - size


@kernel
def solve(factor: Factor, k: int, vector: Array) -> None:
    """Replace the first k entries of a vector by R⁻¹ times them."""
    for row in range(k - 1, -1, -1):
        total = vector[row]
        for later in range(row + 1, k):
            total -= factor.x[row, factor.columns[later]] * vector[later]
        vector[row] = total / factor.x[row, factor.columns[row]]


@kernel
def evidence(factor: Factor, variance: float, fit: Array, occam: Array, work: Array) -> None:
    """Write the Bayes factor for adding each group outside the model as ``occam * exp(fit)``.

    With D the group's block plus its ridge and u its score, fit is uᵀD⁻¹u / 2σ², and occam is
    √(|ridge| / |D|), whose logarithm is moved into `fit` if there are groups, lest it underflow.
    """
    offsets, ridge, score, blocks = factor.offsets, factor.ridge, factor.score, factor.blocks
    half = 0.5 / variance
    if blocks.size == score.size:
        for j in range(score.size):
            inverse = 1 / (max(blocks[j], 0.0) + ridge[j])
            fit[j] = half * score[j] * inverse * score[j]
            occam[j] = math.sqrt(ridge[j] * inverse)
        return
    at, whitened = 0, work[-1]
    for group in range(fit.size):  # a Cholesky factor of D, in `work`
        first, fit[group], occam[group] = offsets[group], 0.0, 1.0
        for i in range(offsets[group + 1] - first):
            pivot, value = blocks[at + i], score[first + i]
            for j in range(i):
                entry = blocks[at + j]
                for earlier in range(j):
                    entry -= work[i, earlier] * work[j, earlier]
                work[i, j] = entry = entry * work[j, j]
                pivot -= entry * entry
                value -= entry * whitened[j]
            inverse = 1 / (max(pivot, 0.0) + ridge[first + i])
            work[i, i] = math.sqrt(inverse)
            whitened[i] = value * work[i, i]
            fit[group] += half * whitened[i] ** 2 + 0.5 * math.log(ridge[first + i] * inverse)
            at += i + 1
