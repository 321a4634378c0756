"""The paths of all folds, followed side by side so that their errors can say where to stop."""

import numpy as np

from bayesvs._support.progress import progress
from bayesvs._support.threads import map_threads
from bayesvs._support.types import Array
from bayesvs.core.cross_validation import ErrorCurve, held_out_errors
from bayesvs.core.design import Design
from bayesvs.models.bslope.slope.solver import SlopeSolver
from bayesvs.models.bslope.slope.sorted_l1 import SortedNorm

FOLD_TOL = 3e-3  # held-out errors do not notice a better solution
_MOST_KEPT = 2**23  # entries of the working sets that wait for the next stage, over all folds
_DENSE, _WELL_PAST = 0.25, 1.4  # non-zero coefficients for each row; a ratio of penalties


class FoldPaths:
    """A solver for each fold, all on the one X.

    Attributes
    ----------
    alphas : ndarray
        The penalties so far.
    curve : ErrorCurve
        Their held-out errors.
    """

    def __init__(
        self,
        design: Design,
        norm: SortedNorm,
        folds: Array,
        centre: bool,
        max_iter: int,
        n_jobs: int | None,
    ) -> None:
        self._X, self._y, self._norm, self._centre = design.X, design.y, norm, centre
        self._max_iter, self._n_jobs = max_iter, n_jobs
        labels, self._counts = np.unique(folds, return_counts=True)
        self._tests = folds == labels[:, None]
        self._solvers: dict[int, SlopeSolver] = {}
        self.alphas, self._errors = np.empty(0), np.empty((len(labels), 0))

    def extend(self, alphas: Array, verbose: bool = False) -> None:
        """Go on to these smaller penalties."""
        folds = range(len(self._tests))
        errors = map_threads(lambda k: self._follow(k, alphas, verbose), folds, self._n_jobs)
        self.alphas = np.append(self.alphas, alphas)
        self._errors = np.hstack([self._errors, np.array(errors)])
        self.curve = ErrorCurve.of(self._errors, self._counts)

    def is_overfitting(self) -> bool:
        """Say whether the fits are dense, and their error has been rising from well before.

        Sparse fits cost little, and their error may yet fall when effects that mask each other
        have both entered.
        """
        errors = self.curve.mean
        recent = errors[self.alphas <= _WELL_PAST * self.alphas[-1]]
        is_past = self.alphas[errors.argmin()] >= _WELL_PAST * self.alphas[-1]
        used = np.mean([np.count_nonzero(solver.coef) for solver in self._solvers.values()])
        return bool(is_past and (np.diff(recent) > 0).all() and used > _DENSE * len(self._y))

    def _follow(self, fold: int, alphas: Array, verbose: bool) -> Array:
        X, y, test = self._X, self._y, self._tests[fold]
        if fold not in self._solvers:
            self._solvers[fold] = SlopeSolver(X, y, ~test, self._centre)
        solver, rows = self._solvers[fold], len(y) - self._counts[fold]
        coefs = np.empty((len(alphas), X.shape[1]))
        for k, alpha in enumerate(progress(alphas, "fold", verbose, leave=False)):
            solver.anticipate(penalty := self._norm.scaled(rows * alpha))
            solver.solve(penalty, FOLD_TOL, self._max_iter)
            coefs[k] = solver.coef
        if len(self._tests) * len(y) * np.count_nonzero(solver.coef) > _MOST_KEPT:
            solver.release()
        return held_out_errors(X, y, coefs, test, self._centre)
