"""Cross-validation: its folds, and the choice of a point on a path of penalised fits."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayesvs._support.checks import check_choice, check_count, check_generator, check_vector
from bayesvs._support.threads import map_threads
from bayesvs._support.types import Array, Seed

RULES = ("1se", "min")
#: Takes X and y, and returns a row of coefficients for each penalty, from the largest down.
Path = Callable[[Array, Array], Array]


def random_folds(n: int, count: int, rng: np.random.Generator) -> Array:
    """Return the fold of each of n rows, for folds as equal as possible."""
    return rng.permutation(np.arange(n) % count)


def check_folds(cv: Any, n: int, random_state: Seed) -> Array:
    """Return the fold of each of n rows; `cv` is the number of folds, or those very labels."""
    if np.ndim(cv) == 0:
        if (count := check_count("cv", cv, low=2)) > n:
            raise ValueError(f"cv={count} folds need at least {count} rows, but X has {n} rows.")
        return random_folds(n, count, check_generator(random_state))
    if np.ptp(folds := check_vector("cv", cv, n)) == 0:
        raise ValueError("cv must name at least two folds.")
    return folds


@dataclass(frozen=True)
class ErrorCurve:
    """The cross-validated squared error along a path, and its standard error over the folds."""

    mean: Array
    se: Array

    @classmethod
    def of(cls, errors: Any, counts: Array) -> Self:
        """Pool a row of mean squared errors for each fold, given the sizes of the folds."""
        mean = np.average(errors, axis=0, weights=counts)
        variance = np.average((errors - mean) ** 2, axis=0, weights=counts)
        return cls(mean, np.sqrt(variance / (len(counts) - 1)))

    def best(self, rule: str) -> int:
        """Return the point of least error, or the first within one standard error of it."""
        least = int(self.mean.argmin())
        if check_choice("rule", rule, RULES) == "min":
            return least
        return int(np.argmax(self.mean <= self.mean[least] + self.se[least]))


def cross_validate(
    X: Array, y: Array, path: Path, folds: Array, centre: bool = True, n_jobs: int | None = None
) -> ErrorCurve:
    """Predict each fold from a path fitted to the others, which are centred afresh if asked."""

    def errors(label: Any) -> Array:
        test = folds == label
        X_train, y_train = X.T.compress(~test, axis=1).T, y[~test]  # stays column-major
        x_mean, y_mean = centre * X_train.mean(axis=0), centre * y_train.mean()
        X_train -= x_mean
        predictions = path(X_train, y_train - y_mean) @ (X[test] - x_mean).T + y_mean
        return np.mean((predictions - y[test]) ** 2, axis=1)

    labels, counts = np.unique(folds, return_counts=True)
    return ErrorCurve.of(map_threads(errors, labels, n_jobs), counts)


def held_out_errors(X: Array, y: Array, coefs: Array, test: Array, centre: bool) -> Array:
    """Return the squared error on `test` of each row of `coefs`, fitted to the other rows."""
    used = coefs.any(axis=0)
    residuals = y - coefs[:, used] @ X.T[used]
    if centre:
        residuals -= residuals[:, ~test].mean(axis=1, keepdims=True)
    return np.mean(residuals[:, test] ** 2, axis=1)


def penalty_grid(largest: float, ratio: float, count: int) -> Array:
    """Return penalties from `largest` down to `ratio` times it; a grid of one is that end."""
    return largest * np.geomspace(ratio, 1, count)[::-1]
