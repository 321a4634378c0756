"""Which of the columns at zero a sorted norm cannot hold there."""

import math

import numpy as np

from bayesvs._support.jit import kernel
from bayesvs._support.types import Array
from bayesvs.models.bslope.slope.kernels import sort_decreasing


@kernel
def survivors(norms: Array, weights: Array, share: float) -> Array:
    """Return the positions that the prox for `share` × `weights` leaves non-zero, largest first.

    There may be fewer weights than norms, provided that the surplus norms are zero.
    """
    ranked, count, before = np.empty(norms.size, np.intp), norms.size, -1
    for i in range(count):
        ranked[i] = i
    count *= weights.size > 0
    while count != before and count > 0:  # the last survivor exceeds its own weight
        floor, before, count = share * weights[min(count, weights.size) - 1], count, 0
        for i in range(before):
            ranked[count] = ranked[i]
            count += norms[ranked[i]] > floor
    sort_decreasing(ranked[:count], norms)
    excess, most, kept = 0.0, 0.0, 0
    for i in range(count):
        excess += norms[ranked[i]] - (1 + 1e-13) * share * weights[i]
        if excess > most:
            most, kept = excess, i + 1
    return ranked[:kept]


@kernel
def leave_variable_share(
    gradient: Array, v: Array, w: Array, codes: Array, sizes: Array, is_held: Array, duals: Array
) -> None:
    """Take off the gradient a part that the group term can certainly bear.

    In the working set ADMM has found that part, `duals`. Any other group bears what exceeds the
    smallest v, as far as the smallest w allows.
    """
    if w[0] == 0:
        return
    fractions = np.zeros(sizes.size)
    for j in range(gradient.size):
        fractions[codes[j]] += math.inf if is_held[j] else max(abs(gradient[j]) - v[-1], 0.0) ** 2
    for g in range(sizes.size):
        pull = math.sqrt(fractions[g] / sizes[g])
        fractions[g] = w[-1] / pull if pull > w[-1] else 1.0
    for j in range(gradient.size):
        if is_held[j]:
            gradient[j] -= math.sqrt(sizes[codes[j]]) * duals[j]
        else:
            borne = math.copysign(max(abs(gradient[j]) - v[-1], 0.0), gradient[j])
            gradient[j] -= fractions[codes[j]] * borne


@kernel
def entering(
    gradient: Array,
    v: Array,
    w: Array,
    codes: Array,
    sizes: Array,
    is_held: Array,
    duals: Array,
    coef: Array,
    share: float,
) -> Array:
    """Return the columns at zero that this share of the penalty cannot hold, worst first.

    They compete for the weights that the non-zero columns, or groups, have left. The gradient is
    overwritten.
    """
    used = 0
    if v[0] > 0:
        leave_variable_share(gradient, v, w, codes, sizes, is_held, duals)
        for j in range(coef.size):
            gradient[j] = abs(gradient[j]) if coef[j] == 0 else 0.0
            used += coef[j] != 0
        return survivors(gradient, v[used:], share)

    pulls, outside = np.zeros(sizes.size), np.zeros(sizes.size)
    is_active = np.zeros(sizes.size, np.bool_)
    for j in range(coef.size):
        pulls[codes[j]] += gradient[j] ** 2
        is_active[codes[j]] |= coef[j] != 0
    for g in range(sizes.size):
        pulls[g] = math.sqrt(pulls[g] / sizes[g])
        outside[g] = 0.0 if is_active[g] else pulls[g]
        used += is_active[g]
    for g in survivors(outside, w[used:], share):
        is_active[g] = True
    columns, count = np.empty(coef.size, np.intp), 0
    for j in range(coef.size):
        gradient[j], columns[count] = pulls[codes[j]], j
        count += is_active[codes[j]] and coef[j] == 0
    sort_decreasing(columns[:count], gradient)
    return columns[:count]
