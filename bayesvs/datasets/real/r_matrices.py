"""Matrices from R files as data sets."""

from typing import Any

import numpy as np
import pandas as pd

from bayesvs.datasets.dataset import Dataset


def regression_data(X: Any, y: Any) -> Dataset:
    """Wrap a matrix from R, named or not, as a DataFrame with distinct names; and y as a Series."""
    names = X.coords.get(X.dims[1]) if hasattr(X, "coords") else getattr(X, "columns", None)
    values = np.asarray(X, dtype=float)
    labels = pd.Series(
        [f"x{j}" for j in range(values.shape[1])] if names is None else np.array(names)
    )
    labels = labels.astype(str)
    repeat = labels.groupby(labels).cumcount()
    labels = labels.where(repeat == 0, labels + "." + repeat.astype(str))
    return Dataset(pd.DataFrame(values, columns=list(labels)), pd.Series(np.ravel(y), dtype=float))
