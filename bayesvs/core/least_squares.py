"""Least squares on a selected set of columns."""

import math

import numpy as np
from scipy import linalg

from bayesvs._support.types import Array
from bayesvs.core.design import Design


def refit(X: Array, y: Array, selected: Array) -> Array:
    """Return the least-squares coefficients of the columns in a mask, and zero for the others."""
    coef = np.zeros(X.shape[1])
    if selected.any():
        coef[selected] = linalg.lstsq(X[:, selected], y, cond=1e-10, lapack_driver="gelsy")[0]
    return coef


def refitted_noise_std(design: Design, selected: Array) -> float:
    """Return √(RSS / (n − k)) for least squares on the k columns in a mask."""
    residual = design.y - design.X @ refit(design.X, design.y, selected)
    freedom = max(len(residual) - np.count_nonzero(selected), 1)
    return max(math.sqrt(residual @ residual / freedom), design.noise_floor)
