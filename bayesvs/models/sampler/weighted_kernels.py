"""Sweeps of a weighted Gaussian model that stands in for another likelihood, and its weights."""

import math
from typing import NamedTuple

import numpy as np

from bayesvs._support.jit import kernel
from bayesvs._support.types import Array
from bayesvs.models.sampler.factor_kernels import Factor
from bayesvs.models.sampler.gram_kernels import Gram
from bayesvs.models.sampler.kernels import Output, Posterior, draw_hyperparameters, run_sweeps

_FEWEST_TERMS, _MOST_TERMS = 3, 30  # of a Pólya–Gamma series


class Terms(NamedTuple):
    """The log likelihood of each row at u = η + shift, up to what does not depend on η.

    It is ``linear * u − power * log(1 + exp(u))`` if `spread` is 0, and otherwise Student's
    ``−power * log(1 + u² / spread)``.
    """

    linear: Array
    power: Array
    shift: Array
    spread: float


class Quadratic(NamedTuple):
    """A Gaussian log likelihood for each row: ``slope * d − weight * d² / 2``, d = η − centre."""

    centre: Array
    slope: Array
    weight: Array


class Point(NamedTuple):
    """The coefficients at which a chain stands, and their linear predictor."""

    coef: Array
    eta: Array


@kernel
def run_corrected_sweeps(
    posterior: Posterior,
    gram: Gram,
    quadratic: Quadratic,
    terms: Terms,
    correct: bool,
    factor: Factor,
    included: Array,
    state: Array,
    point: Point,
    learned: Array,
    out: Output,
    rng: np.random.Generator,
) -> tuple[int, int]:
    """Sweep the Gaussian model of `quadratic`. Return the sweeps made, and those accepted.

    A sweep is reversible for that model. So if `correct`, it serves as a Metropolis–Hastings
    proposal for the likelihood `terms`, with only the ratio of the two likelihoods to judge it.
    """
    eta, was_included, old_state = np.empty_like(point.eta), included.copy(), state.copy()
    excess, accepted = _excess(terms, quadratic, point.eta) if correct else 0.0, 0
    for sweep in range(out.states.shape[0]):
        _assign(was_included, included)
        _assign(old_state, state)
        rows = slice(sweep, sweep + 1)
        records = out.states[rows], out.columns[rows], out.draws[rows]
        row = Output(out.conditional, out.visits, out.coef, *records)
        if not run_sweeps(posterior, gram, factor, included, state, learned, row, rng):
            return sweep, accepted
        columns, values = out.columns[sweep], out.draws[sweep]
        _predict(gram.transposed, columns, values, eta)
        proposed = _excess(terms, quadratic, eta) if correct else 0.0
        if math.log(rng.random()) < proposed - excess:
            excess, accepted = proposed, accepted + 1
            _assign(point.eta, eta)
            point.coef.fill(0.0)
            for at in range(values.size):
                point.coef[columns[at]] += values[at]
            continue
        _refuse(included, was_included, point.coef, row)
        _assign(state, old_state)
        k, size = _slab_part(factor.offsets, included, point.coef)
        draw_hyperparameters(posterior, state, learned, k, 0.0, size, rng)
        _assign(out.states[sweep], state)
    return out.states.shape[0], accepted


@kernel
def _assign(target: Array, source: Array) -> None:
    """Copy a vector; a slice assignment would take seconds to compile."""
    for i in range(target.size):
        target[i] = source[i]


@kernel
def _predict(transposed: Array, columns: Array, values: Array, eta: Array) -> None:
    eta.fill(0.0)
    for at in range(values.size):
        column, value = transposed[columns[at]], values[at]
        if value != 0:
            for i in range(eta.size):
                eta[i] += value * column[i]


@kernel
def row_log_likelihood(u: float, linear: float, power: float, spread: float) -> float:
    """Evaluate one row of `Terms`."""
    if spread > 0:
        return -power * math.log1p(u * u / spread)
    return linear * u - power * (max(u, 0.0) + math.log1p(math.exp(-abs(u))))


@kernel
def _excess(terms: Terms, quadratic: Quadratic, eta: Array) -> float:
    """Return the true log likelihood less the Gaussian one."""
    total = 0.0
    for i in range(eta.size):
        u, d = eta[i] + terms.shift[i], eta[i] - quadratic.centre[i]
        total += row_log_likelihood(u, terms.linear[i], terms.power[i], terms.spread)
        total -= d * (quadratic.slope[i] - 0.5 * quadratic.weight[i] * d)
    return total


@kernel
def _refuse(included: Array, was_included: Array, coef: Array, row: Output) -> None:
    """Put the old model in place of the proposed one, in the chain and in its record.

    The sums keep the proposal's conditional means less its draws. That difference has mean zero,
    so they stay unbiased.
    """
    for group in range(included.size):
        change = int(was_included[group]) - int(included[group])
        row.conditional[group] += change
        row.visits[group] += change
        included[group] = was_included[group]
    columns, values, filled = row.columns[0], row.draws[0], 0
    for at in range(values.size):
        row.coef[columns[at]] -= values[at]
        values[at] = 0.0
    for j in range(coef.size):
        if coef[j] != 0:
            row.coef[j] += coef[j]
            columns[filled], values[filled] = j, coef[j]
            filled += 1


@kernel
def _slab_part(offsets: Array, included: Array, coef: Array) -> tuple[int, float]:
    """Return the number of coefficients in the slab, and the sum of their squares."""
    k, size = 0, 0.0
    for group in range(included.size):
        if included[group]:
            for j in range(offsets[group], offsets[group + 1]):
                k, size = k + 1, size + coef[j] ** 2
    return k, size


@kernel
def weigh(gram: Gram, offsets: Array, linear: Array, posterior: Posterior) -> None:
    """Write Xᵀ linear, and the diagonal and the groups' blocks of XᵀWX, in one pass over X."""
    at, weights = 0, gram.weights
    for group in range(offsets.size - 1):
        for j in range(offsets[group], offsets[group + 1]):
            column = gram.transposed[j]
            for other in range(offsets[group], j + 1):
                partner, score, product = gram.transposed[other], 0.0, 0.0
                for i in range(column.size):
                    score += column[i] * linear[i]
                    product += column[i] * partner[i] * weights[i]
                posterior.xty[j], posterior.blocks[at] = score, product
                at += 1
            posterior.squared_norms[j] = posterior.blocks[at - 1]


@kernel
def polya_gamma(shapes: Array, tilts: Array, rng: np.random.Generator) -> Array:
    """Draw PG(b, z) = Σₖ Gamma(b) / (2π²(k − ½)² + z²/2), for any b > 0.

    The leading terms are drawn one by one, and the small remainder as one gamma variable with its
    exact mean and variance.
    """
    draws = np.zeros(shapes.size)
    for i in range(shapes.size):
        z = abs(tilts[i])
        if z < 0.02:  # the closed forms cancel
            mean, variance = 1 / 4 - z * z / 48, 1 / 24 - z * z / 120
        else:
            tanh = math.tanh(z / 2)
            mean, variance = tanh / (2 * z), (2 * tanh - z * (1 - tanh * tanh)) / (4 * z**3)
        for k in range(int(min(_FEWEST_TERMS + z / 3, _MOST_TERMS))):
            scale = 1 / (2 * (math.pi * (k + 0.5)) ** 2 + z * z / 2)
            draws[i] += scale * rng.standard_gamma(shapes[i])
            mean, variance = mean - scale, variance - scale * scale
        draws[i] += variance / mean * rng.standard_gamma(shapes[i] * mean * mean / variance)
    return draws
