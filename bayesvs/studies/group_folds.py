"""The held-out data of the GSVB paper's real-data analyses, with groups made orthonormal."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from bayesvs._support.types import Seed
from bayesvs.baselines.orthonormal_path import orthonormalize
from bayesvs.core.design import Groups
from bayesvs.datasets.bases import Factors, NaturalSplines
from bayesvs.datasets.dataset import Dataset, make_fold
from bayesvs.datasets.real.expression import load_scheetz
from bayesvs.datasets.real.genetics import load_memset


def orthonormal_groups(data: Dataset, *, centre: bool = False) -> Dataset:
    """Transform each group so that XₖᵀXₖ = nI in the training rows; the test rows follow.

    With `centre`, the training means are first taken off X and y. `extras` keeps these as "x_mean"
    and "y_mean", and as "transform" the matrix by which X was multiplied.
    """
    groups = Groups.from_labels(data.groups, np.arange(data.X.shape[1]))
    X, X_test = (np.asarray(rows, float)[:, groups.order] for rows in (data.X, data.X_test))
    x_mean, y_mean = (X.mean(axis=0), data.y.mean()) if centre else (np.zeros(X.shape[1]), 0)
    X -= x_mean
    X, transform = orthonormalize(X, groups.offsets)
    return replace(
        data,
        X=X,
        y=data.y - y_mean,
        X_test=(X_test - x_mean) @ transform,
        y_test=data.y_test - y_mean,
        groups=np.asarray(data.groups)[groups.order],
        extras=data.extras | {"x_mean": x_mean, "y_mean": y_mean, "transform": transform},
    )


def make_orthonormal_fold(data: Dataset, *, replicate: int, **options: Any) -> Dataset:
    """Call `make_fold`, centre X and y, and orthonormalise the groups, all by the training rows.

    References
    ----------
    Komodromos, Ray, Evangelou and Filippi, arXiv:2309.10378.

    Examples
    --------
    >>> import numpy as np
    >>> from bayesvs.datasets import make_group_regression
    >>> from bayesvs.studies import make_orthonormal_fold
    >>> data = make_group_regression(300, 30, m=3, s=1, random_state=0)
    >>> fold = make_orthonormal_fold(data, replicate=0)
    >>> np.allclose(fold.X[:, :3].T @ fold.X[:, :3], 270 * np.eye(3))
    True
    """
    return orthonormal_groups(make_fold(data, replicate=replicate, **options), centre=True)


def make_rat_fold(
    pool: Sequence[str], M: int, m: int, folds: int, *, replicate: int, orthonormal: bool = False
) -> Dataset:
    """Return one of the consecutive folds of the rat data (Section 6.1).

    Of the probes named in `pool`, the M that vary most on the log scale are kept, in that order,
    and each becomes a group of m natural splines.

    References
    ----------
    Komodromos, Ray, Evangelou and Filippi, arXiv:2309.10378.

    Examples
    --------
    >>> from bayesvs.datasets import load_scheetz
    >>> from bayesvs.studies import make_rat_fold
    >>> make_rat_fold(load_scheetz().X.columns, M=10, m=3, folds=10, replicate=0)
    Dataset(108 rows, 30 columns)
    """
    split: Any = make_orthonormal_fold if orthonormal else make_fold
    data = _rat_splines(tuple(pool), M, m)
    return split(data, replicate=replicate, folds=folds, shuffle_seed=None)


@lru_cache(maxsize=1)
def _rat_splines(pool: tuple[str, ...], M: int, m: int) -> Dataset:
    rats, splines = load_scheetz(), NaturalSplines(df=m)
    probes = rats.X[np.log(rats.X[list(pool)]).var().nlargest(M).index]
    return Dataset(splines.fit_transform(probes), rats.y, groups=splines.groups_.to_numpy())


def make_splice_sites(
    n_train: int, n_test: int, order: int, *, sample_seed: Seed, orthonormal: bool = False
) -> Dataset:
    """Return a sample of `load_memset` with the interactions up to this order (Section 6.2).

    The first group, "Constant", is a column of ones.

    References
    ----------
    Komodromos, Ray, Evangelou and Filippi, arXiv:2309.10378.

    Examples
    --------
    >>> from bayesvs.studies import make_splice_sites
    >>> make_splice_sites(100, 100, order=1, sample_seed=0)
    Dataset(200 rows, 22 columns)
    """
    sites = load_memset(n_train, n_test, random_state=sample_seed)
    factors = Factors(order=order, levels=list("acgt")).fit(sites.X)
    X, X_test = (np.insert(factors.transform(own), 0, 1, axis=1) for own in (sites.X, sites.X_test))
    groups = np.array(["Constant", *factors.groups_])
    y, y_test = sites.y.to_numpy(), sites.y_test.to_numpy()
    data = Dataset(X, y, groups=groups, X_test=X_test, y_test=y_test)
    return orthonormal_groups(data) if orthonormal else data


def selection_counts(results: pd.DataFrame, prefix: str, listed: Sequence[str]) -> pd.DataFrame:
    """Count the folds in which each method selected each group, in the form of `summarise`.

    The groups are those `listed`, then any others that were selected; `prefix` and a group's label
    make up the setting.
    """
    chosen = results.explode("selected").dropna(subset="selected").reset_index()
    groups = list(dict.fromkeys([*listed, *chosen.selected.value_counts().index]))
    counts = pd.crosstab(chosen.selected, chosen.method)
    counts = counts.reindex(index=groups, columns=results.method.unique(), fill_value=0)
    counts.index = pd.Index([f"{prefix}{group}" for group in groups], name="setting")
    rows = counts.melt(var_name="method", value_name="reproduced", ignore_index=False)
    folds = results.replicate.nunique()
    return rows.reset_index().assign(metric="n_folds_selected", replicates=folds)
