"""Held-out data with orthonormal groups, as the real-data analyses of GSVB prepare them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesvs.baselines.orthonormal_path import orthonormalize
from bayesvs.core.design import Groups
from bayesvs.datasets.dataset import Dataset, make_fold


def orthonormal_groups(data: Dataset) -> Dataset:
    """Transform each group so that XₖᵀXₖ = nI in the training rows; the test rows follow."""
    groups = Groups.from_labels(data.groups, np.arange(data.X.shape[1]))
    X, transform = orthonormalize(np.asarray(data.X)[:, groups.order], groups.offsets)
    X_test = np.asarray(data.X_test)[:, groups.order] @ transform
    return replace(data, X=X, X_test=X_test, groups=np.asarray(data.groups)[groups.order])


def make_orthonormal_fold(data: Dataset, *, replicate: int, **options: Any) -> Dataset:
    """Call `make_fold`, centre X and y, and orthonormalise the groups, all by the training rows.

    The mean taken off y is kept as ``extras["y_mean"]``.
    """
    fold = make_fold(data, replicate=replicate, **options)
    x_mean, y_mean = fold.X.mean(axis=0), fold.y.mean()
    centred = {"X": fold.X - x_mean, "X_test": fold.X_test - x_mean}
    centred |= {"y": fold.y - y_mean, "y_test": fold.y_test - y_mean}
    return orthonormal_groups(replace(fold, **centred, extras={"y_mean": y_mean}))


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
