"""The simulated regressions of Feser and Evangelou: sparse among groups, and within them."""

import numpy as np

from bayesvs._support.checks import check_count, check_generator, check_number
from bayesvs._support.types import Array, Seed
from bayesvs.datasets.dataset import Dataset

_SMALLEST, _LARGEST, _GROUPS_PER_COLUMN = 3, 25, 37 / 500


def make_sparse_groups(
    n: int = 400,
    p: int = 500,
    *,
    group_size: int | None = None,
    group_share: float = 0.2,
    variable_share: float = 0.3,
    signal: float = 5.0,
    within_correlation: float = 0.3,
    across_correlation: float = 0.0,
    noise_std: float = 1.0,
    random_state: Seed = None,
) -> Dataset:
    """Draw the design of Section 5.1. The defaults are its baseline.

    `X_test` is X itself, and `y_test` a second response with fresh noise.

    Parameters
    ----------
    n, p : int
    group_size : int, optional
        Equal groups, of which the last takes what is left. By default there are 37 groups for
        every 500 columns, with sizes drawn from 3 to 25.
    group_share, variable_share : float
        ξ_g, the share of groups that are active; ξ_v, the chance that a column of one is.
    signal : float
        The mean of an active coefficient, whose variance is 10.
    within_correlation, across_correlation : float
        Of two columns in one group, and in different groups. The second cannot be the larger.
    noise_std : float
    random_state : int, Generator or None

    References
    ----------
    Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs.datasets import make_sparse_groups
    >>> make_sparse_groups(100, 70, random_state=0)
    Dataset(100 rows, 70 columns)
    """
    n, p, rng = check_count("n", n), check_count("p", p), check_generator(random_state)
    within = check_number("within_correlation", within_correlation, 0, 1, closed=True)
    across = check_number("across_correlation", across_correlation, 0, within, closed=True)
    noise_std = check_number("noise_std", noise_std, closed=True)
    if group_size is None:
        groups = _uneven_groups(p, rng)
    else:
        groups = np.arange(p) // check_count("group_size", group_size)
    X = np.sqrt(1 - within) * rng.standard_normal((n, p))
    X += np.sqrt(within - across) * rng.standard_normal((n, groups[-1] + 1))[:, groups]
    X += np.sqrt(across) * rng.standard_normal((n, 1))
    coef = sparse_group_coefficients(groups, group_share, variable_share, signal, rng)
    y, y_test = X @ coef + noise_std * rng.standard_normal((2, n))
    return Dataset(X, y, coef, groups, noise_std, X_test=X, y_test=y_test)


def sparse_group_coefficients(
    groups: Array,
    group_share: float,
    variable_share: float,
    signal: float,
    rng: np.random.Generator,
) -> Array:
    """Choose a share of the groups, then columns in them, and draw these from N(signal, 10)."""
    group_share = check_number("group_share", group_share, 0, 1, closed=True)
    variable_share = check_number("variable_share", variable_share, 0, 1, closed=True)
    labels = np.unique(groups)
    chosen = rng.choice(labels, int(group_share * len(labels) + 1e-9), replace=False)
    active = np.isin(groups, chosen) & (rng.random(len(groups)) < variable_share)
    values = rng.normal(check_number("signal", signal, -np.inf), np.sqrt(10), len(groups))
    return np.where(active, values, 0.0)


def _uneven_groups(p: int, rng: np.random.Generator) -> Array:
    """Draw sizes uniformly, then move random ones by one until they add up to p."""
    count = max(round(_GROUPS_PER_COLUMN * p), 1)
    sizes = rng.integers(_SMALLEST, _LARGEST + 1, count) if count > 1 else np.array([p])
    while missing := p - sizes.sum():
        free = np.flatnonzero(sizes < _LARGEST if missing > 0 else sizes > _SMALLEST)
        sizes[rng.choice(free, min(abs(missing), len(free)), replace=False)] += np.sign(missing)
    return np.repeat(np.arange(count), sizes)
