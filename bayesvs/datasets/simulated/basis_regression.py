"""The three simulated examples of Yu and Dang, Section 5, each expanded in a basis."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from bayesvs._support.checks import check_count, check_generator, check_number
from bayesvs._support.types import Array, Seed
from bayesvs.datasets.bases import Factors, NaturalSplines, VaryingCoefficients
from bayesvs.datasets.dataset import Dataset

_LEVEL_PROBABILITIES = {0: (0.3, 0.65, 0.05), 2: (0.2, 0.5, 0.3), 3: (0.5, 0.2, 0.3)}
# The mean response for each level of the first factor (rows) and the second (columns).
_CELL_MEANS = np.array([[0, 4.5, 5], [2, 8, 3.5], [-1, 5.5, 8]])


def make_additive(
    n: int = 200, n_variables: int = 50, *, noise_scale: float = 1.0, random_state: Seed = None
) -> Dataset:
    """Draw y = 5 sin(πz₁) + 2.5(z₃² − ½) + exp(z₄) + 3z₅ + N(0, noise_scale²), for uniform z.

    X holds four natural cubic splines of each variable. There are n test rows too, and
    `extras["active"]` names the groups that have an effect.

    References
    ----------
    Yu and Dang, arXiv:2601.16585.

    Examples
    --------
    >>> from bayesvs.datasets import make_additive
    >>> make_additive(100, 10, random_state=0)
    Dataset(100 rows, 40 columns)
    """
    n, rng = check_count("n", n, low=2), check_generator(random_state)
    z = rng.random((2 * n, check_count("n_variables", n_variables, low=5)))
    mean = 5 * np.sin(np.pi * z[:, 0]) + 2.5 * (z[:, 2] ** 2 - 0.5) + np.exp(z[:, 3]) + 3 * z[:, 4]
    active = ["z1", "z3", "z4", "z5"]
    return _expand(NaturalSplines(df=4), _named(z, "z"), mean, noise_scale, n, active, rng)


def make_categorical(
    n: int = 200, n_factors: int = 10, *, noise_scale: float = 1.0, random_state: Seed = None
) -> Dataset:
    """Draw three-level factors, of which the first two and their interaction have an effect.

    X holds all main effects and two-way interactions. There are n test rows too, and
    `extras["active"]` names the groups that have an effect.

    References
    ----------
    Yu and Dang, arXiv:2601.16585.

    Examples
    --------
    >>> from bayesvs.datasets import make_categorical
    >>> make_categorical(100, 4, random_state=0)
    Dataset(100 rows, 32 columns)
    """
    n, rng = check_count("n", n, low=2), check_generator(random_state)
    factors = range(check_count("n_factors", n_factors, low=2))
    z = np.column_stack([rng.choice(3, 2 * n, p=_LEVEL_PROBABILITIES.get(j)) for j in factors])
    basis, mean = Factors(order=2, levels=[1, 2, 3]), _CELL_MEANS[z[:, 0], z[:, 1]]
    return _expand(basis, _named(z + 1, "z"), mean, noise_scale, n, ["z1", "z2", "z1:z2"], rng)


def make_varying_coefficients(
    n_subjects: int = 50,
    n_covariates: int = 30,
    *,
    noise_scale: float = 1.0,
    correlation: float = 0.5,
    random_state: Seed = None,
) -> Dataset:
    """Draw y = Σ x_g(t) β_g(t) + N(0, noise_scale²) at about eight irregular times a subject.

    Six curves β_g are not zero. X holds each covariate times eight cubic B-splines, and the test
    rows come from as many new subjects. `extras` holds the `active` groups, the fitted `basis`,
    and the true `curves` on a grid of times from 0 to 20. A covariate without effect has
    ``correlation ** abs(t − s)`` between its values at two times.

    References
    ----------
    Yu and Dang, arXiv:2601.16585.

    Examples
    --------
    >>> from bayesvs.datasets import make_varying_coefficients
    >>> make_varying_coefficients(20, 6, random_state=0)
    Dataset(153 rows, 48 columns)
    """
    count, rng = check_count("n_subjects", n_subjects, low=2), check_generator(random_state)
    width = check_count("n_covariates", n_covariates, low=6)
    t = np.arange(1, 21) + rng.uniform(-0.5, 0.5, (2 * count, 20))
    x = rng.standard_normal((*t.shape, width))
    correlation = check_number("correlation", correlation, 0, 1, closed=True)
    for k in range(1, 20):
        kept = correlation ** (t[:, k] - t[:, k - 1])[:, None]
        x[:, k, 6:] = kept * x[:, k - 1, 6:] + np.sqrt(1 - kept**2) * x[:, k, 6:]
    x[..., 0] = t / 10 + rng.uniform(0, 2, t.shape)
    x[..., 1:5] *= np.sqrt((1 + x[..., :1]) / (2 + x[..., :1]))
    x[..., 5] += 1.5 * np.exp(t / 40)

    is_seen = rng.random(t.shape) >= 0.6
    table, grid = _named(x[is_seen], "x"), np.linspace(0, 20, 201)
    mean = np.vecdot(x[is_seen], _true_curves(t[is_seen], width))
    basis = VaryingCoefficients(time="t", df=8, time_range=(0.5, 20.5))
    active, n = list(table.columns[:6]), int(is_seen[:count].sum())
    data = _expand(basis, table.assign(t=t[is_seen]), mean, noise_scale, n, active, rng)
    curves = pd.DataFrame(_true_curves(grid, width), pd.Index(grid, name="time"), table.columns)
    data.extras.update(basis=basis, curves=curves)
    return data


def _true_curves(t: Array, width: int) -> Array:
    curves = np.zeros((len(t), width))
    curves[:, 0] = 10 * np.sin(np.pi * t / 15)
    curves[:, 1] = 6 - 0.6 * t
    curves[:, 2] = -1 + 2 * np.sin(np.pi * (t - 25) / 8)
    curves[:, 3] = 1 + 2 * np.cos(np.pi * (t - 25) / 15)
    curves[:, 4] = 2 + 10 * expit(t - 10)
    curves[:, 5] = -5
    return curves


def _named(values: Array, letter: str) -> pd.DataFrame:
    return pd.DataFrame(values, columns=[f"{letter}{j + 1}" for j in range(values.shape[1])])


def _expand(
    basis: Any,
    table: pd.DataFrame,
    mean: Array,
    noise_scale: float,
    n: int,
    active: list[str],
    rng: np.random.Generator,
) -> Dataset:
    """Fit the basis to the first n rows, add noise, and keep the other rows for testing."""
    noise_scale = check_number("noise_scale", noise_scale)
    X, y = basis.fit(table.iloc[:n]).transform(table), rng.normal(mean, noise_scale)
    groups = basis.groups_.to_numpy()
    return Dataset(X[:n], y[:n], None, groups, noise_scale, X[n:], y[n:], {"active": active})
