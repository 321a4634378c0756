"""Ridge regression with a prior variance per column, solved in the smaller dimension."""

import numpy as np
from scipy import linalg

from bayesvs._types import Array


def ridge(X: Array, y: Array, variances: Array | float) -> Array:
    """Return (XᵀX + V⁻¹)⁻¹Xᵀy for V = diag(variances). No p × p matrix is formed when p > n."""
    is_scalar = np.ndim(variances) == 0
    root = 1.0 if is_scalar else np.sqrt(variances)
    Z, shift = (X, 1 / float(variances)) if is_scalar else (X * root, 1.0)
    if X.shape[1] > X.shape[0]:
        return root * (Z.T @ _solve_shifted(Z @ Z.T, shift, y))
    return root * _solve_shifted(Z.T @ Z, shift, Z.T @ y)


def _solve_shifted(gram: Array, shift: float, right: Array) -> Array:
    # A shift that is lost in rounding would leave a singular matrix.
    gram.flat[:: len(gram) + 1] += max(shift, 1e-14 * gram.trace())
    factor = linalg.cho_factor(gram.T, lower=True, overwrite_a=True, check_finite=False)
    return linalg.cho_solve(factor, right, check_finite=False)
