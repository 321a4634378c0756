"""The one solver behind every SLOPE model: working sets, an optimality check, a duality gap."""

import numpy as np

from bayesvs._support.types import Array
from bayesvs.models.bslope.slope.admm import WorkingSet
from bayesvs.models.bslope.slope.sorted_l1 import SortedNorm, dual_norm, survivors

_MARGIN = 0.9  # columns that would enter at this share of the penalty join the working set early
_SMALLEST_GROWTH = 64
_ROUGH_TOL = 1e-2  # enough while the working set is still doubling
_FINEST_TOL = 1e-14


class SlopeSolver:
    """Minimise ½‖y − Xb‖² + J(Ab) for a sorted norm J and a positive diagonal A.

    Each solve starts from the last, so one object serves a whole path or a whole run of SAEM.

    Attributes
    ----------
    coef, residual : ndarray
        The latest b, and y − Xb.
    n_iter : int
        The steps of ADMM in all solves so far.
    """

    def __init__(self, X: Array, y: Array) -> None:
        self.X, self.y = X, y
        self.coef, self.residual, self.n_iter = np.zeros(X.shape[1]), y, 0
        self._correlations = X.T @ y  # of each column with the residual
        self._set = WorkingSet(X, y)
        self._levels = np.zeros(2)
        self._unscaled = np.ones(X.shape[1])

    def solve(
        self, norm: SortedNorm, tol: float, max_iter: int = 10_000, scales: Array | None = None
    ) -> bool:
        """Solve until no optimality condition fails by more than `tol` times the largest weight.

        `scales` is the diagonal of A. Returns whether `max_iter` steps were enough.
        """
        scales = self._unscaled if scales is None else scales
        self._carry_duals(norm)
        if not (self.coef.any() or self._entering(norm, scales, 1.0).size):
            return True
        wanted = self._entering(norm, scales, _MARGIN)
        self._prune(wanted)
        is_complete = self._grow(self._outside(wanted), int(np.count_nonzero(self.coef)))
        last = self.n_iter + max_iter
        while self._set.columns.size:
            accuracy = tol if is_complete else max(tol, _ROUGH_TOL)
            if not self._descend(norm, scales, accuracy, last - self.n_iter):
                return False
            if self._outside(self._entering(norm, scales, 1.0)).size:
                wanted = self._outside(self._entering(norm, scales, _MARGIN))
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
            excess = dual_norm(np.abs(self._variable_share(norm, self._correlations)), norm.v)
        else:
            excess = dual_norm(norm.group_terms(self._correlations) / norm.sizes, norm.w)
        shrinkage, loss = 1 / max(excess, 1.0), 0.5 * float(self.residual @ self.residual)
        penalty = norm(self.coef)
        gap = (1 - shrinkage) ** 2 * loss + penalty - shrinkage * self._correlations @ self.coef
        return max(float(gap), 0.0) / (loss + penalty or 1.0)

    def _descend(self, norm: SortedNorm, scales: Array, tol: float, max_iter: int) -> bool:
        if max_iter <= 0:
            return False
        columns = self._set.columns
        start = self.coef[columns]
        if norm.v[0] and not start.all():  # a column at zero takes up what it can of its gradient
            bound, zero = norm.v[np.count_nonzero(start)], start == 0
            at = columns[zero]
            borne = np.sqrt(norm.sizes[norm.codes[at]]) * self._set.duals[1, zero]
            rest = self._correlations[at] / scales[at] - borne
            self._set.duals[0, zero] = np.minimum(np.maximum(rest, -bound), bound)
        coef, steps, converged = self._set.solve(norm, scales[columns], start, tol, max_iter)
        self.n_iter += steps
        self._move_to(coef)
        return converged

    def _move_to(self, coef: Array) -> None:
        """Take these coefficients for the working set, and zero for all other columns."""
        self.coef = np.zeros(len(self.coef))
        self.coef[self._set.columns] = coef
        self.residual = self.y - coef @ self._set.rows
        self._correlations = self.X.T @ self.residual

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

        self._move_to(min(candidates, key=rise)[columns])

    def _carry_duals(self, norm: SortedNorm) -> None:
        """Rescale the subgradients to the new weights: exact while the pattern of b stays."""
        levels = np.array([norm.v[0], norm.w[0]])
        self._set.duals *= (levels / np.where(self._levels > 0, self._levels, np.inf))[:, None]
        self._levels = levels

    def _entering(self, norm: SortedNorm, scales: Array, share: float) -> Array:
        """Return the columns at zero that this share of the penalty cannot hold, worst first.

        They compete for the weights that the non-zero columns, or groups, have left.
        """
        gradient = self._correlations / scales
        if norm.v[0]:
            pull = np.abs(self._variable_share(norm, gradient)) * (self.coef == 0)
            return survivors(pull, share * norm.v[np.count_nonzero(self.coef) :])
        active = norm.group_sums(self.coef != 0) > 0
        pull = norm.group_terms(gradient) / norm.sizes
        groups = survivors(pull * ~active, share * norm.w[np.count_nonzero(active) :])
        active[groups] = True
        columns = (active[norm.codes] & (self.coef == 0)).nonzero()[0]
        return columns[np.argsort(-pull[norm.codes[columns]], kind="stable")]

    def _variable_share(self, norm: SortedNorm, gradient: Array) -> Array:
        """Take off the gradient a part that the group term can certainly bear.

        In the working set ADMM has found that part. Any other group bears what exceeds the
        smallest v, as far as the smallest w allows.
        """
        if not norm.w[0]:
            return gradient
        columns = self._set.columns
        borne = gradient - np.minimum(np.maximum(gradient, -norm.v[-1]), norm.v[-1])
        pull = norm.group_terms(borne) / norm.sizes
        fraction = np.minimum(pull, norm.w[-1]) / np.where(pull > 0, pull, 1.0)
        fraction[norm.codes[columns]] = 0.0
        borne *= fraction[norm.codes]
        borne[columns] = np.sqrt(norm.sizes[norm.codes[columns]]) * self._set.duals[1]
        return gradient - borne

    def _outside(self, columns: Array) -> Array:
        is_outside = np.ones(len(self.coef), dtype=bool)
        is_outside[self._set.columns] = False
        return columns[is_outside[columns]]

    def _grow(self, columns: Array, room: int) -> bool:
        """Add the first of these columns; say whether there was room for all."""
        room = max(room, _SMALLEST_GROWTH)
        self._set.add(columns[:room])
        return len(columns) <= room

    def _prune(self, wanted: Array) -> None:
        """Drop the idle columns once they are a third of the working set."""
        useful = self.coef != 0
        useful[wanted[: 2 * max(int(useful.sum()), _SMALLEST_GROWTH)]] = True
        mask = useful[self._set.columns]
        if len(mask) > 1.5 * np.count_nonzero(mask) + 10:
            self._set.keep(mask)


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
