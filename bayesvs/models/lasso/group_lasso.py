"""The one group-lasso solver: least squares and GLMs, working sets, warm paths."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp

from bayesvs._support.types import Array
from bayesvs.core.families import GAUSSIAN, POISSON, Family
from bayesvs.models.lasso.group_kernels import descend, weighted_squares
from bayesvs.models.lasso.screening import Screen
from bayesvs.models.lasso.screening import group_norms as group_norms
from bayesvs.models.lasso.working_set import WorkingSet

_SMALL = 2**17  # entries of X, up to which choosing a working set costs more than it saves
_FEWEST_ADDED = 10
_NEARLY = 0.9  # a group whose gradient reaches this share of its threshold may soon enter
_UNWEIGHTED = np.empty(0)


class Solution(NamedTuple):
    """A fit, or along a path an array of each of these with a row for each penalty."""

    coef: Array
    intercept: Any
    n_iter: Any  # sweeps
    converged: Any


class GroupLassoSolver:
    """Minimise mean loss(y, offset + β₀ + Xβ) + λ Σ w_g ‖β_g‖ + ½ Σ ρ_g ‖β_g‖².

    Each call of `solve` starts from the solution before it. Block coordinate descent runs on a
    working set, which grows until no group outside it violates optimality. Beyond least squares,
    it solves the quadratic models of a proximal Newton method.

    Parameters
    ----------
    X : ndarray or SparseColumns of shape (n, p)
        With each group's columns adjacent; best column-major, and centred if there is an
        intercept. It is neither changed nor copied as a whole, unless it is small.
    y : ndarray of shape (n,)
    offsets : ndarray of shape (n_groups + 1,), optional
        Group g owns columns ``offsets[g]:offsets[g + 1]``. By default every column is alone.
    family : Family
    weights : ndarray of shape (n_groups,), optional
        w, by default the square roots of the group sizes. Zero leaves a group unpenalised, and
        infinity keeps it out.
    ridge : float or ndarray of shape (n_groups,)
        ρ.
    fit_intercept : bool
        Whether there is an unpenalised β₀.
    offset : float or ndarray of shape (n,)
    counts : ndarray of shape (n,), optional
        How many times each row's loss counts. The sum is still divided by n.

    Examples
    --------
    >>> import numpy as np
    >>> from bayesvs.baselines import GroupLassoSolver
    >>> from bayesvs.datasets import make_group_regression
    >>> data = make_group_regression(300, 30, m=3, s=1, random_state=0)
    >>> solver = GroupLassoSolver(data.X, data.y, offsets=np.arange(0, 31, 3))
    >>> np.flatnonzero(solver.solve(solver.largest_penalty() / 2).coef)
    array([ 9, 10, 11])
    """

    def __init__(
        self,
        X: Any,
        y: Array,
        offsets: Array | None = None,
        *,
        family: Family = GAUSSIAN,
        weights: Array | None = None,
        ridge: Array | float = 0.0,
        fit_intercept: bool = False,
        offset: Array | float = 0.0,
        counts: Array | None = None,
    ) -> None:
        n, p = X.shape
        offsets = np.arange(p + 1) if offsets is None else offsets
        self.X, self.y, self.family = X, y, family
        self.weights = np.sqrt(np.diff(offsets)) if weights is None else weights
        # The working set and the residual hold each row times the root of its count.
        root = None if counts is None else np.sqrt(counts)
        self._root: Any = 1.0 if root is None else root
        ridges = np.full(len(self.weights), n * ridge)
        self._set = WorkingSet(X, offsets, ridges, fit_intercept, root)
        self._eta = np.zeros(n) + offset  # kept current only beyond least squares
        if fit_intercept:
            share = np.full(n, 1 / n) if counts is None else counts / counts.sum()
            shift = logsumexp(self._eta, b=share) if family is POISSON else share @ self._eta
            self._set.coef[0] = family.link(share @ y) - shift
            self._eta += self._set.coef[0]
        self._residual = self._root * (y - family.mean(self._eta))
        self._scale = float(np.linalg.norm(self._residual))
        self._thresholds = np.zeros(len(self.weights) + 1)  # nλw, then zero for the intercept
        self._screen = Screen(X, offsets)
        self._scores: Array | None = None
        if n * p <= _SMALL:
            self._set.add(np.arange(len(self.weights)))
        elif not self.weights.all():
            self._set.add(np.flatnonzero(self.weights == 0))

    def largest_penalty(self) -> float:
        """Return the smallest λ at which every penalised group is zero, or 1 if they always are.

        The solver is left at that solution.
        """
        is_penalised = self.weights > 0
        if self._set.coef.any() or not is_penalised.all():
            self._thresholds[:-1] = np.where(is_penalised, np.inf, 0.0)
            self._descend(1e-10, 1000)
        self._scores = self._screen.all_norms(self._root * self._residual)
        ratios = self._scores[is_penalised] / self.weights[is_penalised]
        return float(ratios.max(initial=0.0)) / len(self.y) * (1 + 1e-12) or 1.0

    def solve(self, penalty: Array | float, tol: float = 1e-6, max_iter: int = 10_000) -> Solution:
        """Solve for one λ, or a λ for each group, in at most `max_iter` sweeps.

        The fit has converged when, for each group, the distance of X_gᵀ(y − mean) from what
        optimality requires is within `tol` × ‖X_g‖₂ × the length of the null model's residual.
        So `tol` is a correlation, and has no units.
        """
        np.multiply(self.weights, len(self.y) * penalty, out=self._thresholds[:-1])
        done, converged = 0, False
        while done < max_iter:
            has_grown = self._grow()
            if converged and not has_grown:
                break
            sweeps, converged = self._descend(tol, max_iter - done)
            done += sweeps
        else:
            converged = converged and not self._grow()
        solution = self._set.solution()
        return Solution(solution[:-1], float(solution[-1]), done, converged)

    def path(self, penalties: Array, tol: float = 1e-6, max_iter: int = 10_000) -> Solution:
        """Solve for each of a decreasing sequence of penalties."""
        solutions = [self.solve(penalty, tol, max_iter) for penalty in penalties]
        return Solution(*map(np.array, zip(*solutions, strict=True)))

    def _grow(self) -> bool:
        """Add the groups that most want to enter, if any outside violates optimality."""
        outside = self._set.is_outside.nonzero()[0]
        if not outside.size:
            return False
        if self._scores is None:
            residual = self._root * self._residual
            self._scores = self._screen.norms(residual, outside, self._thresholds)
        ratios = self._scores[outside] / np.maximum(self._thresholds[outside], 1e-150)
        if not ratios.max() > 1:
            return False
        count = min(int((ratios > _NEARLY).sum()), len(self._set.groups))
        count = min(max(count, _FEWEST_ADDED, len(outside) // 100), len(outside))
        self._set.add(np.sort(outside[np.argpartition(-ratios, count - 1)[:count]]))
        return True

    def _descend(self, tol: float, max_iter: int) -> tuple[int, bool]:
        """Solve on the working set; return the sweeps made, and whether they sufficed."""
        blocks, coef, tol = self._set.blocks, self._set.coef, tol * self._scale
        if not (coef.size and self._scale):
            return 1, True
        thresholds, self._scores = self._thresholds[self._set.groups], None
        if self.family is GAUSSIAN:
            done, violation = descend(
                blocks, thresholds, _UNWEIGHTED, coef, self._residual, tol, 0.0, max_iter
            )
            return done, violation <= tol

        done = 0
        while done < max_iter:
            weights = self.family.curvature(self.y - self._residual / self._root)
            weights = np.maximum(weights, 1e-6 * weights.mean() + 1e-12)
            model = blocks._replace(curvature=weighted_squares(blocks.columns, weights))
            target, residual = coef.copy(), self._residual.copy()
            sweeps, violation = descend(
                model, thresholds, weights, target, residual, tol, 0.1, min(max_iter - done, 200)
            )
            done += sweeps
            self._move_towards(target, thresholds)
            if sweeps == 1 and violation <= tol:
                return done, True
        return done, False

    def _move_towards(self, target: Array, thresholds: Array) -> None:
        """Take a Newton step, halved until the objective does not rise."""
        blocks, coef = self._set.blocks, self._set.coef

        def objective(coef: Array, eta: Array) -> float:
            norms = group_norms(coef, blocks.offsets[:-1])
            penalty = norms @ (np.where(norms > 0, thresholds, 0.0) + blocks.ridge * norms / 2)
            return (self._root**2 * self.family.loss(self.y, eta)).sum() + penalty

        step = target - coef
        shift = step @ blocks.columns / self._root
        if np.abs(shift).max() > 0.1:  # within that, the curvature changes too little to overshoot
            before = objective(coef, self._eta)
            for _ in range(50):
                if objective(coef + step, self._eta + shift) <= before:
                    break
                step, shift = step / 2, shift / 2
        coef += step
        self._eta += shift
        self._residual = self._root * (self.y - self.family.mean(self._eta))
