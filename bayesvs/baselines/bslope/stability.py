"""Stability selection with the lasso, in the three forms of Table 7 of Feser and Evangelou."""

import math
from typing import Any, Self

import numpy as np
from sklearn.utils import Tags

from bayesvs._support.checks import check_count, check_flag, check_generator, check_number
from bayesvs._support.types import Array, Seed
from bayesvs.baselines.bslope.lasso_rules import lasso_fits, path_penalties, random_halves
from bayesvs.core.base import Regressor
from bayesvs.core.least_squares import refit


class StabilitySelection(Regressor):
    """Select the columns that the lasso picks early on most halves of the rows.

    Each path stops before more than q columns have entered, for the q at which Meinshausen and
    Bühlmann's bound q² / ((2π − 1)p) on the expected number of false selections is `error_rate`.
    q is at least 1. `coef_` is least squares on the selection.

    Parameters
    ----------
    threshold : float
        π, between ½ and 1.
    error_rate : float
    n_subsamples : int
    complementary : bool
        Use both halves of each split: the CPSS of Shah and Samworth.
    random_state : int, Generator or None

    Attributes
    ----------
    frequencies_ : ndarray of shape (p,)
        The largest share of subsamples that select the column at one penalty.

    References
    ----------
    As used by Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs.baselines import StabilitySelection
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 200, 3, signal=2, random_state=0)
    >>> fit = StabilitySelection(random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([0, 1, 2])
    """

    def __init__(
        self,
        *,
        threshold: float = 0.75,
        error_rate: float = 0.1,
        n_subsamples: int = 100,
        complementary: bool = False,
        random_state: Seed = None,
    ) -> None:
        self.threshold = threshold
        self.error_rate = error_rate
        self.n_subsamples = n_subsamples
        self.complementary = complementary
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Fit X of shape (n, p) and y of shape (n,)."""
        threshold = check_number("threshold", self.threshold, 0.5, 1)
        rate = check_number("error_rate", self.error_rate)
        count = check_count("n_subsamples", self.n_subsamples, low=2)
        used = 2 if check_flag("complementary", self.complementary) else 1
        rng, design = check_generator(self.random_state), self._prepare(X, y)
        X, y = design.X, design.y
        halves = [h for _ in range(count // used) for h in random_halves(len(y), rng)[:used]]
        limit = max(math.isqrt(int(rate * (2 * threshold - 1) * X.shape[1])), 1)
        self.frequencies_ = _frequencies(X, y, halves, path_penalties(X, y), limit)
        self._set_coefficients(design, refit(X, y, self.frequencies_ >= threshold))
        return self


class FDRStabilitySelection(Regressor):
    """Stability selection with a threshold set by permuting y: a simple form of Ahmed and others'.

    The threshold is the least for which the columns that reach it with y permuted number at most
    `fdr` times those that reach it with y as it is. `coef_` is least squares on the selection.

    Parameters
    ----------
    fdr : float
    n_subsamples, n_permutations : int
    random_state : int, Generator or None

    Attributes
    ----------
    frequencies_ : ndarray of shape (p,)
    threshold_ : float
        Infinite if no threshold will do.

    References
    ----------
    As used by Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs.baselines import FDRStabilitySelection
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 200, 3, signal=2, random_state=0)
    >>> fit = FDRStabilitySelection(random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([ 0,  1,  2, 97])
    """

    def __init__(
        self,
        *,
        fdr: float = 0.1,
        n_subsamples: int = 15,
        n_permutations: int = 5,
        random_state: Seed = None,
    ) -> None:
        self.fdr = fdr
        self.n_subsamples = n_subsamples
        self.n_permutations = n_permutations
        self.random_state = random_state

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True  # with few columns, permuted data select them all too
        return tags

    def fit(self, X: Any, y: Any) -> Self:
        """Fit X of shape (n, p) and y of shape (n,)."""
        fdr = check_number("fdr", self.fdr, 0, 1)
        count = check_count("n_subsamples", self.n_subsamples, low=2)
        permutations = check_count("n_permutations", self.n_permutations)
        rng, design = check_generator(self.random_state), self._prepare(X, y)
        X, y = design.X, design.y
        halves = [random_halves(len(y), rng)[0] for _ in range(count)]
        penalties = path_penalties(X, y)
        responses = [y, *(rng.permutation(y) for _ in range(permutations))]
        found = np.array([_frequencies(X, each, halves, penalties, math.inf) for each in responses])

        candidates = np.arange(1, count + 1) / count
        reached = np.array([np.sum(found >= candidate, axis=1) for candidate in candidates])
        is_safe = reached[:, 1:].mean(axis=1) <= fdr * np.maximum(reached[:, 0], 1)
        self.frequencies_, self.threshold_ = found[0], candidates[is_safe].min(initial=np.inf)
        self._set_coefficients(design, refit(X, y, self.frequencies_ >= self.threshold_))
        return self


def _frequencies(X: Array, y: Array, halves: list[Array], penalties: Array, limit: float) -> Array:
    """Return each column's highest selection frequency; a path stands still from its limit on."""
    counts = np.zeros((len(penalties), X.shape[1]))
    for rows in halves:
        active = lasso_fits(X[rows], y[rows], penalties) != 0
        within = np.count_nonzero(np.logical_or.accumulate(active).sum(axis=1) <= limit)
        if within:
            counts += active[np.minimum(np.arange(len(penalties)), within - 1)]
    return counts.max(axis=0) / len(halves)
