"""The simulated grouped regressions of Komodromos, Ray, Evangelou and Filippi (Section 5.1)."""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import expit

from bayesvs._support.checks import check_choice, check_count, check_generator
from bayesvs._support.types import Array, Seed
from bayesvs.datasets.dataset import Dataset
from bayesvs.datasets.simulated.sparse_regression import equicorrelated

_LARGEST_EFFECT = {"gaussian": 1.5, "binomial": 1.0, "poisson": 0.45}
_CORRELATION, _BLOCK = 0.6, 50
_EXTRA_FREEDOM, _WITHIN_GROUPS = 3, 0.9  # ν and α of Setting 4


def make_group_regression(
    n: int = 200,
    p: int = 1000,
    m: int = 5,
    s: int = 5,
    *,
    family: str = "gaussian",
    design: int = 1,
    random_state: Seed = None,
) -> Dataset:
    """Draw a regression on p columns in groups of m, of which s random groups have an effect.

    An effect is a random sign times U(0.2, b), with b = 1.5, 1 and 0.45 in the three families.

    Parameters
    ----------
    n, p, m, s : int
    family : {"gaussian", "binomial", "poisson"}
        With the canonical link, and for "gaussian" unit noise.
    design : {1, 2, 3, 4}
        The covariance of the normal rows. 1: the identity. 2: 0.6^|i − j|. 3: correlation 0.6
        within blocks of 50 columns. 4: 0.1 W⁻¹ + 0.9 V⁻¹, for a Wishart matrix W and a block
        diagonal V with one Wishart block for each group, drawn anew each time.
    random_state : int, Generator or None
    """
    n, p, m = check_count("n", n), check_count("p", p), check_count("m", m)
    if p % m:
        raise ValueError(f"p={p} columns do not divide into groups of m={m}.")
    if check_count("s", s, low=0) > p // m:
        raise ValueError(f"s={s} groups with an effect do not fit in {p // m} groups.")
    if check_count("design", design) > 4:
        raise ValueError(f"design must be 1, 2, 3 or 4, got {design!r}.")
    largest = _LARGEST_EFFECT[check_choice("family", family, _LARGEST_EFFECT)]
    rng = check_generator(random_state)

    X = _draw_design(n, p, m, design, rng)
    coef = np.zeros((p // m, m))
    effects = rng.choice([-1, 1], (s, m)) * rng.uniform(0.2, largest, (s, m))
    coef[rng.choice(p // m, s, replace=False)] = effects
    eta, groups = X @ coef.ravel(), np.arange(p) // m
    if family == "gaussian":
        return Dataset(X, rng.normal(eta), coef.ravel(), groups, noise_std=1.0)
    y = rng.binomial(1, expit(eta)) if family == "binomial" else rng.poisson(np.exp(eta))
    return Dataset(X, y, coef.ravel(), groups)


def _draw_design(n: int, p: int, m: int, design: int, rng: np.random.Generator) -> Array:
    if design == 3:
        widths = np.diff([*range(0, p, _BLOCK), p])
        return np.vstack([equicorrelated(n, width, _CORRELATION, rng).T for width in widths]).T
    if design == 4:
        within = np.vstack([_inverse_wishart_rows(n, m, rng).T for _ in range(p // m)]).T
        between = _inverse_wishart_rows(n, p, rng)
        return np.sqrt(_WITHIN_GROUPS) * within + np.sqrt(1 - _WITHIN_GROUPS) * between
    columns = rng.standard_normal((p, n))
    if design == 2:
        for j in range(1, p):
            columns[j] = _CORRELATION * columns[j - 1] + np.sqrt(1 - _CORRELATION**2) * columns[j]
    return columns.T


def _inverse_wishart_rows(n: int, p: int, rng: np.random.Generator) -> Array:
    """Draw n rows from N(0, W⁻¹), for one W ~ Wishart(p + ν, I).

    The result is matrix-t distributed, and so is its transpose with n and p exchanged. Hence only
    the Bartlett factor of the smaller side is needed.
    """
    if n < p:
        return _inverse_wishart_rows(p, n, rng).T
    factor = np.tril(rng.standard_normal((p, p)), -1)
    np.fill_diagonal(factor, np.sqrt(rng.chisquare(p + _EXTRA_FREEDOM - np.arange(p))))
    return solve_triangular(factor, rng.standard_normal((n, p)).T, trans="T", lower=True).T
