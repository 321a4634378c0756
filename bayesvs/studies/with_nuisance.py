"""Lets a study fit an estimator whose `fit` has a third argument."""

from typing import Any, Self

from sklearn.base import BaseEstimator, clone

from bayesvs._support.checks import check_count


class WithNuisance(BaseEstimator):
    """Call ``estimator.fit(X[:, :p], y, nuisance)``, where a study calls ``fit(X, y)``.

    The results of the fit, such as `coef_`, become this object's own.

    Parameters
    ----------
    estimator : NuisanceRegression, GaussianProcessMetropolis or RandomIntercept
    nuisance : object, optional
        The third argument of its `fit`.
    p : int, optional
        How many columns of the array X, from the first, are of interest. By default all.

    Examples
    --------
    >>> import numpy as np
    >>> from bayesvs.baselines import RandomIntercept
    >>> from bayesvs.datasets import make_sparse_regression
    >>> from bayesvs.studies import WithNuisance
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> model = WithNuisance(RandomIntercept(), np.arange(100) % 10, p=5)
    >>> model.fit(data.X, data.y).coef_.shape
    (5,)
    """

    def __init__(self, estimator: Any, nuisance: Any = None, p: int | None = None) -> None:
        self.estimator = estimator
        self.nuisance = nuisance
        self.p = p

    def fit(self, X: Any, y: Any) -> Self:
        """Fit a copy of the estimator."""
        X = X if self.p is None else X[:, : check_count("p", self.p)]
        fit = clone(self.estimator).fit(X, y, self.nuisance)
        vars(self).update({name: v for name, v in vars(fit).items() if name.endswith("_")})  # type: ignore[attr-defined]
        return self
