"""The simulated grouped regressions of Komodromos, Ray, Evangelou and Filippi (Section 5.1)."""

import numpy as np
from scipy.linalg import blas, lapack
from scipy.special import expit

from bayesvs._support.checks import check_choice, check_count, check_generator, check_number
from bayesvs._support.types import Array, Seed
from bayesvs.datasets.dataset import Dataset
from bayesvs.datasets.simulated.sparse_regression import equicorrelated

LARGEST_EFFECT = {"gaussian": 1.5, "binomial": 1.0, "poisson": 0.45}
SMALLEST_EFFECT, CORRELATION, _BLOCK = 0.2, 0.6, 50
_EXTRA_FREEDOM, _WITHIN_GROUPS = 3, 0.9  # ν and α of Setting 4


def make_group_regression(
    n: int = 200,
    p: int = 1000,
    m: int = 5,
    s: int = 5,
    *,
    family: str = "gaussian",
    design: int = 1,
    signal: float | None = None,
    noise_std: float = 1.0,
    correlation: float = CORRELATION,
    random_state: Seed = None,
) -> Dataset:
    """Draw a regression on p columns in groups of m, of which s random groups have an effect.

    Parameters
    ----------
    n, p, m, s : int
    family : {"gaussian", "binomial", "poisson"}
        With the canonical link.
    design : {1, 2, 3, 4}
        The covariance of the normal rows. 1: the identity. 2: ρ^|i − j|. 3: correlation ρ
        within blocks of 50 columns. 4: 0.1 W⁻¹ + 0.9 V⁻¹, for a Wishart matrix W and a block
        diagonal V with one Wishart block for each group, drawn anew each time.
    signal : float, optional
        An effect is a random sign times U(0.2, `signal`). By default 1.5, 1 and 0.45 in the three
        families.
    noise_std : float
        Of the "gaussian" family.
    correlation : float
        ρ.
    random_state : int, Generator or None

    References
    ----------
    Komodromos, Ray, Evangelou and Filippi, arXiv:2309.10378.

    Examples
    --------
    >>> from bayesvs.datasets import make_group_regression
    >>> make_group_regression(100, 30, m=3, s=2, random_state=0)
    Dataset(100 rows, 30 columns)
    """
    n, p, m = check_count("n", n), check_count("p", p), check_count("m", m)
    if p % m:
        raise ValueError(f"p={p} columns do not divide into groups of m={m}.")
    if check_count("s", s, low=0) > p // m:
        raise ValueError(f"s={s} groups with an effect do not fit in {p // m} groups.")
    if check_count("design", design) > 4:
        raise ValueError(f"design must be 1, 2, 3 or 4, got {design!r}.")
    usual = LARGEST_EFFECT[check_choice("family", family, LARGEST_EFFECT)]
    largest = check_number("signal", usual if signal is None else signal, SMALLEST_EFFECT)
    noise_std = check_number("noise_std", noise_std)
    if check_number("correlation", correlation, closed=True) >= 1:
        raise ValueError(f"correlation must be below 1, got {correlation!r}.")
    rng = check_generator(random_state)

    X = _draw_design(n, p, m, design, correlation, rng)
    coef = np.zeros((p // m, m))
    effects = rng.choice([-1, 1], (s, m)) * rng.uniform(SMALLEST_EFFECT, largest, (s, m))
    coef[rng.choice(p // m, s, replace=False)] = effects
    eta, groups = X @ coef.ravel(), np.arange(p) // m
    if family == "gaussian":
        return Dataset(X, rng.normal(eta, noise_std), coef.ravel(), groups, noise_std=noise_std)
    y = rng.binomial(1, expit(eta)) if family == "binomial" else rng.poisson(np.exp(eta))
    return Dataset(X, y, coef.ravel(), groups)


def _draw_design(
    n: int, p: int, m: int, design: int, rho: float, rng: np.random.Generator
) -> Array:
    if design == 3:
        widths = np.diff([*range(0, p, _BLOCK), p])
        return np.vstack([equicorrelated(n, width, rho, rng).T for width in widths]).T
    if design == 4:
        X = np.empty((n, p), order="F")
        for first in range(0, p, m):
            X[:, first : first + m] = _inverse_wishart_rows(n, m, _WITHIN_GROUPS, rng)
        X += _inverse_wishart_rows(n, p, 1 - _WITHIN_GROUPS, rng)
        return X
    columns = rng.standard_normal((p, n))
    if design == 2:
        for j in range(1, p):
            columns[j] = rho * columns[j - 1] + np.sqrt(1 - rho**2) * columns[j]
    return columns.T


def _inverse_wishart_rows(n: int, p: int, share: float, rng: np.random.Generator) -> Array:
    """Draw n rows from N(0, share × W⁻¹), for one W ~ Wishart(p + ν, I).

    The result is matrix-t distributed, and so is its transpose with n and p exchanged. Hence only
    the Bartlett factor of the smaller side is needed.
    """
    if n < p:
        return _inverse_wishart_rows(p, n, share, rng).T
    factor = np.tril(rng.standard_normal((p, p)), -1)
    np.fill_diagonal(factor, np.sqrt(rng.chisquare(p + _EXTRA_FREEDOM - np.arange(p))))
    inverse, _ = lapack.dtrtri(factor.T, overwrite_c=True)  # a product is faster than a solve
    return blas.dtrmm(np.sqrt(share), inverse, rng.standard_normal((n, p)).T, overwrite_b=True).T
