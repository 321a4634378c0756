"""Least squares with a sorted norm on a few columns, by ADMM.

Gradient methods crawl on the M-step of Bayesian SLOPE, whose columns differ in scale a
hundredfold. ADMM solves the least-squares part exactly, so it does not notice. It also gives each
term of the sparse-group norm its own copy of the coefficients, which matters because the prox of
their sum has no closed form.
"""

import numpy as np
from scipy.linalg import lapack

from bayesvs._support.types import Array
from bayesvs.models.bslope.slope.kernels import admm_steps
from bayesvs.models.bslope.slope.sorted_l1 import SortedNorm

_BLOCK = 25  # steps between two looks at the balance of the residuals
_MOST_REBALANCINGS = 20  # ADMM converges for any fixed step, so the changes must end
_SATURATED = 0.9  # non-zero coefficients for each row
_INERTIA = 1e-10  # a pull towards the last iterate, which keeps duplicated columns solvable
_NO_ROWS = np.empty((0, 0))


class WorkingSet:
    """The columns in play, with the state of ADMM on them.

    Attributes
    ----------
    columns : ndarray of shape (k,)
    rows : ndarray of shape (k, n)
        Those columns of X, transposed.
    duals : ndarray of shape (2, k)
        Subgradients of the variable term at Ab, and of the group term at √p_j Ab.
    """

    def __init__(self, X: Array, y: Array) -> None:
        self.X, self.y = X, y
        self.columns, self.rows = np.empty(0, dtype=np.intp), np.empty((0, len(y)))
        self.duals = np.empty((2, 0))
        self._gram = np.empty((0, 0))  # of the first columns; extended when it is needed
        self._factor: tuple[Array, Array, Array] | None = None
        self._diagonal = np.empty(0)
        self._gain = 1.0  # the error of the gradient for each unit of primal residual
        self._rho = 0.5  # in units of the mean squared length of a column

    def add(self, columns: Array) -> None:
        """Bring in more columns."""
        if columns.size:
            self.columns = np.concatenate([self.columns, columns])
            self.rows = np.concatenate([self.rows, self.X.T[columns]])
            self.duals = np.concatenate([self.duals, np.zeros((2, len(columns)))], axis=1)
            self._factor = None

    def keep(self, mask: Array) -> None:
        """Drop the columns outside a mask."""
        self.columns, self.rows = self.columns[mask], self.rows[mask]
        self.duals = self.duals.compress(mask, axis=1)
        known = mask[: len(self._gram)]
        self._gram, self._factor = self._gram[known].compress(known, axis=1), None

    def solve(
        self, norm: SortedNorm, scales: Array, start: Array, tol: float, max_iter: int
    ) -> tuple[Array, int, bool]:
        """Minimise ½‖y − Xb‖² + J(scales · b); return b, the steps taken, and success.

        It succeeds when both residuals, as gradients, are below `tol` times the largest weight.
        """
        k = len(self.columns)
        stretch, codes, units, weights = self._copies(norm, scales)
        curvature = float(np.vdot(self.rows, self.rows)) / k or 1.0
        has_v, has_w, is_scaled = norm.v[0] > 0, norm.w[0] > 0, (scales != 1).any()
        mean_size = norm.sizes[norm.codes[self.columns]].mean()
        shares = curvature * np.array([has_v, has_w * (0.3 if has_v else 1.0) / mean_size])
        coef, copies, orders = start.copy(), stretch * start, np.tile(np.arange(k), (2, 1))
        level, inertia = norm.v[0] + norm.w[0], _INERTIA * curvature
        dual_tol = tol * level

        steps, rebalancings, converged = 0, 0, False
        while steps < max_iter and not converged:
            rho = self._rho * shares
            diagonal = rho @ stretch**2 + inertia
            thresholds = weights / np.where(rho > 0, rho, 1.0)[:, None]
            taken, primal, dual = admm_steps(
                *(*self._factorise(diagonal), diagonal, inertia),
                *(stretch, codes, units, thresholds, orders, rho, coef, copies, self.duals),
                *(min(_BLOCK, max_iter - steps), dual_tol / curvature / self._gain, dual_tol),
            )
            steps, primal = steps + taken, primal * curvature
            # A copy has exact ties, but small scales would magnify its error.
            best = coef if is_scaled else copies[0] if has_v else copies[1] / stretch[1]
            best = np.where(copies[shares > 0].all(axis=0), best, 0.0)
            # Correlated columns add up their errors, and then the gradient is off by more.
            error = np.abs(self.rows @ ((best - coef) @ self.rows)).max()
            self._gain = max(error / (primal or np.inf), 1.0)
            converged = max(primal, dual, error / 2) <= dual_tol
            if not converged and taken == _BLOCK and rebalancings < _MOST_REBALANCINGS:
                if _SATURATED * len(self.y) <= np.count_nonzero(best):
                    # The loss is flat in some directions, and only the norm bends them.
                    dual *= max(curvature * np.abs(scales * coef).mean() / level, 1.0)
                rebalancings += self._rebalance(primal * self._gain, dual)
        return best, steps, converged

    def _copies(self, norm: SortedNorm, scales: Array) -> tuple[Array, Array, Array, Array]:
        """Describe both copies: their factors, the unit of each column, and the units' weights."""
        k, groups = len(self.columns), norm.codes[self.columns]
        codes, weights = np.tile(np.arange(k), (2, 1)), np.zeros((2, k))
        weights[0], present = norm.v[:k], k
        if norm.w[0]:
            labels, codes[1] = np.unique(groups, return_inverse=True)
            present = len(labels)
            weights[1, :present] = norm.w[:present]
        stretch = np.array([scales, scales * np.sqrt(norm.sizes[groups])])
        return stretch, codes, np.array([k, present]), weights

    def _rebalance(self, primal: float, dual: float) -> bool:
        """Change the step if one residual is far ahead of the other; say whether it changed."""
        factor = min(max((primal / max(dual, 1e-300)) ** 0.5, 0.1), 10.0)
        if 1 / 3 < factor < 3:
            return False
        self._rho = min(max(self._rho * factor, 1e-6), 1e8)
        return True

    def _factorise(self, diagonal: Array) -> tuple[Array, Array, Array]:
        """Prepare to solve with XᵀX + diag(diagonal), in n dimensions if that is cheaper."""
        if self._factor is None or not np.array_equal(diagonal, self._diagonal):
            k, n = self.rows.shape
            if k <= 2 * n:
                matrix, rows, target = self._whole_gram().copy(), _NO_ROWS, self.rows @ self.y
                matrix.flat[:: k + 1] += diagonal
            else:
                scaled = self.rows / np.sqrt(diagonal)[:, None]
                matrix, rows, target = scaled.T @ scaled, self.rows, self.y
                matrix.flat[:: n + 1] += 1.0
            upper, failed = lapack.dpotrf(matrix.T, overwrite_a=True, clean=False)
            if failed:
                raise FloatingPointError("The columns differ too much in scale: standardize them.")
            self._factor, self._diagonal = (upper.T, rows, target), diagonal
        return self._factor

    def _whole_gram(self) -> Array:
        known, k = len(self._gram), len(self.columns)
        if known < k:
            gram = np.empty((k, k))
            gram[:known, :known] = self._gram
            gram[known:] = self.rows[known:] @ self.rows.T
            gram[:known, known:] = gram[known:, :known].T
            self._gram = gram
        return self._gram
