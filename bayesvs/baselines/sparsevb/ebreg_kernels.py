"""A Metropolis chain over sets of columns that keeps their least-squares fit up to date."""

import math
from typing import Any, NamedTuple

import numpy as np

from bayesvs._support.jit import kernel
from bayesvs._support.types import Array
from bayesvs.core.column_kernels import column_add, column_dot

COLLINEAR = 1e-8  # a column with a smaller share of its square outside the model cannot join it


class Chain(NamedTuple):
    """Least squares on the first s entries of `columns`, and the sums over the models visited."""

    columns: Array  # a permutation of all columns
    inverse: Array  # of the model's Gram matrix
    coef: Array
    residual: Array
    visits: Array
    coef_sum: Array


@kernel
def walk(
    transposed: Array,
    chain: Chain,
    s: int,
    steps: int,
    weight: float,
    cost: float,
    has_proposal_ratio: bool,
    spread: float,
    rng: np.random.Generator,
) -> int:
    """Propose `steps` additions or removals, and return the new size s.

    Minus the log posterior is weight · RSS + cost · s + log C(p, s). The sums receive draws from
    N(least squares, spread² × inverse Gram matrix).
    """
    columns, inverse, coef, residual = chain[:4]
    X, p, largest = transposed.T, len(transposed), coef.size
    stay: Any = np.intp(0)  # for a literal 0, numba would compile the callees twice
    slopes = np.empty(largest)
    for _ in range(steps if largest > 1 else 0):
        is_addition = rng.random() < _chance_to_add(s, largest)
        if is_addition:
            k = s + int((p - s) * rng.random())
            x = X[:, columns[k]]
            square = column_dot(X, columns[k], x)
            outside = square - _regress(X, chain, s, x, slopes)
            inner = column_dot(X, columns[k], residual)
            gain = inner * inner / outside if outside > COLLINEAR * square else -math.inf
        else:
            k = int(s * rng.random())
            gain = -(coef[k] ** 2) / inverse[k, k]
        smaller = s if is_addition else s - 1
        if has_proposal_ratio:  # which cancels the binomial coefficients
            factor = (1 - _chance_to_add(smaller + 1, largest)) / _chance_to_add(smaller, largest)
        else:
            factor = (smaller + 1) / (p - smaller)
        if math.log(rng.random()) < weight * gain + (math.log(factor) - cost) * (
            1 if is_addition else -1
        ):
            _tally(X, chain, s, stay, spread, rng)
            if is_addition:
                _add(X, chain, s, k, slopes, outside, inner / outside)
            else:
                _remove(X, chain, s, k)
            s, stay = smaller + is_addition, np.intp(0)
        stay += 1
    _tally(X, chain, s, stay if largest > 1 else steps, spread, rng)
    return s


@kernel
def _chance_to_add(s: int, largest: int) -> float:
    return 1.0 if s == 1 else 0.0 if s == largest else 0.5


@kernel
def _regress(X: Array, chain: Chain, s: int, vector: Array, slopes: Array) -> float:
    """Regress a vector on the model into `slopes`, and return the explained sum of squares."""
    slopes[:s] = 0.0
    explained = 0.0
    for a in range(s):
        inner = column_dot(X, chain.columns[a], vector)
        for b in range(s):
            slopes[b] += chain.inverse[a, b] * inner
        explained += inner * (2 * slopes[a] - chain.inverse[a, a] * inner)
    return explained


@kernel
def _add(
    X: Array, chain: Chain, s: int, k: int, slopes: Array, outside: float, value: float
) -> None:
    columns, inverse, coef, residual = chain[:4]
    columns[s], columns[k] = columns[k], columns[s]
    slopes[s], coef[s] = -1.0, 0.0
    for a in range(s + 1):
        inverse[a, s] = inverse[s, a] = 0.0
    for a in range(s + 1):
        coef[a] -= value * slopes[a]
        column_add(X, columns[a], value * slopes[a], residual)
        for b in range(s + 1):
            inverse[a, b] += slopes[a] * slopes[b] / outside


@kernel
def _remove(X: Array, chain: Chain, s: int, k: int) -> None:
    columns, inverse, coef, residual = chain[:4]
    row, value, last = inverse[k, :s].copy(), coef[k], s - 1
    for a in range(s):
        coef[a] -= value * row[a] / row[k]
        column_add(X, columns[a], value * row[a] / row[k], residual)
        for b in range(s):
            inverse[a, b] -= row[a] * row[b] / row[k]
    columns[k], columns[last], coef[k] = columns[last], columns[k], coef[last]
    for a in range(last):
        inverse[a, k] = inverse[k, a] = inverse[last, last if a == k else a]


@kernel
def _tally(
    X: Array, chain: Chain, s: int, stay: int, spread: float, rng: np.random.Generator
) -> None:
    """Count a model that was kept for `stay` steps; the sum of that many draws is one draw."""
    noise = np.zeros(s)
    if spread > 0:
        _regress(X, chain, s, rng.normal(0.0, 1.0, (X.shape[0],)), noise)
    for a in range(s):
        chain.visits[chain.columns[a]] += stay
        chain.coef_sum[chain.columns[a]] += (
            stay * chain.coef[a] + spread * math.sqrt(stay) * noise[a]
        )
