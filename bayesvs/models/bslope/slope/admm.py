"""Least squares with a sorted norm on a few columns, by ADMM.

Gradient methods crawl on the M-step of Bayesian SLOPE, whose columns differ in scale a
hundredfold. ADMM solves the least-squares part exactly, so it does not notice. It also gives each
term of the sparse-group norm its own copy of the coefficients, which matters because the prox of
their sum has no closed form.
"""

import math

import numpy as np

from bayesvs._support.jit import kernel
from bayesvs._support.types import Array
from bayesvs.models.bslope.slope.kernels import WIDE, admm_steps, factorise
from bayesvs.models.bslope.slope.sorted_l1 import SortedNorm

_BLOCK = 25  # steps between two looks at the balance of the residuals
_MOST_REBALANCINGS = 20  # ADMM converges for any fixed step, so the changes must end
_SATURATED = 0.9  # non-zero coefficients for each row
_INERTIA = 1e-10  # a pull towards the last iterate, which keeps duplicated columns solvable


class WorkingSet:
    """The columns in play, with the state of ADMM on them.

    New columns only add rows to the Cholesky factor, so a whole path costs a few factorisations.
    Given `train`, the other rows count as zero, and `centre` centres each column on these rows.

    Attributes
    ----------
    columns : ndarray of shape (k,)
    is_held : ndarray of bool of shape (p,)
    duals : ndarray of shape (2, p)
        Subgradients of the variable term at Ab, and of the group term at √p_j Ab.
    """

    def __init__(self, X: Array, y: Array, train: Array | None, centre: bool) -> None:
        self.X, self.y, self._train = X, y, None if train is None else 1.0 * train
        self._count = len(y) if train is None else int(train.sum())
        self._centre = centre
        self.columns, self.is_held = np.empty(0, dtype=np.intp), np.zeros(X.shape[1], dtype=bool)
        self.duals = np.zeros((2, X.shape[1]))
        # ρ in units of a column's squared length, and the gradient's error per primal residual
        self._tuning = np.array([0.5, 1.0])
        self.release()

    def release(self) -> None:
        """Free the large arrays, which the next solve rebuilds."""
        self._rows, self._gram = np.empty((0, len(self.y))), np.empty((0, 0))
        self._factor = np.empty((0, 0))
        self._copied = self._multiplied = 0  # columns in `_rows`, and in `_gram`
        self._factored = np.full(len(self.is_held), np.nan)

    @property
    def rows(self) -> Array:
        """The columns in play, transposed."""
        known, k = self._copied, len(self.columns)
        if known < k:
            if len(self._rows) < k:
                self._rows = _enlarged(self._rows[:known], self._room(k), len(self.y))
            new = self._rows[known:k]
            new[:] = self.X.T[self.columns[known:]]
            if self._train is not None:
                if self._centre:
                    new -= (new @ self._train / self._count)[:, None]
                new *= self._train
            self._copied = k
        return self._rows[:k]

    def add(self, columns: Array) -> None:
        """Bring in more columns."""
        if columns.size:
            self.columns = np.concatenate([self.columns, columns])
            self.is_held[columns] = True

    def keep(self, mask: Array) -> None:
        """Drop the columns outside a mask."""
        dropped, self.columns = self.columns[~mask], self.columns[mask]
        self.is_held[dropped], self.duals[:, dropped], self._factored[:] = False, 0.0, np.nan
        copied, multiplied = (
            mask[: self._copied].nonzero()[0],
            mask[: self._multiplied].nonzero()[0],
        )
        self._copied, self._multiplied = len(copied), len(multiplied)
        self._rows[: len(copied)] = self._rows[copied]
        self._gram[: len(multiplied), : len(multiplied)] = self._gram[multiplied][:, multiplied]

    def solve(
        self, norm: SortedNorm, scales: Array, coef: Array, pull: Array, tol: float, max_iter: int
    ) -> tuple[Array, int, bool]:
        """Minimise ½‖y − Xb‖² + J(scales · b) in `coef`; return y − Xb, the steps, and success.

        `pull` is Xᵀ(y − Xb) at the start, or a guess of it. The solve succeeds when both residuals
        of ADMM, as gradients, are below `tol` times the largest weight.
        """
        rows = self.rows
        self._prepare_system(rows)
        return _descend(
            *(rows, self.y, self._gram, self._factored, self._factor, self._tuning, self._count),
            *(self.columns, norm.v, norm.w, norm.codes, norm.sizes, scales),
            *(coef, pull, self.duals, tol, max_iter),
        )

    def _room(self, k: int) -> int:
        return min(2 * k + 50, len(self.is_held))

    def _prepare_system(self, rows: Array) -> None:
        """Make room for the factor, and extend the lower triangle of the Gram matrix."""
        (k, n), known = rows.shape, self._multiplied
        if len(self._factor) < (k if k <= WIDE * n else n):
            size = min(self._room(k), WIDE * n) | 4  # a stride of a power of two thrashes the cache
            self._gram = _enlarged(self._gram[:known, :known], size, size)
            self._factor = _enlarged(self._factor[:known, :known], size, size)
        if known < k <= WIDE * n:
            np.matmul(rows[known:], rows.T, out=self._gram[known:k, :k])
            self._multiplied = k


def _enlarged(corner: Array, *shape: int) -> Array:
    matrix = np.empty(shape)
    matrix[: corner.shape[0], : corner.shape[1]] = corner
    return matrix


@kernel
def _descend(
    rows: Array,
    y: Array,
    gram: Array,
    factored: Array,
    factor: Array,
    tuning: Array,
    count: int,
    columns: Array,
    v: Array,
    w: Array,
    groups: Array,
    sizes: Array,
    scales: Array,
    solution: Array,
    pull: Array,
    all_duals: Array,
    tol: float,
    max_iter: int,
) -> tuple[Array, int, bool]:
    """Run ADMM in blocks of steps, and rebalance it between them. See `WorkingSet.solve`."""
    k, n = rows.shape
    stretch, codes, units, orders = _describe_copies(columns, groups, sizes, scales)
    coef, best, copies, duals = np.empty(k), np.empty(k), np.empty((2, k)), np.empty((2, k))
    curvature, mean_size, is_scaled = 0.0, 0.0, False
    for j in range(k):
        coef[j] = solution[columns[j]]
        mean_size += sizes[groups[columns[j]]] / k
        is_scaled |= stretch[0, j] != 1
        for c in range(2):
            copies[c, j], duals[c, j] = stretch[c, j] * coef[j], all_duals[c, columns[j]]
        curvature += (gram[j, j] if k <= WIDE * n else np.dot(rows[j], rows[j])) / k
    _guess_duals(columns, v, w, stretch, codes, coef, pull, duals)
    curvature = curvature if curvature > 0 else 1.0
    unit, target = _rounded(curvature), np.dot(rows, y) if k <= WIDE * n else y
    shares = unit * (v[0] > 0), (w[0] > 0) * unit * (0.3 if v[0] > 0 else 1.0) / _rounded(mean_size)
    level, inertia = v[0] + w[0], _INERTIA * unit
    rho, diagonal, thresholds = np.empty(2), np.empty(k), np.empty((2, k))

    steps, rebalancings, converged = 0, 0, False
    while steps < max_iter and not converged:
        rho[0], rho[1] = tuning[0] * shares[0], tuning[0] * shares[1]
        for j in range(k):
            diagonal[j] = rho[0] * stretch[0, j] ** 2 + rho[1] * stretch[1, j] ** 2 + inertia
            thresholds[0, j], thresholds[1, j] = v[j] / rho[0], w[min(j, w.size - 1)] / rho[1]
        if not factorise(rows, gram, diagonal, factored, factor):
            raise FloatingPointError("The columns differ too much in scale: standardize them.")
        limits = min(_BLOCK, max_iter - steps), tol * level / curvature / tuning[1], tol * level
        system = factor, rows, target, diagonal, inertia
        state = stretch, codes, units, thresholds, orders, rho, coef, copies, duals
        taken, primal, dual = admm_steps(*(system + state + limits))
        steps, primal, used, size, error = steps + taken, primal * curvature, 0, 0.0, 0.0
        for j in range(k):
            # A copy has exact ties, but small scales would magnify its error.
            value = copies[0, j] if v[0] > 0 else copies[1, j] / stretch[1, j]
            is_zero = (v[0] > 0 and copies[0, j] == 0) or (w[0] > 0 and copies[1, j] == 0)
            solution[columns[j]] = 0.0 if is_zero else coef[j] if is_scaled else value
            best[j] = solution[columns[j]] - coef[j]
            used, size = used + (not is_zero), size + abs(stretch[0, j] * coef[j]) / k
        # Correlated columns add up their errors, and then the gradient is off by more.
        for value in np.dot(rows, np.dot(best, rows)):
            error = max(error, abs(value))
        tuning[1] = max(error / primal, 1.0) if primal > 0 else 1.0
        converged = max(primal, dual, error / 2) <= tol * level
        if not converged and taken == _BLOCK and rebalancings < _MOST_REBALANCINGS:
            if used >= _SATURATED * count:  # the loss is flat in some directions
                dual *= max(curvature * size / level, 1.0)
            change = min(max(math.sqrt(primal * tuning[1] / max(dual, 1e-300)), 0.1), 10.0)
            if not 1 / 3 < change < 3:  # one residual is far ahead of the other
                tuning[0], rebalancings = min(max(tuning[0] * change, 1e-6), 1e8), rebalancings + 1

    for j in range(k):
        best[j] = solution[columns[j]]
        all_duals[0, columns[j]], all_duals[1, columns[j]] = duals[0, j], duals[1, j]
    residual = np.dot(best, rows)
    for i in range(n):
        residual[i] = y[i] - residual[i]
    return residual, steps, converged


@kernel
def _rounded(value: float) -> float:
    """Round to a power of 1.5, so that a few more columns leave the step, and the factor, alone."""
    return 1.5 ** float(math.floor(math.log(value) / math.log(1.5) + 0.5))


@kernel
def _describe_copies(
    columns: Array, groups: Array, sizes: Array, scales: Array
) -> tuple[Array, Array, Array, Array]:
    """Return for both copies their factors, each column's unit, the count of units, an order."""
    k = columns.size
    stretch, codes, orders = np.empty((2, k)), np.empty((2, k), np.intp), np.empty((2, k), np.intp)
    units, labels = np.zeros(2, np.intp), np.zeros(sizes.size, np.intp)
    for j in range(k):
        group, scale = groups[columns[j]], scales[columns[j]]
        if labels[group] == 0:
            units[1] += 1
            labels[group] = units[1]
        stretch[0, j], stretch[1, j] = scale, scale * math.sqrt(sizes[group])
        codes[0, j], codes[1, j], orders[0, j], orders[1, j] = j, labels[group] - 1, j, j
    units[0] = k
    return stretch, codes, units, orders


@kernel
def _guess_duals(
    columns: Array,
    v: Array,
    w: Array,
    stretch: Array,
    codes: Array,
    coef: Array,
    pull: Array,
    duals: Array,
) -> None:
    """Let each column at zero, or without v each such group, take up what it can of its pull."""
    c, k = 0 if v[0] > 0 else 1, columns.size
    squares, used = np.zeros(k), 0
    for j in range(k):
        if coef[j] == 0:
            borne = stretch[1, j] * duals[1, j] if c == 0 else 0.0
            duals[c, j] = (pull[columns[j]] - borne) / stretch[c, j]
            squares[codes[c, j]] += duals[c, j] ** 2
        elif squares[codes[c, j]] >= 0:
            squares[codes[c, j]], used = -math.inf, used + 1
    bound = v[min(used, v.size - 1)] if c == 0 else w[min(used, w.size - 1)]
    for j in range(k):
        if squares[codes[c, j]] > bound**2:
            duals[c, j] *= bound / math.sqrt(squares[codes[c, j]])
