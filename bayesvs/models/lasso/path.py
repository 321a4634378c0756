"""The lasso as other methods use it: for starts, and for an estimate of the noise."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesvs._support.types import Array
from bayesvs.core.cross_validation import cross_validate
from bayesvs.core.design import Design
from bayesvs.models.lasso.group_lasso import GroupLassoSolver
from bayesvs.models.lasso.path_kernels import follow_kinks

_TOL = 1e-4
# Following the exact path costs a pass over X at each kink, which pays on a fine grid of penalties
# while X fits in the processor's cache.
_FINE_GRID, _MOST_ENTRIES = 10, 2**20


def lasso_path(X: Any, y: Array, penalties: Array, tol: float, max_iter: int = 1000) -> Array:
    """Minimise ‖y − Xβ‖²/2n + λ‖β‖₁ for decreasing λ; return one row of coefficients for each.

    The solutions only start or tune other fits, so one that falls short of `tol` is accepted.
    """
    (n, p), done = X.shape, 0
    path = np.zeros((len(penalties), p))
    if isinstance(X, np.ndarray) and len(penalties) >= _FINE_GRID and n * p <= _MOST_ENTRIES:
        columns, y = np.ascontiguousarray(X.T, dtype=float), np.array(y, dtype=float)
        done = follow_kinks(columns, y, n * np.asarray(penalties, dtype=float), path)
    if done < len(penalties):
        solver = GroupLassoSolver(X, y)
        for k in range(done, len(penalties)):
            path[k] = solver.solve(penalties[k], tol, max_iter).coef
    return path


def largest_penalty(X: Any, y: Array) -> float:
    """Return the smallest λ at which the lasso is zero, or 1 if it always is."""
    return float(np.abs(X.T @ y).max() / len(y)) * (1 + 1e-12) or 1.0


@dataclass(frozen=True)
class CrossValidatedLasso:
    """The lasso with the least cross-validated error, and the curve that chose it."""

    coef: Array
    intercept: float
    noise_std: float
    penalty: float
    penalties: Array
    errors: Array


def cross_validated_lasso(X: Array, y: Array, folds: Array) -> CrossValidatedLasso:
    """Fit the lasso as glmnet does, and estimate the noise as Reid, Tibshirani and Friedman do.

    Columns are centred and scaled in every fold. The noise variance is RSS/(n − k − 2) for k
    non-zero slopes, so a penalty that leaves no degree of freedom is never chosen.
    """
    n, p = X.shape
    design = _standardized(X, y)
    penalties = largest_penalty(design.X, design.y) * np.geomspace(1, 1e-2 if n < p else 1e-4, 100)

    def path(X: Array, y: Array) -> Array:
        train = _standardized(X, y)
        return lasso_path(train.X, train.y, penalties, _TOL) / train.x_scale

    curve = cross_validate(design.X, design.y, path, folds)
    coefs = lasso_path(design.X, design.y, penalties, _TOL)
    freedom = n - np.count_nonzero(coefs, axis=1) - 2
    best = int(np.where(freedom > 0, curve.mean, np.inf).argmin())
    rss = np.sum((design.y - design.X @ coefs[best]) ** 2)
    return CrossValidatedLasso(
        coef=design.to_input_scale(coefs[best]),
        intercept=design.intercept(coefs[best]),
        noise_std=max(np.sqrt(rss / max(freedom[best], 1)), design.noise_floor),
        penalty=penalties[best],
        penalties=penalties,
        errors=curve.mean,
    )


def _standardized(X: Array, y: Array) -> Design:
    return Design.build(X, y, centre_x=True, centre_y=True, standardize=True)
