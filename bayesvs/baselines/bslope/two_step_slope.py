"""Two-step SLOPE: a fit, thresholded once more."""

from typing import Any, Self

import numpy as np
from sklearn.base import clone

from bayesvs.core.base import Regressor
from bayesvs.core.design import Groups
from bayesvs.models.bslope.slope.estimators import SLOPE
from bayesvs.models.bslope.slope.path import PenalisedSlope
from bayesvs.models.bslope.slope.sorted_l1 import prox


class TwoStepSLOPE(Regressor):
    """Apply the penalty's proximal operator to a SLOPE fit (C.4.1 of Feser and Evangelou).

    The group prox comes first, on the plain norms of the groups, and then the variable prox. The
    weights are used as they are, on coefficients in the units of the input, so the selection
    depends on those units.

    Parameters
    ----------
    estimator : SLOPE, GroupSLOPE or SparseGroupSLOPE, optional
        The first step. By default `SLOPE` at a tenth of the penalty that selects nothing.

    Attributes
    ----------
    estimator_ : estimator
    coef_ : ndarray of shape (p,)
    intercept_ : float

    References
    ----------
    As used by Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs.baselines import TwoStepSLOPE
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 20, 3, signal=5, random_state=0)
    >>> fit = TwoStepSLOPE().fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([0, 1, 2])
    """

    def __init__(self, *, estimator: PenalisedSlope | None = None) -> None:
        self.estimator = estimator

    def fit(self, X: Any, y: Any) -> Self:
        """Fit X of shape (n, p) and y of shape (n,)."""
        first = SLOPE.as_published(n_alphas=1) if self.estimator is None else self.estimator
        if not isinstance(first, PenalisedSlope):
            raise ValueError(f"estimator must be one of the three SLOPE fits, got {first!r}.")
        self._check_training_data(X, y)
        self.estimator_ = first = clone(first).fit(X, y)
        groups: Groups = first._groups
        norms = np.sqrt(np.bincount(groups.codes, first.coef_**2))
        kept = prox(norms, first.group_weights_) / np.where(norms > 0, norms, 1.0)
        self.coef_ = prox(first.coef_ * kept[groups.codes], first.weights_)
        self.intercept_ = float(first.intercept_ + first._x_mean @ (first.coef_ - self.coef_))
        return self
