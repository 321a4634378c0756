"""Fitting a sorted norm at one penalty, along a path, or by cross-validation."""

import warnings
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from scipy import special
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from bayesvs._support.checks import (
    check_choice,
    check_count,
    check_flag,
    check_number,
    check_vector,
)
from bayesvs._support.progress import progress
from bayesvs._support.threads import thread_count
from bayesvs._support.types import Array, Seed
from bayesvs.core.base import Regressor
from bayesvs.core.cross_validation import RULES, ErrorCurve, check_folds, penalty_grid
from bayesvs.core.design import Design
from bayesvs.core.diagnosis import warn_caller
from bayesvs.core.least_squares import refit
from bayesvs.models.bslope.slope.folds import FOLD_TOL, FoldPaths
from bayesvs.models.bslope.slope.solver import SlopeSolver, smallest_empty_multiple
from bayesvs.models.bslope.slope.sorted_l1 import SortedNorm

_STAGES = 13  # looks at the held-out error along the usual path
_CLEAR = 0.01  # the chance that noise passes for a hidden effect
_USUAL_RATIO, _LEAST_RATIO = 0.01, 2e-7  # of the last penalty to the first
_ADVICE = "Raise max_iter, tol or alpha, and keep standardize=True."


@dataclass(frozen=True, repr=False)
class SlopePath:
    """Fits at decreasing penalties, on the scale of the input.

    Attributes
    ----------
    alphas, intercepts, dual_gaps : ndarray of shape (n_alphas,)
    coefs : ndarray of shape (n_alphas, p)
    """

    alphas: Array
    coefs: Array
    intercepts: Array
    dual_gaps: Array

    def __repr__(self) -> str:
        return f"SlopePath({len(self.alphas)} penalties, {self.coefs.shape[1]} columns)"


class PenalisedSlope(Regressor):
    """What the three penalised fits share. A subclass supplies the norm J."""

    _published: ClassVar[dict[str, Any]] = {
        "n_alphas": 20,
        "alpha_min_ratio": 0.1,
        "extend_path": False,
    }
    alpha: float | Array | None
    n_alphas: int
    alpha_min_ratio: float
    extend_path: bool = False  # for a pickled fit that does not say
    cv: int | Array
    rule: str
    fit_intercept: bool
    max_iter: int
    tol: float
    n_jobs: int | None = None
    random_state: Seed
    verbose: bool

    def fit(self, X: Any, y: Any) -> Self:
        """Fit X of shape (n, p) and y of shape (n,), choosing alpha unless it is one number."""
        tol, max_iter = self._stopping()
        rule = check_choice("rule", self.rule, RULES)
        design = self._prepare(X, y)
        norm, n = self._norm(design), len(design.y)
        self.weights_, self.group_weights_ = norm.v, norm.w
        self.alphas_, best = self._alphas(design, norm), 0

        self.cv_errors_ = self.cv_standard_errors_ = None
        if len(self.alphas_) > 1:
            cv = self.cv if np.ndim(self.cv) else min(check_count("cv", self.cv, low=2), n)
            folds = check_folds(design.by_row("cv", cv), n, self.random_state)
            self.alphas_, curve = self._cross_validate(design, norm, folds, self.alphas_)
            self.cv_errors_, self.cv_standard_errors_, best = curve.mean, curve.se, curve.best(rule)
        self.alpha_ = float(self.alphas_[best])
        solver = SlopeSolver(design.X, design.y)
        self.dual_gap_ = solver.solve_to_gap(norm.scaled(n * self.alpha_), tol, max_iter)

        self._set_coefficients(design, solver.coef)
        advice = f"The duality gap is {self.dual_gap_:.2g}, against tol={tol:g}. {_ADVICE}"
        self._set_convergence(max(solver.n_iter, 1), self.dual_gap_ <= tol, advice)
        return self

    def path(self, X: Any, y: Any) -> SlopePath:
        """Fit every candidate alpha to all the data, each to `tol`. The estimator is unchanged."""
        tol, max_iter = self._stopping()
        design = clone(self)._prepare(X, y)
        norm, solver = self._norm(design), SlopeSolver(design.X, design.y)
        alphas = self._alphas(design, norm)
        coefs, gaps = np.empty((len(alphas), design.X.shape[1])), np.empty(len(alphas))
        for k, alpha in enumerate(progress(alphas, "penalties", self.verbose)):
            solver.anticipate(penalty := norm.scaled(len(design.y) * alpha))
            gaps[k] = solver.solve_to_gap(penalty, tol, max_iter)
            coefs[k] = solver.coef
        if short := np.count_nonzero(gaps > tol):
            message = f"{short} of {len(alphas)} fits did not converge to tol={tol:g}. {_ADVICE}"
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        intercepts = design.y_mean - coefs @ (design.x_mean / design.x_scale)
        return SlopePath(alphas, design.to_input_scale(coefs), intercepts, gaps)

    def _norm(self, design: Design) -> SortedNorm:
        raise NotImplementedError

    def _trusts_rows(self) -> bool:
        """At one given penalty no noise is estimated, so lost degrees of freedom do no harm."""
        return self._is_published or (self.alpha is not None and np.size(self.alpha) == 1)

    def _stopping(self) -> tuple[float, int]:
        check_flag("verbose", self.verbose)
        thread_count(self.n_jobs)
        return check_number("tol", self.tol), check_count("max_iter", self.max_iter)

    def _alphas(self, design: Design, norm: SortedNorm) -> Array:
        count = check_count("n_alphas", self.n_alphas)
        ratio = check_number("alpha_min_ratio", self.alpha_min_ratio, 0, 1)
        check_flag("extend_path", self.extend_path)
        if self.alpha is None:
            largest = smallest_empty_multiple(design.X, design.y, norm) / len(design.y)
            return penalty_grid(largest, ratio, count)
        alphas = check_vector("alpha", self.alpha)
        if alphas.min() <= 0:
            raise ValueError(f"alpha must be positive, got {self.alpha!r}.")
        return np.sort(alphas)[::-1]

    def _cross_validate(
        self, design: Design, norm: SortedNorm, folds: Array, alphas: Array
    ) -> tuple[Array, ErrorCurve]:
        """Return the candidates that were tried, and their errors."""
        paths = FoldPaths(design, norm, folds, self.fit_intercept, self.max_iter, self.n_jobs)
        if self.alpha is not None or not self.extend_path or self.alpha_min_ratio != _USUAL_RATIO:
            paths.extend(alphas, self.verbose)
            if self.alpha is None and _falls_steeply(alphas, paths.curve):
                warn_caller(
                    "The held-out error is still falling steeply at the smallest penalty, so "
                    "weaker effects may be missed. Lower alpha_min_ratio."
                )
            return alphas, paths.curve

        stage = max(len(alphas) // _STAGES, 1)
        for start in progress(range(0, len(alphas), stage), "penalties", self.verbose):
            paths.extend(alphas[start : start + stage])
            if paths.is_overfitting():
                return paths.alphas, paths.curve
        if _falls_steeply(alphas, paths.curve) and _hides_an_effect(design, norm, alphas[-1]):
            steps = (alphas[1] / alphas[0]) ** np.arange(1, stage + 1)
            while _falls_steeply(paths.alphas, paths.curve):
                if paths.alphas[-1] < _LEAST_RATIO * alphas[0]:  # y is all but free of noise
                    break
                paths.extend(paths.alphas[-1] * steps)
        return paths.alphas, paths.curve


def _hides_an_effect(design: Design, norm: SortedNorm, alpha: float) -> bool:
    """Say whether the fit at alpha leaves out a column, or group, that clears Bonferroni's bar.

    The test is on the residuals of least squares, since shrinkage alone also makes the held-out
    error fall. A smaller penalty would then only add false columns.
    """
    X, y, solver = design.X, design.y, SlopeSolver(design.X, design.y)
    solver.solve(norm.scaled(len(y) * alpha), FOLD_TOL)
    used = solver.coef != 0
    if (freedom := design.freedom - np.count_nonzero(used)) <= 0:
        return False
    residual = y - X @ refit(X, y, used)
    noise_std = max(np.sqrt(residual @ residual / freedom), design.noise_floor)
    # The columns in use take as large a share of a typical other column as of the rows.
    variances = np.where(design.squared_norms > 0, design.squared_norms, 1) * freedom / len(y)
    squares = (residual @ X / noise_std) ** 2 / variances
    by_column = special.chdtrc(1, squares.max()) * len(squares)
    by_group = special.chdtrc(norm.sizes, norm.group_sums(squares)).min() * len(norm.sizes)
    return bool(min(by_column, by_group) < _CLEAR)


def _falls_steeply(alphas: Array, curve: ErrorCurve) -> bool:
    """Say whether the last halving of the penalty took two standard errors off the error."""
    before = max(int(np.sum(alphas >= 2 * alphas[-1])) - 1, 0)
    is_least = curve.mean.argmin() == len(alphas) - 1
    return bool(is_least and curve.mean[before] - curve.mean[-1] > 2 * curve.se[-1])
