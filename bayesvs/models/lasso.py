"""The lasso as other methods use it: for starts, and for an estimate of the noise."""

import warnings
from dataclasses import dataclass

import numpy as np
from sklearn import linear_model
from sklearn.exceptions import ConvergenceWarning

from bayesvs._types import Array
from bayesvs.design import Design


def lasso_path(X: Array, y: Array, penalties: Array, tol: float, max_iter: int = 1000) -> Array:
    """Minimise ‖y − Xβ‖²/2n + λ‖β‖₁ for decreasing λ; return one row of coefficients for each.

    The solutions only start or tune other fits, so one that falls short of `tol` is accepted.
    """
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        _, coefs, _ = linear_model.lasso_path(
            X, y, alphas=penalties, tol=tol, max_iter=max_iter, precompute=False, check_input=False
        )
    return coefs.T


def largest_penalty(X: Array, y: Array) -> float:
    """Return the smallest λ at which the lasso is zero, or 1 if it always is."""
    return float(np.abs(X.T @ y).max() / len(y)) or 1.0


def random_folds(n: int, count: int, rng: np.random.Generator) -> Array:
    """Return the fold of each of n rows, for folds as equal as possible."""
    return rng.permutation(np.arange(n) % count)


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
    top = largest_penalty(design.X, design.y)
    penalties = np.geomspace(top, top * (1e-2 if n < p else 1e-4), 100)
    errors = np.zeros(len(penalties))
    for fold in np.unique(folds):
        test = folds == fold
        train = _standardized(X[~test], y[~test])
        coefs = lasso_path(train.X, train.y, penalties, _TOL) / train.x_scale
        predictions = coefs @ (X[test] - train.x_mean).T + train.y_mean
        errors += ((predictions - y[test]) ** 2).sum(axis=1) / n
    coefs = lasso_path(design.X, design.y, penalties, _TOL)
    freedom = n - np.count_nonzero(coefs, axis=1) - 2
    best = np.where(freedom > 0, errors, np.inf).argmin()
    rss = np.sum((design.y - design.X @ coefs[best]) ** 2)
    return CrossValidatedLasso(
        coef=design.to_input_scale(coefs[best]),
        intercept=design.intercept(coefs[best]),
        noise_std=max(np.sqrt(rss / max(freedom[best], 1)), design.noise_floor),
        penalty=penalties[best],
        penalties=penalties,
        errors=errors,
    )


_TOL = 1e-4


def _standardized(X: Array, y: Array) -> Design:
    return Design.build(X, y, centre_x=True, centre_y=True, standardize=True)
