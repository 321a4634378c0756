"""The one solver behind every SLOPE model: working sets, an optimality check, a duality gap."""

import numpy as np

from bayesvs._support.types import Array
from bayesvs.models.bslope.slope.admm import WorkingSet
from bayesvs.models.bslope.slope.screening import entering, leave_variable_share
from bayesvs.models.bslope.slope.sorted_l1 import SortedNorm, dual_norm

_MARGIN = 0.9  # columns that would enter at this share of the penalty join the working set early
_CLOSE_MARGIN = 0.97  # the same, for a gradient that was extrapolated along a path
_SMALLEST_GROWTH = 64
_ROUGH_TOL = 1e-2  # enough while the working set is still doubling
_FINEST_TOL = 1e-14


class SlopeSolver:
    """Minimise ½‖y − Xb‖² + J(Ab) for a sorted norm J and a positive diagonal A.

    Each solve starts from the last, so one object serves a whole path or a whole run of SAEM.
    With a mask `train` it fits those rows alone, centred if asked, and makes no copy of X.

    Attributes
    ----------
    coef, residual : ndarray
        The latest b, and y − Xb.
    n_iter : int
        The steps of ADMM in all solves so far.
    """

    def __init__(
        self, X: Array, y: Array, train: Array | None = None, centre: bool = False
    ) -> None:
        y = np.array(y, dtype=float) if train is None else (y - centre * y[train].mean()) * train
        self.X, self.y = X, y
        self.coef, self.residual, self.n_iter = np.zeros(X.shape[1]), y, 0
        self._correlations = X.T @ y  # of each column with the residual
        self._set = WorkingSet(X, y, train, centre)
        self._levels = 0.0, 0.0
        self._unscaled, self._margin = np.ones(X.shape[1]), _MARGIN
        self._earlier = 0.0, self.coef, self._correlations

    def anticipate(self, norm: SortedNorm) -> None:
        """Guess the solution for the next multiple of a norm, by a line through the last two.

        The path is nearly straight, so this saves steps, and foretells which columns will enter.
        """
        (before, coef, correlations), level = self._earlier, sum(self._levels)
        self._earlier = level, self.coef, self._correlations
        ahead = level - norm.v[0] - norm.w[0]
        if 0 < ahead < 1.5 * (before - level) and self.coef.any():
            step = ahead / (before - level)
            self.coef = np.where(self.coef, self.coef + step * (self.coef - coef), 0.0)
            self._correlations = (1 + step) * self._correlations - step * correlations
            self._margin = _CLOSE_MARGIN

    def release(self) -> None:
        """Free most of the memory. The next solve still starts from this one."""
        self._set.release()

    def solve(
        self, norm: SortedNorm, tol: float, max_iter: int = 10_000, scales: Array | None = None
    ) -> bool:
        """Solve until no optimality condition fails by more than `tol` times the largest weight.

        `scales` is the diagonal of A. Returns whether `max_iter` steps were enough.
        """
        scales = self._unscaled if scales is None else scales
        self._carry_duals(norm)
        used, margin, self._margin = int(np.count_nonzero(self.coef)), self._margin, _MARGIN
        if not (used or self._entering(norm, scales, 1.0).size):
            return True
        wanted = self._entering(norm, scales, margin)
        self._prune(wanted[: 2 * max(used, _SMALLEST_GROWTH)], used)
        is_complete = self._grow(self._outside(wanted), used)
        last = self.n_iter + max_iter
        while self._set.columns.size:
            accuracy = tol if is_complete else max(tol, _ROUGH_TOL)
            if not self._descend(norm, scales, accuracy, last - self.n_iter):
                return False
            if self._outside(self._entering(norm, scales, 1.0)).size:
                wanted = self._outside(self._entering(norm, scales, margin))
                is_complete = self._grow(wanted, len(self._set.columns))
            elif accuracy == tol:
                break
            else:
                is_complete = True
        return True

    def solve_to_gap(self, norm: SortedNorm, tol: float, max_iter: int) -> float:
        """Solve with A = I until the relative duality gap is at most `tol`; return that gap."""
        last, accuracy = self.n_iter + max_iter, max(tol, _FINEST_TOL)
        while True:
            solved = self.solve(norm, accuracy, last - self.n_iter)
            gap = self.duality_gap(norm)
            if gap <= tol or not solved or accuracy == _FINEST_TOL:
                if norm.v[0] and norm.w[0]:
                    self._drop_traces(norm, np.sqrt(tol))
                return gap
            accuracy = max(accuracy * 0.3 * tol / gap, _FINEST_TOL)

    def duality_gap(self, norm: SortedNorm) -> float:
        """Bound the share of the objective that a better b could save, for A = I."""
        if norm.v[0]:
            pull = self._correlations.copy()
            leave_variable_share(pull, *self._terms(norm))
            excess = dual_norm(np.abs(pull), norm.v)
        else:
            excess = dual_norm(norm.group_terms(self._correlations) / norm.sizes, norm.w)
        shrinkage, loss = 1 / max(excess, 1.0), 0.5 * float(self.residual @ self.residual)
        penalty = norm(self.coef)
        gap = (1 - shrinkage) ** 2 * loss + penalty - shrinkage * self._correlations @ self.coef
        return max(float(gap), 0.0) / (loss + penalty or 1.0)

    def _descend(self, norm: SortedNorm, scales: Array, tol: float, max_iter: int) -> bool:
        if max_iter <= 0:
            return False
        self.coef = self.coef.copy()  # callers keep the earlier ones
        self.residual, steps, converged = self._set.solve(
            norm, scales, self.coef, self._correlations, tol, max_iter
        )
        self.n_iter += steps
        self._correlations = self.X.T @ self.residual
        return converged

    def _drop_traces(self, norm: SortedNorm, share: float) -> None:
        """Zero the groups that explain less than this share of y, if that lowers the objective.

        Where only both terms together hold a group at zero, ADMM nears zero without reaching it.
        """
        columns, rows = self._set.columns, self._set.rows
        squares = np.vecdot(rows, rows) * self.coef[columns] ** 2
        effects = np.bincount(norm.codes[columns], squares, len(norm.sizes))
        slight = np.flatnonzero((effects > 0) & (effects <= share**2 * (self.y @ self.y)))
        if not slight.size:
            return
        candidates = [self.coef]
        for group in slight[effects[slight].argsort()]:
            candidates.append(candidates[-1] * (norm.codes != group))

        def rise(coef: Array) -> float:
            step = (coef - self.coef)[columns] @ rows
            return float(step @ (step / 2 - self.residual)) + norm(coef)

        self.coef = min(candidates, key=rise)
        self.residual = self.y - self.coef[columns] @ rows
        self._correlations = self.X.T @ self.residual

    def _carry_duals(self, norm: SortedNorm) -> None:
        """Rescale the subgradients to the new weights: exact while the pattern of b stays."""
        levels = norm.v[0], norm.w[0]
        for duals, new, old in zip(self._set.duals, levels, self._levels, strict=True):
            if old:
                duals *= new / old
        self._levels = levels

    def _terms(self, norm: SortedNorm) -> tuple[Array, Array, Array, Array, Array, Array]:
        return norm.v, norm.w, norm.codes, norm.sizes, self._set.is_held, self._set.duals[1]

    def _entering(self, norm: SortedNorm, scales: Array, share: float) -> Array:
        return entering(self._correlations / scales, *self._terms(norm), self.coef, share)

    def _outside(self, columns: Array) -> Array:
        return columns[~self._set.is_held[columns]]

    def _grow(self, columns: Array, room: int) -> bool:
        """Add the first of these columns; say whether there was room for all."""
        room = max(room, _SMALLEST_GROWTH)
        self._set.add(columns[:room])
        return len(columns) <= room

    def _prune(self, wanted: Array, used: int) -> None:
        """Drop the idle columns once they are a third of the working set."""
        if len(self._set.columns) > 1.5 * (used + len(wanted)) + 10:
            useful = self.coef != 0
            useful[wanted] = True
            self._set.keep(useful[self._set.columns])


def smallest_empty_multiple(X: Array, y: Array, norm: SortedNorm) -> float:
    """Return the least t for which b = 0 minimises ½‖y − Xb‖² + tJ(b), or 1 if it always does.

    This is the largest yᵀXb / J(b). With two terms in J there is no formula, but the solution at
    any smaller t has a larger ratio, and iterating on that converges in a few steps.
    """
    correlations = X.T @ y
    if not correlations.any():
        return 1.0
    if not norm.w[0]:
        return dual_norm(np.abs(correlations), norm.v)
    if not norm.v[0]:
        return dual_norm(norm.group_terms(correlations) / norm.sizes, norm.w)
    best = correlations * (np.arange(len(correlations)) == np.abs(correlations).argmax())
    multiple = max(correlations @ b / norm(b) for b in (best, correlations))
    solver = SlopeSolver(X, y)
    for _ in range(50):
        multiple *= 1 + 1e-4
        solver.solve(norm.scaled(multiple), 1e-6)
        if not solver.coef.any():
            break
        multiple = max(multiple, correlations @ solver.coef / norm(solver.coef))
    return float(multiple)
