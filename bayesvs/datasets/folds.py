"""Cross-validation as a study: each replicate holds out one fold."""

from dataclasses import replace

import numpy as np
from sklearn.model_selection import KFold

from bayesvs.datasets.dataset import Dataset


def make_fold(
    data: Dataset, *, replicate: int, folds: int = 10, shuffle_seed: int | None = 0
) -> Dataset:
    """Return the data with fold number `replicate` moved to `X_test` and `y_test`.

    Replicates beyond `folds` go on to fresh shuffles. With `shuffle_seed=None` the folds are
    consecutive rows.
    """
    repeat, fold = divmod(replicate, folds)
    seed = None if shuffle_seed is None else shuffle_seed + repeat
    X, y = np.asarray(data.X), np.asarray(data.y)
    train, test = list(KFold(folds, shuffle=seed is not None, random_state=seed).split(X))[fold]
    return replace(data, X=X[train], y=y[train], X_test=X[test], y_test=y[test])
