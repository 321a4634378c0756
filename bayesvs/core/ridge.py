"""Ridge regression with a prior variance per column, solved in the smaller dimension."""

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import lsqr

from bayesvs._support.types import Array
from bayesvs.core.sparse_columns import ImplicitColumns


def ridge(X: Array | ImplicitColumns, y: Array, variances: Array | float) -> Array:
    """Return (XᵀX + V⁻¹)⁻¹Xᵀy for V = diag(variances). No p × p matrix is formed when p > n."""
    if isinstance(
        X, ImplicitColumns
    ):  # one variance only; even the smaller Gram matrix may be huge
        return lsqr(X.T.T, y, damp=variances**-0.5, atol=1e-14, btol=1e-14, conlim=0)[0]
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
