"""The degrees of freedom that covariates use up: noticing them, and taking them off the rows.

Residuals on c covariates lie in n − c dimensions. A fit that counts n of them thinks that c have
no noise at all, and with more columns than rows it goes on to explain the rest as exactly.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg, sparse

from bayesvs._support.types import Array
from bayesvs.core.design import Design
from bayesvs.core.ridge import ridge
from bayesvs.core.sparse_columns import SparseColumns

_EMPTY = 1e-6  # of the average variance: what is left in a direction after rounding to four digits
_MOST_COVARIATES = 300  # fewer columns than would show so many are not searched
_FEW_ROWS, _MOST_ROWS = 1000, 3000  # between them, the search pays only beside a very wide fit


def regressed_out(design: Design) -> Array:
    """Return orthonormal directions, other than the constant, that X and y both leave empty.

    They show only where the columns outnumber the dimensions that remain. A repeated row leaves a
    direction empty too, but counts as a further observation, just as a weight does.
    """
    n, p = len(design.y), int(np.count_nonzero(design.squared_norms))
    none = np.empty((n, 0))
    is_affordable = n <= _FEW_ROWS or (n <= _MOST_ROWS and n * n <= 500 * p)
    is_thin = isinstance(design.X, SparseColumns) and 2 * design.X.stored.nnz < n * p
    if p < max(n / 3, n - _MOST_COVARIATES) or not is_affordable or is_thin or not np.ptp(design.y):
        return none
    A, y = _sketch(design), design.y - design.y.mean()
    y /= np.linalg.norm(y)
    if not _may_lack_directions(A, y):
        return none

    distinct = np.unique(np.column_stack([A, y]), axis=0, return_index=True)[1]
    variances, directions = np.linalg.eigh(A[distinct] @ A[distinct].T)
    empty = directions[:, variances < _EMPTY * variances.mean()]
    rank = len(distinct) - empty.shape[1]
    # Without columns to spare, a y in the span of X is only a y without noise.
    is_plausible = len(distinct) / 3 <= rank <= 0.9 * p + 1
    if not is_plausible or np.sum((y[distinct] @ empty) ** 2) > _EMPTY * empty.shape[1] / n:
        return none
    found = np.zeros((n, empty.shape[1]))
    found[distinct] = empty
    return found


def _sketch(design: Design) -> Array:
    """Return a constant and a few more sums of columns than there are rows: they span X too."""
    X, n, columns = design.X, len(design.y), np.flatnonzero(design.squared_norms)
    width = min(len(columns), n + n // 4 + 5)
    factors = (2 + np.cos(columns)) / np.sqrt(design.squared_norms[columns])
    shape = width, X.shape[1]
    mixing = sparse.coo_array((factors, (np.arange(len(columns)) % width, columns)), shape)
    sums = mixing @ X.T if isinstance(X, np.ndarray) else (X @ mixing.T).T
    sums -= sums.mean(axis=1, keepdims=True)
    return np.vstack([sums, np.full(n, np.linalg.norm(sums) / np.sqrt(sums.size))]).T


def _may_lack_directions(A: Array, y: Array) -> bool:
    """Settle the usual case by one Cholesky factor: A has full row rank, or does not span y."""
    n, width = A.shape
    least = _EMPTY * np.linalg.norm(A) ** 2 / n
    if width < n:
        return bool(np.sum((y - A @ ridge(A, y, 1 / least)) ** 2) < 10 * _EMPTY)
    gram = A @ A.T
    gram.flat[:: n + 1] -= least
    return bool(linalg.lapack.dpotrf(gram.T, lower=True, overwrite_a=True, clean=False)[1])


def drop_directions(design: Design, empty: Array, centred: bool, shrink: float = 1.0) -> Design:
    """Rotate X and y into one row fewer for each of these empty, orthonormal directions.

    Inner products are kept, but for the factor `shrink` on X, and so is centring. Of all such
    rotations, Theil's (his BLUS residuals) leaves the remaining rows nearest to what they were, so
    that cross-validation can still hold them out.
    """
    n, count = empty.shape
    dropped = np.arange(count) * n // count
    kept = np.delete(np.arange(n), dropped)
    left, singular, right = np.linalg.svd(empty[dropped])
    spread = empty[kept] @ (right.T / (1 + singular)) @ left.T

    def rotate(values: Array) -> Array:
        return values[kept] - spread @ values[dropped]

    level = centred * design.y.mean()
    X, y = rotate(design.X), rotate(design.y - level)
    if centred:  # reflect what became of the constant onto the constant
        image = rotate(np.full(n, n**-0.5))
        mirror = image + np.copysign(len(kept) ** -0.5, image.sum())
        mirror *= np.sqrt(2) / np.linalg.norm(mirror)
        X, y = X - np.outer(mirror, mirror @ X), y - mirror * (mirror @ y)
    X = np.multiply(X, shrink, order="F")
    return replace(design, X=X, y=y + level, x_scale=design.x_scale / shrink, rows=kept)
