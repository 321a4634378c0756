"""One sweep of Algorithm 1 of Komodromos et al., for each of the three likelihoods.

The binomial and Poisson kernels read dense columns: the rows of `columns` from ``starts[g]`` on
belong to the group ``order[g]``.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bayesvs._support.jit import kernel
from bayesvs._support.types import Array
from bayesvs.core.column_kernels import column_add, column_dot
from bayesvs.models.gsvb.slab_kernels import (
    RIDGE_STEPS,
    RIDGE_TOL,
    GroupFactors,
    add_linear,
    add_quadratic,
    best_slab,
    block,
    dot,
    expand,
    invert,
    slab_size,
    store_slab,
    update_inclusion,
)

_NEGLIGIBLE = 1e-18  # a group this improbable leaves no trace in the linear predictor
_NEWTON_STEPS, _HALVINGS = 20, 40
_FAINT = 1e-4  # below this, log(1 + u) is three terms of its series
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(12, -1, -1))


class Spectra(NamedTuple):
    """Each group's Gram matrix as Vᵀ diag(values) V, with the V flattened, and its diagonal."""

    values: Array
    vectors: Array
    diagonal: Array


@kernel
def gaussian_sweep(
    X: Any,
    spectra: Spectra,
    factors: GroupFactors,
    order: Array,
    precision: float,
    residual: Array,
    spread: Array,
    axis_variance: Array,
) -> None:
    """Update the groups and the residual y − Xγμ, in the eigenbasis of each Gram matrix.

    `spread` receives each group's Σᵢ Var(xᵢᵀβ), and `axis_variance` the eigenvalues of its Σ.
    """
    score, target = np.empty(factors.mean.size), np.empty(factors.mean.size)
    for k in order:
        first, last = factors.offsets[k], factors.offsets[k + 1]
        m, was = last - first, factors.inclusion[k]
        mean, values = factors.mean[first:last], spectra.values[first:last]
        vectors, variance = block(spectra.vectors, factors, k), axis_variance[first:last]
        scales = spectra.diagonal[first:last] if factors.diagonal else values
        for j in range(m):
            score[j] = column_dot(X, first + j, residual)
        for j in range(m):
            inner = dot(vectors[j], score) + was * values[j] * dot(vectors[j], mean)
            target[j] = precision * inner if values[j] > 0 else 0.0

        size, ridge = factors.size[k], 0.0
        for _ in range(RIDGE_STEPS):
            ridge, total = factors.rate[k] / size, 0.0
            for j in range(m):
                total += (target[j] / (precision * values[j] + ridge)) ** 2
                total += 1 / (precision * scales[j] + ridge)
            previous, size = size, math.sqrt(total)
            if abs(size - previous) <= RIDGE_TOL * size:
                break

        for j in range(m):
            variance[j] = 1 / (precision * scales[j] + ridge)
            target[j] /= precision * values[j] + ridge
        log_det = matched = fitted = trace = 0.0
        for j in range(m):
            matched += (precision * values[j] + ridge) * target[j] ** 2
            fitted += values[j] * target[j] ** 2
            trace += scales[j] * variance[j]
            log_det += math.log(variance[j])
        factors.size[k], factors.log_det[k] = size, log_det
        now = update_inclusion(factors, k, matched - 0.5 * precision * (fitted + trace))
        spread[k] = now * (trace + (1 - now) * fitted)

        for j in range(m):
            new = marginal = 0.0
            for h in range(m):
                new += vectors[h, j] * target[h]
                marginal += vectors[h, j] ** 2 * variance[h]
            if max(was, now) > _NEGLIGIBLE:
                column_add(X, first + j, was * mean[j] - now * new, residual)
            mean[j] = new
            factors.variance[first + j] = variance[j] if factors.diagonal else marginal


@kernel
def gaussian_covariance(spectra: Spectra, factors: GroupFactors, axis_variance: Array) -> None:
    """Fill in the covariance blocks, which the sweeps leave implicit."""
    for k in range(factors.inclusion.size):
        vectors, covariance = (
            block(spectra.vectors, factors, k),
            block(factors.covariance, factors, k),
        )
        for j in range(len(vectors)):
            for h in range(len(vectors)):
                covariance[j, h] = 0.0
            for axis in range(len(vectors)):
                factor = axis_variance[factors.offsets[k] + axis] * vectors[axis, j]
                for h in range(len(vectors)):
                    covariance[j, h] += factor * vectors[axis, h]


@kernel
def explained_squares(spectra: Spectra, factors: GroupFactors, products: Array) -> Array:
    """Return the sum of squares that each group explains of a vector t, given Xᵀt."""
    squares = np.zeros(factors.inclusion.size)
    for k in range(squares.size):
        first, vectors = factors.offsets[k], block(spectra.vectors, factors, k)
        for j in range(len(vectors)):
            if spectra.values[first + j] > 0:
                squares[k] += dot(vectors[j], products[first:]) ** 2 / spectra.values[first + j]
    return squares


@kernel
def _add_moments(factors: GroupFactors, k: int, sign: float, first: Array, second: Array) -> None:
    """Add ± the mean and the covariance of group k's coefficients, spike included."""
    mean, covariance = factors.mean[factors.offsets[k] :], block(factors.covariance, factors, k)
    inclusion = factors.inclusion[k]
    for j in range(first.size):
        first[j] += sign * inclusion * mean[j]
        for h in range(first.size):
            between = (1 - inclusion) * mean[j] * mean[h]
            second[j, h] += sign * inclusion * (covariance[j, h] + between)


@kernel
def binomial_start(
    columns: Array, starts: Array, order: Array, factors: GroupFactors, eta: Array, spread: Array
) -> None:
    """Add the groups' shares of the mean and the variance of the linear predictor."""
    for g, k in enumerate(order):
        m = factors.offsets[k + 1] - factors.offsets[k]
        first, second = np.zeros(m), np.zeros((m, m))
        _add_moments(factors, k, 1.0, first, second)
        add_linear(columns[starts[g] : starts[g] + m], first, eta)
        add_quadratic(columns[starts[g] : starts[g] + m], second, 1.0, spread)


@kernel
def binomial_sweep(
    columns: Array,
    starts: Array,
    order: Array,
    factors: GroupFactors,
    y: Array,
    weights: Array,
    eta: Array,
    spread: Array,
) -> None:
    """Update the groups under the quadratic bound (17), whose curvatures a(tᵢ) are `weights`."""
    score = np.empty(y.size)
    for g, k in enumerate(order):
        present = factors.mean[factors.offsets[k] : factors.offsets[k + 1]]
        m, was = present.size, factors.inclusion[k]
        own = columns[starts[g] : starts[g] + m]
        vectors, squares = np.zeros((4, m)), np.zeros((3, m, m))
        target, gradient, mean, first = vectors[0], vectors[1], vectors[2], vectors[3]
        curvature, covariance, second = squares[0], squares[1], squares[2]

        for i in range(y.size):
            score[i] = y[i] - 0.5 - weights[i] * eta[i]
        expand(own, weights, score, curvature, target)
        for j in range(m):
            pull = dot(curvature[j], present)
            target[j] += was * pull
            gradient[j] = target[j] - pull
        _add_moments(factors, k, -1.0, first, second)
        log_det = best_slab(factors, k, curvature, gradient, mean, covariance)
        store_slab(factors, k, mean, covariance, log_det)

        gain = dot(target, mean)
        for j in range(m):
            gain -= 0.5 * (mean[j] * dot(curvature[j], mean) + dot(curvature[j], covariance[j]))
        if max(was, update_inclusion(factors, k, gain)) > _NEGLIGIBLE:
            _add_moments(factors, k, 1.0, first, second)
            add_linear(own, first, eta)
            add_quadratic(own, second, 1.0, spread)


@kernel
def _exponent(own: Array, mean: Array, covariance: Array, out: Array) -> None:
    """Fill in the log of the slab's moment generating function, xᵢᵀμ + xᵢᵀΣxᵢ/2."""
    for i in range(out.size):
        out[i] = 0.0
    add_linear(own, mean, out)
    add_quadratic(own, covariance, 0.5, out)


@kernel
def fast_exp(x: float) -> float:
    """Return exp(x) to 13 digits, in a form that vectorises, unlike math.exp."""
    twos = np.rint(x * (1 / math.log(2)))
    rest, value = x - twos * math.log(2), 0.0
    for coefficient in _EXP_SERIES:
        value = value * rest + coefficient
    value *= np.int64((np.int32(twos) + 1023) << 52).view(np.float64)
    return 0.0 if x < -708 else math.inf if x > 709 else value


@kernel
def _add_log_mgf(inclusion: float, exponent: Array, sign: float, log_rate: Array) -> None:
    """Add ± log(1 − γ + γ exp(exponent))."""
    log_in, log_out = math.log(inclusion), math.log1p(-inclusion)
    limit, loud = math.log(_FAINT) - log_in, 0
    for i in range(exponent.size):
        loud += exponent[i] > limit
    if inclusion < _FAINT and not loud:  # as for nearly every group
        for i in range(exponent.size):
            u = fast_exp(log_in + exponent[i]) - inclusion
            log_rate[i] += sign * u * (1 - u * (1 / 2 - u / 3))
        return
    for i in range(exponent.size):
        slab = log_in + exponent[i]
        log_rate[i] += sign * (max(slab, log_out) + math.log1p(math.exp(-abs(slab - log_out))))


@kernel
def poisson_start(
    columns: Array, starts: Array, order: Array, factors: GroupFactors, log_rate: Array
) -> None:
    """Add the groups' shares of the log of each row's expected rate."""
    exponent = np.empty(log_rate.size)
    for g, k in enumerate(order):
        mean = factors.mean[factors.offsets[k] : factors.offsets[k + 1]]
        own = columns[starts[g] : starts[g] + mean.size]
        _exponent(own, mean, block(factors.covariance, factors, k), exponent)
        _add_log_mgf(factors.inclusion[k], exponent, 1.0, log_rate)


@kernel
def _rates(log_rate: Array, exponent: Array, out: Array) -> float:
    """Fill in exp(log_rate + exponent), and return its sum."""
    for i in range(out.size):
        out[i] = fast_exp(log_rate[i] + exponent[i])
    total = 0.0
    for i in range(out.size):
        total += out[i]
    return total


@kernel
def poisson_sweep(
    columns: Array, starts: Array, order: Array, factors: GroupFactors, y: Array, log_rate: Array
) -> None:
    """Update the groups by Newton steps on (18), halved until they raise the ELBO."""
    rows = np.zeros((5, y.size))
    exponent, trial, rates, score, zeros = rows[0], rows[1], rows[2], rows[3], rows[4]
    for g, k in enumerate(order):
        present = factors.mean[factors.offsets[k] : factors.offsets[k + 1]]
        m, stored, rate = present.size, block(factors.covariance, factors, k), factors.rate[k]
        own = columns[starts[g] : starts[g] + m]
        vectors, squares = np.empty((3, m)), np.empty((2, m, m))
        counts, gradient, mean = vectors[0], vectors[1], vectors[2]
        curvature, covariance = squares[0], squares[1]

        _exponent(own, present, stored, exponent)
        _add_log_mgf(factors.inclusion[k], exponent, -1.0, log_rate)
        for j in range(m):
            counts[j] = dot(own[j], y)
        without = _rates(log_rate, zeros, rates)
        fit = dot(counts, present) - _rates(log_rate, exponent, rates)

        for _ in range(_NEWTON_STEPS):
            before = fit + 0.5 * factors.log_det[k] - rate * factors.size[k]
            for i in range(y.size):
                score[i] = y[i] - rates[i]
            expand(own, rates, score, curvature, gradient)
            log_det = best_slab(factors, k, curvature, gradient, mean, covariance)
            rise = 0.0
            for _ in range(_HALVINGS):
                _exponent(own, mean, covariance, trial)
                total = _rates(log_rate, trial, rates)
                after = dot(counts, mean) - total
                rise = after + 0.5 * log_det - rate * slab_size(mean, covariance) - before
                if rise >= -1e-12 * (abs(before) + total) > -math.inf:
                    store_slab(factors, k, mean, covariance, log_det)
                    exponent, trial, fit = trial, exponent, after
                    break
                for j in range(m):
                    mean[j] = 0.5 * (mean[j] + present[j])
                    for h in range(m):
                        covariance[j, h] = curvature[j, h] = 0.5 * (covariance[j, h] + stored[j, h])
                log_det = invert(curvature)
            if not rise > 0.1:
                break
        _add_log_mgf(update_inclusion(factors, k, fit + without), exponent, 1.0, log_rate)
