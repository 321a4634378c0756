"""Groups for columns that come without any (D.5.1 of Feser and Evangelou)."""

import warnings
from typing import Any

import numpy as np
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_array

from bayesvs._support.checks import check_count, check_generator
from bayesvs._support.types import Array, Seed


def svd_groups(X: Any) -> Array:
    """Put each column with the singular vector on which it loads most; return labels 0, 1, ...

    For X = UDVᵀ, uncentred, column i joins the k with the largest d_k V_ik. That depends on the
    signs of V, which are fixed here so that the largest entry of each vector is positive.

    References
    ----------
    Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs.datasets import make_sparse_regression, svd_groups
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> svd_groups(data.X).shape
    (20,)
    """
    _, singular, vectors = np.linalg.svd(check_array(X, dtype=float), full_matrices=False)
    signs = np.sign(vectors[np.arange(len(vectors)), np.abs(vectors).argmax(axis=1)])
    return _renumber((vectors * (singular * signs)[:, None]).argmax(axis=0))


def kmeans_groups(X: Any, n_groups: int | None = None, random_state: Seed = 0) -> Array:
    """Cluster the columns as they are, by default into p // 50 groups; return labels 0, 1, ...

    References
    ----------
    Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs.datasets import kmeans_groups, make_sparse_regression
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> len(set(kmeans_groups(data.X, 4)))
    4
    """
    columns = check_array(X, dtype=np.float32).T
    count = max(len(columns) // 50, 1) if n_groups is None else check_count("n_groups", n_groups)
    if count > len(columns):
        raise ValueError(f"n_groups={count} exceeds the {len(columns)} columns.")
    seed = int(check_generator(random_state).integers(2**31))
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # duplicates
        return _renumber(
            KMeans(count, init="random", n_init=1, random_state=seed).fit_predict(columns)
        )


def _renumber(labels: Array) -> Array:
    return np.unique(labels, return_inverse=True)[1]
