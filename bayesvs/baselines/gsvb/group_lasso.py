"""The logistic group lasso."""

from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np

from bayesvs._support.types import Array, Seed
from bayesvs.baselines.orthonormal_path import OrthonormalPath
from bayesvs.core.design import Design
from bayesvs.core.families import Classifier
from bayesvs.models.lasso.group_lasso import GroupLassoSolver, Solution


class GroupLassoClassifier(Classifier, OrthonormalPath):
    """The method of Meier, van de Geer and Bühlmann (2008).

    It minimises the mean logistic loss + α Σ √m_g ‖X_g β_g‖/√n over centred groups of m_g columns,
    with a free intercept, so the fit does not depend on how a group is coded.

    Parameters
    ----------
    groups : array-like of shape (p,) or mapping, optional
    alpha : float or sequence of float, optional
        By default 25 values, from the one that selects nothing down to a hundredth of it.
    cv : int, array of shape (n,) or None
        The number of folds, or the fold of each row, for choosing among several α by held-out
        deviance. None takes the smallest α.
    max_iter : int
        Sweeps at each α.
    tol : float
        On the violation of optimality, as a correlation.
    random_state : int, Generator or None

    Attributes
    ----------
    coef_, intercept_, classes_, group_labels_, n_iter_, converged_
    alpha_, alphas_, cv_errors_
        The chosen α, all those tried, and their mean deviances (None if there was no choice).

    References
    ----------
    As used by Komodromos, Ray, Evangelou and Filippi, arXiv:2309.10378.

    Examples
    --------
    >>> from bayesvs.baselines import GroupLassoClassifier
    >>> from bayesvs.datasets import make_group_regression
    >>> data = make_group_regression(300, 30, m=3, s=1, family="binomial", random_state=0)
    >>> fit = GroupLassoClassifier(groups=data.groups, random_state=0).fit(data.X, data.y)
    >>> bool(fit.get_support()[data.coef != 0].all())
    True
    """

    def __init__(
        self,
        *,
        groups: Any = None,
        alpha: float | Sequence[float] | Array | None = None,
        cv: int | Array | None = 5,
        max_iter: int = 10_000,
        tol: float = 1e-4,
        random_state: Seed = None,
    ) -> None:
        self.groups = groups
        self.alpha = alpha
        self.cv = cv
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Fit, having chosen α if there are several."""
        self.alphas_, best = self._fit_path(self._prepare(X, y), "alpha")
        self.alpha_ = float(self.alphas_[best])
        return self

    def _default_grid(self, design: Design, solver: GroupLassoSolver) -> Array:
        return solver.largest_penalty() * np.geomspace(1, 0.01, 25)

    def _path(self, solver: GroupLassoSolver, back: Any, grid: Array) -> Iterator[Solution]:
        for alpha in grid:
            fit = solver.solve(alpha, self.tol, self.max_iter)
            yield fit._replace(coef=back @ fit.coef)
