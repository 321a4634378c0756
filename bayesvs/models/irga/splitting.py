"""Ways to share the columns out among IRGA's splits (Section S9.2)."""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

from bayesvs._support.checks import check_choice, check_count
from bayesvs._support.types import Array
from bayesvs.models.irga.subsets import check_enumerable

_PERMUTATIONS = 10
_LARGEST_GRAPH = 10_000
_MOST_SUBSETS = 2**30  # in all splits together, which takes about ten minutes


def partitions(
    X: Array, varying: Array, split: Any, split_size: Any, rng: np.random.Generator
) -> list[Array]:
    """Read IRGA's arguments. Return one or more arrays, with a label for each varying column."""
    n, r = len(X), int(varying.sum())
    if not isinstance(split, str):
        labels = _given_labels(split, varying)
        _check_work(np.bincount(labels), n)
        return [labels]
    check_choice("split", split, ["sequential", "random", "belsley", "spectral"])
    size = _size(split_size, n, r)
    if r == 0:
        return [np.zeros(0, dtype=int)]
    count = _PERMUTATIONS if split == "random" else 1
    _check_work(np.full(count * math.ceil(r / size), size), n)
    if split == "random":
        return [rng.permutation(sequential(r, size)) for _ in range(count)]
    if split == "belsley":
        return [belsley(X[:, varying], size)]
    return [spectral(X[:, varying], size, rng) if split == "spectral" else sequential(r, size)]


def _size(split_size: Any, n: int, r: int) -> int:
    if split_size is None:
        size = min(10, n // 4)
    elif isinstance(split_size, str):
        check_choice("split_size", split_size, ["log"])
        size = min(int(math.log(max(r, 1))), n)
    else:
        size = check_count("split_size", split_size)
    return max(min(size, r), 1)


def _given_labels(split: Any, varying: Array) -> Array:
    if np.shape(split) != varying.shape or pd.isna(np.asarray(split)).any():
        raise ValueError(
            f"split must be a name, or hold one label for each of the {len(varying)} columns."
        )
    return pd.factorize(np.asarray(split)[varying])[0]


def _check_work(sizes: Array, n: int) -> None:
    advice, largest = "Use smaller splits (split_size).", int(sizes.max(initial=0))
    check_enumerable(largest, "A split", advice)
    if largest > n:
        raise ValueError(f"A split has {largest} columns; the limit is the {n} rows of X. {advice}")
    if (total := int((2**sizes).sum())) > _MOST_SUBSETS:
        raise ValueError(
            f"The {len(sizes):,} splits have {total:,} subsets to enumerate; the limit is "
            f"{_MOST_SUBSETS:,}. {advice}"
        )


def sequential(r: int, size: int) -> Array:
    """Take neighbours together, in ⌈r/size⌉ splits of which the last may be smaller by one."""
    count = math.ceil(r / size)
    return np.repeat(np.arange(count), r // count + (np.arange(count) < r % count))


def belsley(A: Array, size: int) -> Array:
    """Give split j the free columns that owe most of their variance to the j-th singular value."""
    n, r = A.shape
    if r > n:
        raise ValueError(
            f'split="belsley" needs at least as many rows as columns, but X has {n} rows and {r} '
            'columns. Use split="spectral".'
        )
    _, singular, Vt = np.linalg.svd(A, full_matrices=False)
    shares = (Vt / np.maximum(singular / singular[0], 1e-15)[:, None]) ** 2
    shares /= shares.sum(axis=0)
    labels = np.full(r, -1)
    for j, members in enumerate(np.bincount(sequential(r, size))):
        free = np.flatnonzero(labels < 0)
        labels[free[np.argsort(-shares[j, free], kind="stable")[:members]]] = j
    return labels


def spectral(A: Array, size: int, rng: np.random.Generator) -> Array:
    """Cluster the graph whose edges weigh the absolute correlations between columns."""
    r = A.shape[1]
    count = math.ceil(r / size)
    if count in (1, r):
        return sequential(r, size)
    if r > _LARGEST_GRAPH:
        raise ValueError(
            f'split="spectral" decomposes a {r} × {r} matrix; the limit is {_LARGEST_GRAPH} '
            'columns. Use split="sequential".'
        )
    centred = A - A.mean(axis=0)
    centred /= np.maximum(np.linalg.norm(centred, axis=0), 1e-300)
    laplacian = -np.abs(centred.T @ centred)
    laplacian.flat[:: r + 1] -= laplacian.sum(axis=1)
    _, points = linalg.eigh(laplacian, subset_by_index=(1, count), overwrite_a=True)
    means = KMeans(count, init="random", n_init=1, random_state=rng.integers(2**31))
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        distances = means.fit_transform(points)  # coinciding points are shared out below
    return _limit_sizes(distances, size)


def _limit_sizes(distances: Array, size: int) -> Array:
    """Close the largest cluster in turn; all but its nearest points move to open clusters."""
    labels = distances.argmin(axis=1)
    while (sizes := np.bincount(labels)).max() > size:
        largest = sizes.argmax()
        members = np.flatnonzero(labels == largest)
        moved = members[distances[members, largest].argsort(kind="stable")[size:]]
        distances[:, largest] = np.inf
        labels[moved] = distances[moved].argmin(axis=1)
    return labels
