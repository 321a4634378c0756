"""Rules that pick a point on the lasso's path, compared in Table 7 of Feser and Evangelou."""

from typing import Any, Self

import numpy as np

from bayesvs._support.checks import check_choice, check_count, check_generator, check_number
from bayesvs._support.types import Array, Seed
from bayesvs.core.base import Regressor
from bayesvs.core.cross_validation import RULES, penalty_grid
from bayesvs.core.design import Design
from bayesvs.core.least_squares import refit
from bayesvs.models.lasso.path import largest_penalty, lasso_path
from bayesvs.models.lasso.tuned import tuned_lasso

_PATH_LENGTH, _PATH_END = 50, 0.01


def path_penalties(X: Array, y: Array) -> Array:
    """Return the 50 penalties that every rule looks at."""
    return penalty_grid(largest_penalty(X, y), _PATH_END, _PATH_LENGTH)


def lasso_fits(X: Array, y: Array, penalties: Array) -> Array:
    """Return the lasso, with an intercept, at each penalty."""
    return lasso_path(np.asfortranarray(X - X.mean(axis=0)), y - y.mean(), penalties, 1e-3, 200)


def random_halves(n: int, rng: np.random.Generator) -> Array:
    """Return two disjoint sets of ⌊n/2⌋ rows."""
    return rng.permutation(n)[: n - n % 2].reshape(2, -1)


class TunedLasso(Regressor):
    """The lasso, tuned by ten-fold cross-validation.

    Parameters
    ----------
    rule : {"min", "1se"}
    random_state : int, Generator or None

    References
    ----------
    As used by Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs.baselines import TunedLasso
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = TunedLasso(random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([ 0,  1,  2,  5, 15])
    """

    def __init__(self, *, rule: str = "min", random_state: Seed = None) -> None:
        self.rule = rule
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Fit X of shape (n, p) and y of shape (n,)."""
        rule, rng = check_choice("rule", self.rule, RULES), check_generator(self.random_state)
        design = self._prepare(X, y)
        coef = tuned_lasso(design, rng, rule=rule, count=_PATH_LENGTH, ratio=_PATH_END)
        self._set_coefficients(design, coef)
        return self


class KappaSelection(Regressor):
    """The lasso at the least penalty whose support is nearly as stable as any (Sun, Wang, Fang).

    Stability is Cohen's κ between the supports on two halves of the rows.

    Parameters
    ----------
    n_splits : int
    slack : float
        The mean κ may fall short of its maximum by this share.
    random_state : int, Generator or None

    Attributes
    ----------
    kappas_ : ndarray of shape (50,)

    References
    ----------
    As used by Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs.baselines import KappaSelection
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = KappaSelection(random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([0, 1, 2])
    """

    def __init__(
        self, *, n_splits: int = 40, slack: float = 0.1, random_state: Seed = None
    ) -> None:
        self.n_splits = n_splits
        self.slack = slack
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Fit X of shape (n, p) and y of shape (n,)."""
        splits = check_count("n_splits", self.n_splits)
        slack = check_number("slack", self.slack, 0, 1)
        rng, design = check_generator(self.random_state), self._prepare(X, y)
        X, y = design.X, design.y
        penalties, self.kappas_ = path_penalties(X, y), np.zeros(_PATH_LENGTH)
        for _ in range(splits):
            halves = random_halves(len(y), rng)
            supports = (lasso_fits(X[rows], y[rows], penalties) != 0 for rows in halves)
            self.kappas_ += cohen_kappa(*supports) / splits
        best = self.kappas_.max()
        last = np.flatnonzero(self.kappas_ >= best - slack * abs(best))[-1]
        self._set_coefficients(design, lasso_fits(X, y, penalties)[last])
        return self


def cohen_kappa(first: Array, second: Array) -> Array:
    """Return the agreement of each pair of rows beyond chance; −1 if both are empty or full."""
    a, b = first.mean(axis=1), second.mean(axis=1)
    chance, observed = a * b + (1 - a) * (1 - b), np.mean(first == second, axis=1)
    return np.divide(observed - chance, 1 - chance, out=-np.ones(len(a)), where=chance < 1)


class ETLasso(Regressor):
    """Keep the columns that enter the lasso's path before any row-permuted copy (Yang and others).

    The survivors then race once more, against a fresh copy of every column. `coef_` is least
    squares on those that remain.

    Parameters
    ----------
    random_state : int, Generator or None

    References
    ----------
    As used by Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs.baselines import ETLasso
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = ETLasso(random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([ 0,  1,  2, 15])
    """

    def __init__(self, *, random_state: Seed = None) -> None:
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Fit X of shape (n, p) and y of shape (n,)."""
        rng, design = check_generator(self.random_state), self._prepare(X, y)
        selected = np.ones(design.X.shape[1], dtype=bool)
        for _ in range(2):
            selected[selected] = _ahead_of_copies(design, selected, rng)
        self._set_coefficients(design, refit(design.X, design.y, selected))
        return self


def _ahead_of_copies(design: Design, candidates: Array, rng: np.random.Generator) -> Array:
    count = np.count_nonzero(candidates)
    both = np.hstack([design.X[:, candidates], design.X[rng.permutation(len(design.y))]])
    active = lasso_fits(both, design.y, path_penalties(both, design.y)) != 0
    is_before = ~np.logical_or.accumulate(active[:, count:].any(axis=1))
    return active[is_before, :count].any(axis=0)
