"""The rows of a fit as the caller gave them: X, y, and each row's weight and exposure."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesvs._support.checks import check_vector
from bayesvs._support.types import Array
from bayesvs.core.labels import in_row_order


@dataclass(frozen=True)
class Observations:
    """Checked data in the caller's units and column order, less the rows of weight zero.

    Attributes
    ----------
    X : ndarray or sparse matrix of shape (n, p)
        Possibly the caller's own, so never to be changed.
    y : ndarray of shape (n,)
    weights : ndarray of shape (n,) or None
        How many times each row counts. None if every row counts once.
    offset : ndarray of shape (n,)
        The log of the exposure.
    labels : Index or None
        Of all the caller's rows, if X or y had an index.
    """

    X: Any
    y: Array
    weights: Array | None
    offset: Array
    labels: pd.Index | None

    @classmethod
    def gather(
        cls, X: Any, y: Array, labels: pd.Index | None, sample_weight: Any, exposure: Any
    ) -> Self:
        """Check the weights and exposures that go with a checked X and y."""
        offset = log_exposure(exposure, len(y), labels)
        weights = check_weights(sample_weight, len(y), labels)
        if weights is None:
            return cls(X, y, None, offset, labels)
        if (total := weights.sum()) < 2:
            raise ValueError(
                f"sample_weight adds up to {total:g}, but a fit needs two rows. A weight counts "
                "rows, so scale the weights to add up to the number of observations."
            )
        if not (kept := weights > 0).all():
            X, y, weights, offset = X[kept], y[kept], weights[kept], offset[kept]
        return cls(X, y, None if (weights == 1).all() else weights, offset, labels)


def check_weights(sample_weight: Any, n: int, labels: pd.Index | None = None) -> Array | None:
    """Return a weight of at least zero for each of n rows, or None."""
    if sample_weight is None:
        return None
    weights = check_vector("sample_weight", in_row_order("sample_weight", sample_weight, labels), n)
    if (bad := np.flatnonzero(weights < 0)).size:
        raise ValueError(f"sample_weight is negative, {weights[bad[0]]:g}, in row {bad[0]}.")
    if not weights.any():
        raise ValueError("sample_weight is zero in every row.")
    return weights


def log_exposure(exposure: Any, n: int, labels: pd.Index | None = None) -> Array:
    """Return the offset of each of n rows, for positive exposures or None."""
    if exposure is None:
        return np.zeros(n)
    exposure = check_vector("exposure", in_row_order("exposure", exposure, labels), n)
    if (bad := np.flatnonzero(exposure <= 0)).size:
        raise ValueError(f"exposure must be positive, but is {exposure[bad[0]]:g} in row {bad[0]}.")
    return np.log(exposure)
