"""The model-X knockoff filter with second-order knockoffs, for columns, groups and both."""

from typing import Any, Self

import numpy as np
from sklearn.base import clone

from bayesvs._support.checks import check_generator, check_number
from bayesvs._support.types import Array, Seed
from bayesvs.baselines.bslope.lasso_rules import TunedLasso
from bayesvs.core.base import Regressor
from bayesvs.core.design import Design, Groups
from bayesvs.core.labels import in_row_order, row_labels

_SLACK = 0.999  # keeps the covariance of columns and knockoffs positive definite


class Knockoffs(Regressor):
    """Select what beats its knockoff copy by a margin (C.3 of Feser and Evangelou).

    The estimator is fitted to [X X̃]. A column's statistic is abs β − abs β̃ (51), a group's is the
    difference of the norms (53), and the threshold is (52), which has no "+1" in its numerator.

    Parameters
    ----------
    estimator : estimator with `coef_`, optional
        By default the cross-validated lasso. If it has `groups`, as `GroupSLOPE` does, groups are
        selected, and the knockoffs form groups of their own. If it also has `l1_ratio`, as
        `SparseGroupSLOPE` does, the knockoffs join their originals, and both levels are filtered.
    fdr : float
    random_state : int, Generator or None
        For the knockoffs, and for the estimator if it has no seed.

    Attributes
    ----------
    coef_ : ndarray of shape (p,)
        The estimator's coefficients of the selected columns.
    intercept_ : float
    statistics_ : ndarray of shape (p,)
    group_statistics_, group_support_, group_labels_ : ndarray of shape (n_groups,)
        If the estimator has groups.
    estimator_ : estimator

    References
    ----------
    As used by Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs.baselines import Knockoffs
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(200, 30, 12, signal=2, random_state=0)
    >>> fit = Knockoffs(random_state=0).fit(data.X, data.y)
    >>> int(fit.get_support()[data.coef != 0].sum())
    12
    """

    def __init__(
        self, *, estimator: Any = None, fdr: float = 0.1, random_state: Seed = None
    ) -> None:
        self.estimator = estimator
        self.fdr = fdr
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Fit X of shape (n, p) and y of shape (n,)."""
        fdr, rng = check_number("fdr", self.fdr, 0, 1), check_generator(self.random_state)
        labels = row_labels(X, y)
        X, y = self._check_training_data(X, y)
        X, p = X.astype(float), X.shape[1]
        estimator = TunedLasso() if self.estimator is None else clone(self.estimator)
        arguments = estimator.get_params()
        has_groups, has_both = "groups" in arguments, {"groups", "l1_ratio"} <= set(arguments)
        if arguments.get("random_state", 0) is None:
            estimator.set_params(random_state=int(rng.integers(2**31)))
        if "cv" in arguments:
            estimator.set_params(cv=in_row_order("cv", estimator.cv, labels))
        if has_groups:
            groups = Groups.from_labels(estimator.groups, self._keys())
            copies = groups.codes + (0 if has_both else len(groups))
            estimator.set_params(groups=np.concatenate([groups.codes, copies]))

        self.estimator_ = estimator.fit(np.hstack([X, second_order_knockoffs(X, rng)]), y)
        own, rival = np.abs(estimator.coef_.reshape(2, p)) * X.std(axis=0)
        self.statistics_ = own - rival
        selected = knockoff_filter(self.statistics_, fdr)
        if has_groups:
            own, rival = (np.sqrt(np.bincount(groups.codes, part**2)) for part in (own, rival))
            self.group_labels_, self.group_statistics_ = groups.labels, own - rival
            self.group_support_ = knockoff_filter(self.group_statistics_, fdr)
            selected = selected if has_both else self.group_support_[groups.codes]
        self.coef_ = estimator.coef_[:p] * selected
        self.intercept_ = float(y.mean() - X.mean(axis=0) @ self.coef_)
        return self


def knockoff_filter(statistics: Array, fdr: float) -> Array:
    """Return a mask of the statistics that reach the threshold (52)."""
    ordered = np.sort(statistics)
    candidates = np.unique(np.abs(ordered[ordered != 0]))
    below = np.searchsorted(ordered, -candidates, side="right")
    above = len(ordered) - np.searchsorted(ordered, candidates)
    return statistics >= candidates[below <= fdr * above].min(initial=np.inf)


def second_order_knockoffs(X: Array, random_state: Seed = None) -> Array:
    """Draw Gaussian knockoffs that match the mean and the estimated covariance of X.

    Each is equally far from its original: s = min(1, 2λ_min(R)) for the correlation matrix R, which
    is shrunk towards the identity if it is singular. No p × p matrix is formed when p > n.
    """
    X, rng = np.asarray(X, dtype=float), check_generator(random_state)
    design = Design.build(X, X[:, 0], centre_x=True, centre_y=False, standardize=True)
    Z, (n, p) = design.X, X.shape
    spectrum, vectors = np.linalg.eigh(Z @ Z.T / n if p > n else Z.T @ Z / n)
    spectrum, vectors = spectrum[spectrum > 1e-9], vectors[:, spectrum > 1e-9]
    if p > n:
        vectors = Z.T @ vectors / np.sqrt(n * spectrum)
    # R has these eigenvalues along `vectors`, and `floor` in every other direction.
    floor = _shrinkage(Z, spectrum) if len(spectrum) < p else 1.0
    eigenvalues = floor + (1 - floor) * spectrum if len(spectrum) < p else spectrum
    s = _SLACK * min(1.0, 2 * eigenvalues.min(initial=floor))

    def times(rows: Array, along: Array, elsewhere: float) -> Array:
        return elsewhere * rows + ((rows @ vectors) * (along - elsewhere)) @ vectors.T

    noise = rng.spawn(1)[0].standard_normal((n, p))  # a simulated X may share this seed
    spread = np.sqrt(2 * s - s**2 / eigenvalues), np.sqrt(2 * s - s**2 / floor)
    knockoffs = times(Z, 1 - s / eigenvalues, 1 - s / floor) + times(noise, *spread)
    return design.x_mean + knockoffs * design.x_scale * (design.squared_norms > 0)


def _shrinkage(Z: Array, spectrum: Array) -> float:
    """Return Schäfer and Strimmer's intensity: the share of squared correlation that is noise."""
    n, squares = len(Z), Z**2
    correlations = np.sum(spectrum**2) - np.sum(squares.mean(axis=0) ** 2)
    products = np.sum(squares.sum(axis=1) ** 2) - np.sum(squares**2)
    variances = (products / n - correlations) / (n - 1)
    return float(np.clip(variances / correlations, 1e-3, 1)) if correlations > 1e-12 else 1.0
