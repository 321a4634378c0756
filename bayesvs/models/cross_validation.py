"""Choosing a point on a path of penalised fits by cross-validation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayesvs._types import Array
from bayesvs.checks import check_choice

RULES = ("1se", "min")
#: Takes X and y, and returns a row of coefficients for each penalty, from the largest down.
Path = Callable[[Array, Array], Array]


@dataclass(frozen=True)
class ErrorCurve:
    """The cross-validated squared error along a path, and its standard error over the folds."""

    mean: Array
    se: Array

    def best(self, rule: str) -> int:
        """Return the point of least error, or the first within one standard error of it."""
        least = int(self.mean.argmin())
        if check_choice("rule", rule, RULES) == "min":
            return least
        return int(np.argmax(self.mean <= self.mean[least] + self.se[least]))


def cross_validate(X: Array, y: Array, path: Path, folds: Array, centre: bool = True) -> ErrorCurve:
    """Predict each fold from a path fitted to the others, which are centred afresh if asked."""
    labels, counts = np.unique(folds, return_counts=True)
    errors = []
    for label in labels:
        test = folds == label
        X_train, y_train = X.T.compress(~test, axis=1).T, y[~test]  # stays column-major
        x_mean, y_mean = centre * X_train.mean(axis=0), centre * y_train.mean()
        X_train -= x_mean
        predictions = path(X_train, y_train - y_mean) @ (X[test] - x_mean).T + y_mean
        errors.append(np.mean((predictions - y[test]) ** 2, axis=1))
    mean = np.average(errors, axis=0, weights=counts)
    variance = np.average((errors - mean) ** 2, axis=0, weights=counts)
    return ErrorCurve(mean, np.sqrt(variance / (len(labels) - 1)))


def penalty_grid(largest: float, ratio: float, count: int) -> Array:
    """Return penalties from `largest` down to `ratio` times it; a grid of one is that end."""
    return largest * np.geomspace(ratio, 1, count)[::-1]
