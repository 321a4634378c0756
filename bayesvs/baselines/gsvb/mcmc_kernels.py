"""A Markov chain for the group spike-and-slab posterior of a generalised linear model.

The Laplace slab is a normal N(0, vI) with v ~ Gamma((m + 1)/2, rate λ²/2). Given v, a move draws
a group's indicator and coefficients together from the posterior under a quadratic expansion of the
log likelihood about the present state. For Gaussian noise that is a Gibbs step. Otherwise it is a
proposal, which Metropolis-Hastings corrects.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesvs._support.jit import kernel
from bayesvs._support.types import Array
from bayesvs.models.gsvb.kernels import Spectra
from bayesvs.models.gsvb.slab_kernels import add_linear, dot

GAUSSIAN, BINOMIAL, POISSON = range(3)
_CAUTIOUS = 0.2  # the share of proposals with inflated curvature, which escape a poor expansion


class Target(NamedTuple):
    """The data and the prior. The rows of `columns` are the columns of X."""

    family: int
    columns: Array
    y: Array
    offsets: Array
    corners: Array
    log_odds: Array
    rate: float
    noise_prior: float


@kernel
def _likelihood(target: Target, eta: Array, score: Array) -> float:
    """Return the log likelihood (Gaussian: for unit noise), and fill in its derivative."""
    if target.family == GAUSSIAN:
        for i, y in enumerate(target.y):
            score[i] = y - eta[i]
        return -0.5 * dot(score, score)
    total = 0.0
    for i, y in enumerate(target.y):
        if target.family == BINOMIAL:
            odds = math.exp(-abs(eta[i]))
            score[i] = y - (1.0 if eta[i] > 0 else odds) / (1 + odds)
            total += y * eta[i] - max(eta[i], 0.0) - math.log(1 + odds)
        else:
            mean = math.exp(eta[i])
            score[i] = y - mean
            total += y * eta[i] - mean
    return total


@kernel
def _expand(
    own: Array, vectors: Array, score: Array, scale: float, state: Array, work: Array, ridge: float
) -> float:
    """Fill in the proposal's mean `work[0]` along the eigenvectors; return its log Bayes factor.

    `state` holds the coefficients along the eigenvectors, and `work[1]` the curvatures.
    """
    mean, curvature, gradient = work[0], work[1], work[2]
    for j in range(len(own)):
        gradient[j] = scale * dot(own[j], score)
    twice = 0.0
    for j in range(len(own)):
        precision = curvature[j] + ridge
        mean[j] = (dot(vectors[j], gradient) + curvature[j] * state[j]) / precision
        twice += precision * mean[j] ** 2 + math.log(ridge / precision)
    return 0.5 * twice


@kernel
def _expansion(state: Array, work: Array, ridge: float) -> float:
    """Return the expanded log likelihood of a state, relative to the spike."""
    total = 0.0
    for j in range(state.size):
        total += state[j] * ((work[1, j] + ridge) * work[0, j] - 0.5 * work[1, j] * state[j])
    return total


@kernel
def sample(
    target: Target,
    spectra: Spectra,
    coef: Array,
    eta: Array,
    draws: Array,
    rng: np.random.Generator,
) -> None:
    """Fill each row of `draws` after one more sweep. `coef` and `eta` = X coef follow the chain."""
    n, is_gaussian = eta.size, target.family == GAUSSIAN
    score, new_score, new_eta = np.empty(n), np.empty(n), np.empty(n)
    work = np.empty((6, coef.size))
    log_likelihood, precision = _likelihood(target, eta, score), 1.0
    for draw in draws:
        if is_gaussian:
            shape = target.noise_prior + n / 2
            precision = rng.standard_gamma(shape) / (target.noise_prior - log_likelihood)
        for k, log_odds in enumerate(target.log_odds):
            first, last = target.offsets[k], target.offsets[k + 1]
            m, own, present = last - first, target.columns[first:last], coef[first:last]
            vectors = spectra.vectors[target.corners[k] : target.corners[k + 1]].reshape((m, m))
            old, new, step = work[3, :m], work[4, :m], work[5, :m]
            norm = math.sqrt(dot(present, present))
            was_in = norm > 0
            if was_in:
                ridge = rng.wald(target.rate / norm, target.rate**2)
            else:
                ridge = 0.5 * target.rate**2 / rng.standard_gamma((m + 1) / 2)
            scale = precision
            if not is_gaussian and rng.random() < _CAUTIOUS:
                scale /= 1 - rng.random()
            for j in range(m):
                old[j], work[1, j] = dot(vectors[j], present), scale * spectra.values[first + j]

            forward = _expand(own, vectors, score, precision, old, work, ridge)
            is_in = rng.random() * (1 + math.exp(-log_odds - forward)) < 1
            if not (was_in or is_in):
                continue
            for j in range(m):
                noise = rng.standard_normal() / math.sqrt(work[1, j] + ridge)
                new[j], step[j] = work[0, j] + noise if is_in else 0.0, 0.0
            add_linear(vectors, new, step)
            for j in range(m):
                step[j] -= present[j]
            for i in range(n):
                new_eta[i] = eta[i]
            add_linear(own, step, new_eta)
            proposed = _likelihood(target, new_eta, new_score)

            if not is_gaussian:
                log_accept = proposed - log_likelihood + np.logaddexp(0.0, log_odds + forward)
                log_accept -= _expansion(new, work, ridge)
                backward = _expand(own, vectors, new_score, precision, new, work, ridge)
                log_accept += _expansion(old, work, ridge) - np.logaddexp(0.0, log_odds + backward)
                if not math.log(rng.random()) < log_accept:
                    continue
            log_likelihood, score, new_score = proposed, new_score, score
            for i in range(n):
                eta[i] = new_eta[i]
            for j in range(m):
                present[j] += step[j]
        for j in range(coef.size):
            draw[j] = coef[j]
