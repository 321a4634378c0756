"""A Gibbs sampler for the Gaussian spike-and-slab linear model that jumps between rival columns.

A sweep puts each group of the model in a slot, adds a Poisson(c) number of empty slots, and
shuffles them. Each slot in turn is emptied and refilled from its exact conditional, with the
coefficients integrated out: it stays empty with weight c, and takes a group with weight prior
odds × Bayes factor. That is so because e empty slots have probability ∝ cᵉ/e!, and one arrangement
of a given number of slots has probability ∝ e!. Nothing limits the size of the model. The sweep
ends by drawing the coefficients, and then the hyperparameters given those.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bayesvs._support.jit import kernel
from bayesvs._support.types import Array
from bayesvs.models.sampler.factor_kernels import (
    Factor,
    account,
    append_group,
    evidence,
    remove_group,
    solve,
)
from bayesvs.models.sampler.gram_kernels import Gram

NOISE, SLAB, SHARE, SIZE, SPARE = range(5)  # σ², ψ, w, groups in the model, empty slots to come
OWN = 5  # from here on, a state holds the parameters of a likelihood that is not Gaussian
_EMPTY = -1
_RUN = 128  # weights that are added at once, which vectorises
_RESOLUTION = 1e-13  # the least ridge that survives rounding, relative to a squared length
_NEGLIGIBLE = -64.0  # a log weight, relative to the largest


class Posterior(NamedTuple):
    """The data and the priors."""

    xty: Array
    yty: float
    freedom: float
    squared_norms: Array
    blocks: Array  # each group's XᵀX, laid out as in `Factor`
    most_columns: Array  # the most columns in a model of 0, 1, 2, ... groups, with the fixed ones
    fixed: Array  # groups that are in every model, and first in its basis; they fill no slot
    fixed_ridge: Array  # for each of their columns
    log_odds: Array  # −∞ for a group that cannot enter; that of a learned w is added
    candidates: int
    noise_unit: float  # these three are variances
    noise_floor: float
    slab_unit: float


class Output(NamedTuple):
    """Sums over the sweeps, and then a row for each sweep."""

    conditional: Array  # of each group's probability of filling a slot
    visits: Array
    coef: Array  # of the mean given the model
    states: Array
    columns: Array
    draws: Array  # the coefficients of `columns`, padded with zeros


@kernel
def run_sweeps(
    posterior: Posterior,
    gram: Gram,
    factor: Factor,
    included: Array,
    state: Array,
    learned: Array,
    out: Output,
    rng: np.random.Generator,
) -> int:
    """Advance a chain; return the sweeps made, which fall short if `factor` needs more rows."""
    groups = included.size
    log_odds, fit, weights = np.empty(groups), np.empty(groups), np.empty(groups)
    work = _workspace(factor.offsets)
    for sweep in range(out.states.shape[0]):
        count = int(state[SIZE] + state[SPARE])
        if posterior.most_columns[min(count, groups)] > factor.y.size:
            return sweep
        slots = _shuffled_slots(included, count, rng)
        variance = _reset(posterior, factor, state)
        empty = _empty_weight(posterior, state, learned)
        for group in range(groups):
            log_odds[group] = -math.inf if included[group] else posterior.log_odds[group]
        k: Any = np.int64(0)  # for a literal 0, numba would compile the callees twice
        for group in posterior.fixed:
            k = append_group(factor, gram, group, k)
        for slot in range(count - 1, -1, -1):  # in this order, removals need the fewest rotations
            if slots[slot] != _EMPTY:
                k = append_group(factor, gram, slots[slot], k)

        for old in slots:
            k_before = k
            if old != _EMPTY:
                k = remove_group(factor, old, k)
                included[old], log_odds[old] = False, posterior.log_odds[old]
                state[SIZE] -= 1
            evidence(factor, variance, fit, weights, work)
            total = _weigh_slot(log_odds, fit, weights, empty, out.conditional)
            new = _choose(weights, rng.random() * total)
            if new == _EMPTY:
                continue
            included[new], log_odds[new] = True, -math.inf
            state[SIZE] += 1
            out.visits[new] += 1
            if new == old:
                for row in range(k, k_before):
                    account(factor, row, -1.0)
                k = k_before
            else:
                k = append_group(factor, gram, new, k)

        residual, size = _draw_coefficients(posterior, factor, k, variance, out, sweep, rng)
        in_slab = k - posterior.fixed_ridge.size
        draw_hyperparameters(posterior, state, learned, in_slab, residual, size, rng)
        for i in range(state.size):
            out.states[sweep, i] = state[i]
    return out.states.shape[0]


@kernel
def survey(
    posterior: Posterior, gram: Gram, factor: Factor, included: Array, state: Array, learned: Array
) -> tuple[Array, Array]:
    """Look at every slot, as a sweep would, but move nothing.

    Return each group's probability of filling one, and its log odds of joining the model as it is.
    """
    groups = included.size
    log_odds, fit, weights = np.empty(groups), np.empty(groups), np.empty(groups)
    probability, work = np.zeros(groups), _workspace(factor.offsets)
    variance, empty = _reset(posterior, factor, state), _empty_weight(posterior, state, learned)
    k: Any = np.int64(0)
    for group in range(groups):
        log_odds[group] = -math.inf if included[group] else posterior.log_odds[group]
        if included[group]:
            k = append_group(factor, gram, group, k)
    evidence(factor, variance, fit, weights, work)
    joining, spare = np.empty(groups), _spare_rate(posterior, state)
    for group in range(groups):
        joining[group] = fit[group] + log_odds[group] + math.log(weights[group] * spare) - empty
    _weigh_slot(log_odds, fit, weights, empty, probability)
    for group in range(groups):
        probability[group] *= spare  # the mean number of empty slots
    for group in range(groups - 1, -1, -1):
        if included[group]:
            fewer, log_odds[group] = remove_group(factor, group, k), posterior.log_odds[group]
            evidence(factor, variance, fit, weights, work)
            _weigh_slot(log_odds, fit, weights, empty, probability)
            log_odds[group] = -math.inf
            for row in range(fewer, k):
                account(factor, row, -1.0)
    return probability, joining


@kernel
def _workspace(offsets: Array) -> Array:
    widest = 1
    for group in range(offsets.size - 1):
        widest = max(widest, offsets[group + 1] - offsets[group])
    return np.empty((widest + 1, widest))


@kernel
def _empty_weight(posterior: Posterior, state: Array, learned: Array) -> float:
    """Return log c, less the log odds of a learned w, which all groups share."""
    odds = state[SHARE] / (1 - state[SHARE]) if learned[SHARE] else 1.0
    return math.log(_spare_rate(posterior, state) / odds)


@kernel
def _spare_rate(posterior: Posterior, state: Array) -> float:
    """Return c. It may depend on w, which a sweep conditions on, but not on the model."""
    return 1 + 0.5 * state[SHARE] * posterior.candidates


@kernel
def _shuffled_slots(included: Array, count: int, rng: np.random.Generator) -> Array:
    slots, filled = np.empty(count, np.int64), 0
    for group in range(included.size):
        if included[group]:
            slots[filled] = group
            filled += 1
    for slot in range(count):
        if slot >= filled:
            slots[slot] = _EMPTY
        other = int(rng.random() * (slot + 1))
        slots[slot], slots[other] = slots[other], slots[slot]
    return slots


@kernel
def _reset(posterior: Posterior, factor: Factor, state: Array) -> float:
    """Empty the factor and set its ridge. Return σ², raised to what sums of squares can resolve."""
    variance = max(state[NOISE], posterior.noise_floor * posterior.freedom)
    ridge = variance / state[SLAB]
    for j in range(factor.score.size):
        factor.ridge[j] = max(ridge, _RESOLUTION * posterior.squared_norms[j])
        factor.score[j] = posterior.xty[j]
    row = 0
    for group in posterior.fixed:
        for j in range(factor.offsets[group], factor.offsets[group + 1]):
            least = _RESOLUTION * posterior.squared_norms[j]
            factor.ridge[j] = max(variance * posterior.fixed_ridge[row], least)
            row += 1
    for at in range(factor.blocks.size):
        factor.blocks[at] = posterior.blocks[at]
    return variance


@kernel
def _weigh_slot(log_odds: Array, fit: Array, weights: Array, empty: float, sums: Array) -> float:
    """Complete the groups' `weights` for a slot, and add their probabilities to `sums`.

    Return the total weight, with that of staying empty.
    """
    top = empty
    for group in range(fit.size):
        fit[group] += log_odds[group]
        top = max(top, fit[group])
    for group in range(fit.size):
        weights[group] *= _exp(fit[group] - top)
    total = 0.0
    for group in range(fit.size):
        total += weights[group]
    total += math.exp(empty - top)
    scale = 1 / total
    for group in range(fit.size):
        sums[group] += scale * weights[group]
    return total


@kernel
def _choose(weights: Array, target: float) -> int:
    """Return the group at which the weights add up to `target`, if they do."""
    for first in range(0, weights.size, _RUN):
        run, total = weights[first : first + _RUN], 0.0
        for at in range(run.size):
            total += run[at]
        if target >= total:
            target -= total
            continue
        for at in range(run.size):
            target -= run[at]
            if target < 0:
                return first + at
    return _EMPTY


@kernel
def _exp(x: float) -> float:
    """Return exp(x) for x ≤ 0 to nine digits, in a form that vectorises, unlike math.exp."""
    t = max(x, _NEGLIGIBLE) / 512
    high = 1 / 24 + t * (1 / 120 + t * (1 / 720 + t * (1 / 5040)))
    value = 1 + t * (1 + t * (1 / 2 + t * (1 / 6 + t * high)))
    return value**512 if x > _NEGLIGIBLE else 0.0


@kernel
def _draw_coefficients(
    posterior: Posterior,
    factor: Factor,
    k: int,
    variance: float,
    out: Output,
    sweep: int,
    rng: np.random.Generator,
) -> tuple[float, float]:
    """Record a draw β = R⁻¹(Qᵀy + σz) and its mean. Return ‖y − Xβ‖² and the slab's ‖β‖²."""
    draw, mean = out.draws[sweep], np.empty(k)
    residual, size = posterior.yty, 0.0
    for row in range(k):
        noise = math.sqrt(variance) * rng.standard_normal()
        mean[row], draw[row] = factor.y[row], factor.y[row] + noise
        residual += noise**2 - factor.y[row] ** 2
    solve(factor, k, mean)
    solve(factor, k, draw)
    for row in range(k):
        out.columns[sweep, row] = j = factor.columns[row]
        out.coef[j] += mean[row]
        residual -= factor.ridge[j] * draw[row] ** 2
        size += draw[row] ** 2 * (row >= posterior.fixed_ridge.size)
    return max(residual, 0.0), size


@kernel
def draw_hyperparameters(
    posterior: Posterior,
    state: Array,
    learned: Array,
    k: int,
    residual: float,
    size: float,
    rng: np.random.Generator,
) -> None:
    """Update `state`, given k coefficients in the slab whose squares add up to `size`."""
    if learned[NOISE]:  # the half-Cauchy prior is a scale mixture of conjugate ones
        mixing = rng.standard_gamma(1.0) / (1 / state[NOISE] + 1 / posterior.noise_unit)
        drawn = (residual / 2 + mixing) / rng.standard_gamma((posterior.freedom + 1) / 2)
        state[NOISE] = max(drawn, posterior.noise_floor)
    if learned[SLAB]:
        state[SLAB] = (size + posterior.slab_unit) / 2 / rng.standard_gamma((k + 1) / 2)
    if learned[SHARE]:
        inside = rng.standard_gamma(1 + state[SIZE])
        p = posterior.candidates
        state[SHARE] = inside / (inside + rng.standard_gamma(math.sqrt(p) + p - state[SIZE]))
    state[SPARE] = rng.poisson(_spare_rate(posterior, state))
