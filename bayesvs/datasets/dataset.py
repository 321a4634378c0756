"""The record that loaders and simulations return, and its folds."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from sklearn.model_selection import KFold

from bayesvs._support.types import Array


@dataclass(frozen=True, repr=False)
class Dataset:
    """A regression problem, with whatever is known of its truth.

    Attributes
    ----------
    X : ndarray or DataFrame of shape (n, p)
    y : ndarray or Series of shape (n,)
    coef : ndarray of shape (p,), optional
        The coefficients that generated y.
    groups : ndarray of shape (p,), optional
        A group label for each column.
    noise_std : float, optional
    X_test, y_test : optional
        Held-out rows.
    extras : dict
        Anything else that a study's measure needs.

    Examples
    --------
    >>> import numpy as np
    >>> from bayesvs.datasets import Dataset
    >>> Dataset(np.eye(4), np.arange(4.0))
    Dataset(4 rows, 4 columns)
    """

    X: Any
    y: Any
    coef: Array | None = None
    groups: Array | None = None
    noise_std: float | None = None
    X_test: Any = None
    y_test: Any = None
    extras: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"Dataset({self.X.shape[0]} rows, {self.X.shape[1]} columns)"


def make_fold(
    data: Dataset, *, replicate: int, folds: int = 10, shuffle_seed: int | None = 0
) -> Dataset:
    """Return the data with fold number `replicate` moved to `X_test` and `y_test`.

    Replicates beyond `folds` go on to fresh shuffles. With `shuffle_seed=None` the folds are
    consecutive rows.

    Examples
    --------
    >>> from bayesvs.datasets import make_fold, make_sparse_regression
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> make_fold(data, replicate=0, folds=5).X_test.shape
    (20, 20)
    """
    repeat, fold = divmod(replicate, folds)
    seed = None if shuffle_seed is None else shuffle_seed + repeat
    X, y = np.asarray(data.X), np.asarray(data.y)
    train, test = list(KFold(folds, shuffle=seed is not None, random_state=seed).split(X))[fold]
    return replace(data, X=X[train], y=y[train], X_test=X[test], y_test=y[test])
