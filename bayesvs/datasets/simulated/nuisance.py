"""The simulations of van den Boom, Reeves and Dunson."""

import math

import numpy as np
from scipy import linalg
from scipy.stats import zscore

from bayesvs._support.checks import check_count, check_generator, check_number
from bayesvs._support.types import Array, Seed
from bayesvs.datasets.dataset import Dataset

_NOISE_STD = math.sqrt(0.5)


def make_squared_process(n: int = 100, *, random_state: Seed = None) -> Dataset:
    """Draw y = Xβ + f(x₁)² + N(0, 1), with β = (4, −4, 4), as in Section 5.1.

    Columns j and k have the correlation 0.9^|j − k|. f is a Gaussian process with the covariance
    exp(−(z − z′)²/10), and ``extras["F"]`` holds its values.
    """
    n, rng = check_count("n", n), check_generator(random_state)
    X = rng.standard_normal((n, 3)) @ linalg.cholesky(linalg.toeplitz(0.9 ** np.arange(3)))
    covariance = np.exp(-(np.subtract.outer(X[:, 0], X[:, 0]) ** 2) / 10)
    F = rng.standard_normal(n) @ linalg.cholesky(covariance + 1e-9 * np.eye(n))
    coef = np.array([4.0, -4.0, 4.0])
    y = X @ coef + F**2 + rng.standard_normal(n)
    return Dataset(X, y, coef, noise_std=1.0, extras={"F": F})


def make_collinear_pair(
    n: int = 100, q: int = 15, *, noise_std: float = _NOISE_STD, random_state: Seed = None
) -> Dataset:
    """Draw two nearly equal columns with coefficients 1 and 2, then q idle ones (Section S8.1)."""
    n, q, rng = check_count("n", n, 2), check_count("q", q, 0), check_generator(random_state)
    X = rng.standard_normal((n, 2 + q))
    X[:, 1] = 0.01 * X[:, 1] + 0.99 * X[:, 0]
    return _respond(zscore(X, ddof=1), np.r_[1.0, 2.0, np.zeros(q)], noise_std, rng)


def make_gaussian_effects(
    n: int = 100,
    p: int = 60,
    s: int = 40,
    *,
    X: Array | None = None,
    noise_std: float = _NOISE_STD,
    random_state: Seed = None,
) -> Dataset:
    """Give s random columns N(0, 1) coefficients (Sections S8.2 and S8.3).

    The n × p design is Gaussian with standardised columns, unless `X` gives one.
    """
    rng = check_generator(random_state)
    if X is None:
        X = zscore(rng.standard_normal((check_count("n", n, 2), check_count("p", p))), ddof=1)
    coef = np.zeros(np.shape(X)[1])
    if check_count("s", s, 0) > len(coef):
        raise ValueError(f"s={s} non-zero coefficients do not fit in {len(coef)} columns.")
    coef[rng.choice(len(coef), s, replace=False)] = rng.standard_normal(s)
    return _respond(np.asarray(X), coef, noise_std, rng)


def _respond(X: Array, coef: Array, noise_std: float, rng: np.random.Generator) -> Dataset:
    noise_std = check_number("noise_std", noise_std, closed=True)
    return Dataset(X, rng.normal(X @ coef, noise_std), coef, noise_std=noise_std)
