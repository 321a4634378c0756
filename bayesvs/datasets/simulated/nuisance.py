"""The simulations of van den Boom, Reeves and Dunson."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import linalg
from scipy.stats import zscore

from bayesvs._support.checks import check_count, check_generator, check_number, check_vector
from bayesvs._support.types import Array, Seed
from bayesvs.datasets.dataset import Dataset

_NOISE_STD = math.sqrt(0.5)


def make_squared_process(
    n: int = 100,
    *,
    coef: Sequence[float] = (4.0, -4.0, 4.0),
    correlation: float = 0.9,
    bandwidth: float = 10.0,
    noise_std: float = 1.0,
    random_state: Seed = None,
) -> Dataset:
    """Draw y = Xβ + f(x₁)² + N(0, σ²), with β = `coef`, as in Section 5.1.

    Columns j and k have the correlation ρ^|j − k|. f is a Gaussian process with the covariance
    exp(−(z − z′)²/bandwidth), and ``extras["F"]`` holds its values.

    References
    ----------
    van den Boom, Reeves and Dunson, arXiv:1909.06753.

    Examples
    --------
    >>> from bayesvs.datasets import make_squared_process
    >>> make_squared_process(random_state=0)
    Dataset(100 rows, 3 columns)
    """
    n, rng = check_count("n", n), check_generator(random_state)
    beta = check_vector("coef", coef, max(np.size(coef), 1))
    correlations = check_number("correlation", correlation, -1, 1) ** np.arange(len(beta))
    X = rng.standard_normal((n, len(beta))) @ linalg.cholesky(linalg.toeplitz(correlations))
    distances = np.subtract.outer(X[:, 0], X[:, 0]) ** 2 / check_number("bandwidth", bandwidth)
    F = rng.standard_normal(n) @ linalg.cholesky(np.exp(-distances) + 1e-9 * np.eye(n))
    noise_std = check_number("noise_std", noise_std, closed=True)
    y = X @ beta + F**2 + noise_std * rng.standard_normal(n)
    return Dataset(X, y, beta, noise_std=noise_std, extras={"F": F})


def make_collinear_pair(
    n: int = 100,
    q: int = 15,
    *,
    coef: Sequence[float] = (1.0, 2.0),
    own_share: float = 0.01,
    noise_std: float = _NOISE_STD,
    random_state: Seed = None,
) -> Dataset:
    """Draw two nearly equal columns with the coefficients `coef`, then q idle ones (Section S8.1).

    The second column is `own_share` parts of a fresh draw, and the rest of the first column.

    References
    ----------
    van den Boom, Reeves and Dunson, arXiv:1909.06753.

    Examples
    --------
    >>> from bayesvs.datasets import make_collinear_pair
    >>> make_collinear_pair(random_state=0)
    Dataset(100 rows, 17 columns)
    """
    n, q, rng = check_count("n", n, 2), check_count("q", q, 0), check_generator(random_state)
    own_share = check_number("own_share", own_share, 0, 1, closed=True)
    X = rng.standard_normal((n, 2 + q))
    X[:, 1] = own_share * X[:, 1] + (1 - own_share) * X[:, 0]
    theta = np.r_[check_vector("coef", coef, 2), np.zeros(q)]
    return _respond(zscore(X, ddof=1), theta, noise_std, rng)


def make_gaussian_effects(
    n: int = 100,
    p: int = 60,
    s: int = 40,
    *,
    X: Array | None = None,
    slab_variance: float = 1.0,
    noise_std: float = _NOISE_STD,
    random_state: Seed = None,
) -> Dataset:
    """Give s random columns N(0, slab_variance) coefficients (Sections S8.2 and S8.3).

    The n × p design is Gaussian with standardised columns, unless `X` gives one.

    References
    ----------
    van den Boom, Reeves and Dunson, arXiv:1909.06753.

    Examples
    --------
    >>> from bayesvs.datasets import make_gaussian_effects
    >>> make_gaussian_effects(50, 20, 3, random_state=0)
    Dataset(50 rows, 20 columns)
    """
    rng = check_generator(random_state)
    if X is None:
        X = zscore(rng.standard_normal((check_count("n", n, 2), check_count("p", p))), ddof=1)
    coef = np.zeros(np.shape(X)[1])
    if check_count("s", s, 0) > len(coef):
        raise ValueError(f"s={s} non-zero coefficients do not fit in {len(coef)} columns.")
    scale = math.sqrt(check_number("slab_variance", slab_variance))
    coef[rng.choice(len(coef), s, replace=False)] = scale * rng.standard_normal(s)
    return _respond(np.asarray(X), coef, noise_std, rng)


def _respond(X: Array, coef: Array, noise_std: float, rng: np.random.Generator) -> Dataset:
    noise_std = check_number("noise_std", noise_std, closed=True)
    return Dataset(X, rng.normal(X @ coef, noise_std), coef, noise_std=noise_std)
