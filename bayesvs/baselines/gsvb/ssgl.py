"""The spike-and-slab group lasso."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
from scipy.special import expit

from bayesvs._support.checks import check_number
from bayesvs._support.types import Array, Seed
from bayesvs.baselines.orthonormal_path import OrthonormalPath
from bayesvs.core.base import Regressor
from bayesvs.core.design import Design
from bayesvs.core.families import (
    BINOMIAL,
    GAUSSIAN,
    POISSON,
    Classifier,
    CountRegressor,
)
from bayesvs.models.lasso.group_lasso import GroupLassoSolver, Solution, group_norms

# The default grid of the R package SSGL 2.0: its smallest λ₀ − λ₁, the least and the most for its
# largest, and the curvature by which the largest gradient is multiplied to give that.
_GRIDS = {GAUSSIAN: (1, 50, 100, 1.0), BINOMIAL: (1, 7, 10, 0.25), POISSON: (7, 50, 100, 1.0)}


class _SSGL(OrthonormalPath):
    _is_published = True  # the R packages count every row

    def __init__(
        self,
        *,
        groups: Any = None,
        spike_rate: float | Sequence[float] | Array | None = None,
        slab_rate: float = 1.0,
        prior_exclusions: float | None = None,
        cv: int | Array | None = 10,
        max_iter: int = 500,
        tol: float = 1e-4,
        random_state: Seed = None,
    ) -> None:
        self.groups = groups
        self.spike_rate = spike_rate
        self.slab_rate = slab_rate
        self.prior_exclusions = prior_exclusions
        self.cv = cv
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Find the posterior mode, having chosen λ₀ if there are several."""
        return self._fit(self._prepare(X, y))

    def _fit(self, design: Design, offset: Array | float = 0.0) -> Self:
        check_number("slab_rate", self.slab_rate)
        if self.prior_exclusions is not None:
            check_number("prior_exclusions", self.prior_exclusions, 1, closed=True)
        self.spike_rates_, best = self._fit_path(design, "spike_rate", offset)
        self.spike_rate_ = float(self.spike_rates_[best])
        return self

    def _default_grid(self, design: Design, solver: GroupLassoSolver) -> Array:
        smallest, least, most, curvature = _GRIDS[self._family]
        residual = design.y - self._family.mean(np.zeros(1))
        gradient = design.X.T @ residual + design.x_mean * residual.sum()  # of the uncentred X
        scores = group_norms(gradient, design.groups.offsets[:-1]) / solver.weights
        largest = max(self.slab_rate + least, min(most, curvature * scores.max()))
        return np.linspace(largest, self.slab_rate + smallest, 25)

    def _path(self, solver: GroupLassoSolver, back: Any, grid: Array) -> Iterator[Solution]:
        """Run EM at each λ₀, carrying β and θ forward."""
        slab = self.slab_rate
        n = len(solver.y)
        starts = self._groups.offsets[:-1]
        sizes = self._groups.sizes
        if grid[-1] < slab:
            raise ValueError(f"spike_rate must be at least slab_rate={slab:g}, got {grid[-1]:g}.")
        prior_total = len(sizes) - 1 + (self.prior_exclusions or len(sizes))
        coef, theta = np.zeros(sizes.sum()), 0.5
        for spike in grid:
            at_zero, change = sizes * math.log(slab / spike), math.inf
            n_iter, converged = 0, False
            while not converged and n_iter < self.max_iter:
                evidence = at_zero + (spike - slab) * group_norms(coef, starts)
                in_slab = expit(math.log(theta / (1 - theta)) + evidence)
                theta = min(max(in_slab.sum() / prior_total, 1e-300), 1 - 1e-15)
                # The M step need only be accurate in comparison with the progress of EM.
                fit = solver.solve(
                    (spike - (spike - slab) * in_slab) / n, _inner_tol(change, self.tol)
                )
                previous, coef = coef, back @ fit.coef
                step, was_near = coef - previous, change <= 10 * self.tol
                change = math.sqrt(step @ step / (coef @ coef + 1e-300))
                n_iter, converged = n_iter + 1, change <= self.tol and was_near
            yield Solution(coef, fit.intercept, n_iter, converged and fit.converged)


def _inner_tol(change: float, tol: float) -> float:
    return 0.02 * max(min(change, 0.02), tol)


class SSGL(Regressor, _SSGL):
    """The method of Bai et al. (2022), as the R packages sparseGAM and SSGL compute it.

    Each group has the prior θ Ψ(λ₁) + (1 − θ) Ψ(λ₀), where Ψ(λ) ∝ exp(−λ‖β_g‖) and θ ~ Beta(1, b).
    EM finds a mode: each M step is a weighted group lasso on centred, orthonormalised groups. As in
    the packages the noise variance is fixed at 1, and the E step measures β in the units of X.

    Parameters
    ----------
    groups : array-like of shape (p,) or mapping, optional
    spike_rate : float or sequence of float, optional
        λ₀. Several are run from the largest down, each from the last; by default 25 of them.
    slab_rate : float
        λ₁.
    prior_exclusions : float, optional
        b, by default the number of groups.
    cv : int, array of shape (n,) or None
        The number of folds, or the fold of each row, for choosing among several λ₀ by held-out
        deviance. None takes the smallest λ₀.
    max_iter : int
        EM iterations at each λ₀.
    tol : float
        On the relative change in β.
    random_state : int, Generator or None

    Attributes
    ----------
    coef_, intercept_, group_labels_, n_iter_, converged_
    spike_rate_, spike_rates_, cv_errors_
        The chosen λ₀, all those tried, and their mean deviances (None if there was no choice).

    References
    ----------
    As used by Komodromos, Ray, Evangelou and Filippi, arXiv:2309.10378.

    Examples
    --------
    >>> from bayesvs.baselines import SSGL
    >>> from bayesvs.datasets import make_group_regression
    >>> data = make_group_regression(300, 30, m=3, s=1, random_state=0)
    >>> fit = SSGL(groups=data.groups, spike_rate=20.0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([ 0,  1,  2,  3,  4,  5,  9, 10, 11, 12, 13, 14, 24, 25, 26])
    """


class SSGLClassifier(Classifier, _SSGL):
    """The spike-and-slab group lasso for two classes; see `SSGL`.

    References
    ----------
    As used by Komodromos, Ray, Evangelou and Filippi, arXiv:2309.10378.

    Examples
    --------
    >>> from bayesvs.baselines import SSGLClassifier
    >>> from bayesvs.datasets import make_group_regression
    >>> data = make_group_regression(300, 30, m=3, s=1, family="binomial", random_state=0)
    >>> fit = SSGLClassifier(groups=data.groups, spike_rate=20.0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([ 9, 10, 11])
    """


class SSGLPoisson(CountRegressor, _SSGL):
    """The spike-and-slab group lasso for counts; see `SSGL`.

    References
    ----------
    As used by Komodromos, Ray, Evangelou and Filippi, arXiv:2309.10378.

    Examples
    --------
    >>> from bayesvs.baselines import SSGLPoisson
    >>> from bayesvs.datasets import make_group_regression
    >>> data = make_group_regression(300, 30, m=3, s=1, family="poisson", random_state=0)
    >>> fit = SSGLPoisson(groups=data.groups, spike_rate=20.0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([ 3,  4,  5,  9, 10, 11])
    """

    def fit(self, X: Any, y: Any, exposure: Any = None) -> Self:
        """Find the posterior mode, for counts with mean exposure × exp(β₀ + Xβ)."""
        design = self._prepare(X, y, exposure=exposure)
        return self._fit(design, design.offset)
