"""Checks of what a model assumes about the response, which every fit makes of itself.

Weights are counts of rows throughout. Each check asks for a departure that is both beyond chance
and large enough to matter, so that a big sample does not warn of a trifle.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import expit

from bayesvs._support.types import Array
from bayesvs.core.design import Design
from bayesvs.core.diagnosis import warn_caller

_TAIL_FREEDOM, _TAIL_EVIDENCE = (
    4,
    3.0,
)  # of the Student law; the log ratio it must win by
_LIGHT_KURTOSIS = 3.5
_DISPERSION, _DISPERSION_Z = 1.2, 3.0
_DECISIVE = 2.0  # log odds between two rows, from one column
_MOST_DECISIVE, _MOST_NAMED = 100, 5


class AssumptionWarning(UserWarning):
    """The data contradict what the model assumes of the response. The message names the remedy."""


def has_heavy_tails(residuals: Any, weights: Array | None = None) -> bool:
    """Say whether Student's law with four degrees of freedom fits far better than the normal."""
    residuals = np.asarray(residuals, dtype=float)
    weights = np.ones(len(residuals)) if weights is None else weights
    n = weights.sum()
    centred = residuals - weights @ residuals / n
    if not (variance := weights @ centred**2 / n) > 0:
        return False
    z = centred / math.sqrt(variance)
    if weights @ (z * z) ** 2 / n < _LIGHT_KURTOSIS:  # settles the usual case at once
        return False
    centre, scale = 0.0, 1.0
    for _ in range(20):  # EM for the location and scale of the Student law
        trust = weights / (_TAIL_FREEDOM + ((z - centre) / scale) ** 2)
        centre = trust @ z / trust.sum()
        scale = max(math.sqrt(trust @ (z - centre) ** 2 / trust.sum()), 1e-9)
    ratio = stats.t.logpdf(z, _TAIL_FREEDOM, centre, scale) - stats.norm.logpdf(z)
    return bool(weights @ ratio > _TAIL_EVIDENCE)


def warn_of_heavy_tails(y: Array, fitted: Array, weights: Array | None = None) -> None:
    """Warn if the residuals of a model with Gaussian noise are far from normal in their tails."""
    is_exact = np.abs(y - fitted).max() <= 1e-5 * np.ptp(y) + 1e-13 * np.abs(y).max()
    if not is_exact and has_heavy_tails(y - fitted, weights):
        _warn(
            "The residuals have heavy tails or outliers, but the model assumes Gaussian noise. It "
            "may miss effects, and select columns that only fit a few extreme rows. Use "
            'SpikeSlabMCMC(noise="student"), or transform y.'
        )


def warn_of_overdispersion(y: Array, mean: Array, weights: Array | None, size: Any) -> None:
    """Warn if counts vary more than Poisson counts do, about means fitted with `size` terms.

    For a Poisson count, (y − μ)² − y has mean 0 and variance 2μ². These are summed with the factors
    1/(1 + μ), so that neither the largest means nor the smallest decide alone.
    """
    weights = np.ones(len(y)) if weights is None else weights
    n, share = weights.sum(), mean / (1 + mean)
    excess = weights @ (((y - mean) ** 2 * n / max(n - size, 1) - y) / (1 + mean))
    chance = _DISPERSION_Z * math.sqrt(2 * weights @ share**2)
    if excess > max(chance, (_DISPERSION - 1) * weights @ share) > 0:
        _warn(
            f"The counts are overdispersed: they vary {1 + excess / (weights @ share):.3g} times "
            "as much as the Poisson model allows. It will select columns that have no effect, and "
            "its intervals are too short. Use SpikeSlabCounts, which learns the dispersion."
        )


def warn_of_separation(design: Design, coef: Array, names: Sequence[Any] | Array) -> None:
    """Warn if the columns that a classifier relies on separate the classes, wholly or in part.

    `coef` and `names` are in the design's order, and `coef` is on its scale.
    """
    reach = np.abs(coef) * np.sqrt(2 * design.squared_norms)  # at least what a column can shift
    columns = np.argsort(-reach)[: min(np.count_nonzero(reach > _DECISIVE), _MOST_DECISIVE)]
    X = design.X[:, columns]
    decisive = np.abs(coef[columns]) * np.ptp(X, axis=0) > _DECISIVE
    if decisive.any() and is_separated(X[:, decisive], design.y):
        named = [f"'{names[j]}'" for j in columns[decisive]]
        listed = ", ".join(named[:_MOST_NAMED]) + " and others" * (len(named) > _MOST_NAMED)
        _warn(
            f"There is separation: some rows' classes follow without error from {listed}. The data "
            "then set no upper limit on the coefficients, whose sizes and intervals come from the "
            "prior. Drop any column that restates y, merge rare levels, or fix the slab's width."
        )


def is_separated(X: Array, y: Array) -> bool:
    """Say whether logistic regression of 0s and 1s on X has no maximum of its likelihood.

    Where there is one, Newton's method finds it in a few steps. Where there is none, each step
    adds about one to the log odds of the separated rows, for ever.
    """
    X = np.column_stack([np.ones(len(y)), X / np.ptp(X, axis=0)])
    eta = np.zeros(len(y))
    for _ in range(20):
        mean = expit(eta)
        step = X @ np.linalg.lstsq(X.T * (mean * (1 - mean)) @ X, X.T @ (y - mean))[0]
        eta += step
        if np.abs(step).max() < 0.1:
            return False
        if ((2 * y - 1) * eta > 0).all():
            break
    return True


def _warn(message: str) -> None:
    warn_caller(message, AssumptionWarning)
