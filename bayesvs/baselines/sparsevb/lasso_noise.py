"""The cross-validated lasso, as an estimate of the noise."""

from typing import Any, Self

from bayesvs._support.types import Array, Seed
from bayesvs.core.base import Regressor
from bayesvs.core.cross_validation import check_folds
from bayesvs.models.lasso.path import cross_validated_lasso


class LassoNoise(Regressor):
    """The noise estimate of Reid, Tibshirani and Friedman (2016), which Ray and Szabó plug in.

    Fit the lasso with an intercept to standardised columns, choose among 100 penalties by
    cross-validation, and take σ² = RSS/(n − k − 2) for k non-zero slopes. Penalties that would
    leave no degree of freedom are passed over.

    Parameters
    ----------
    cv : int or array of shape (n,)
        The number of folds, or the fold of each row.
    random_state : int, Generator or None

    Attributes
    ----------
    noise_std_, coef_, intercept_
    alpha_, alphas_, cv_errors_
        The chosen penalty, all those tried, and their mean squared errors.

    References
    ----------
    As used by Ray and Szabó, arXiv:1904.07150.

    Examples
    --------
    >>> from bayesvs.baselines import LassoNoise
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = LassoNoise(random_state=0).fit(data.X, data.y)
    >>> round(fit.noise_std_)
    1
    """

    def __init__(self, *, cv: int | Array = 10, random_state: Seed = None) -> None:
        self.cv = cv
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Fit the lasso and estimate the noise."""
        design = self._prepare(X, y)
        folds = check_folds(design.by_row("cv", self.cv), len(design.y), self.random_state)
        lasso = cross_validated_lasso(design.X, design.y, folds)
        self._set_coefficients(design, lasso.coef, lasso.intercept)
        self.noise_std_ = lasso.noise_std
        self.alpha_, self.alphas_, self.cv_errors_ = lasso.penalty, lasso.penalties, lasso.errors
        return self
