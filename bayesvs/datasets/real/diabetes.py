"""Progression of diabetes, with the quadratic model of Efron et al. (2004)."""

from itertools import combinations

import numpy as np
import pandas as pd
from sklearn import datasets

from bayesvs.datasets.dataset import Dataset

_NAMES = ["age", "sex", "bmi", "map", "tc", "ldl", "hdl", "tch", "ltg", "glu"]


def load_diabetes() -> Dataset:
    """Load 442 patients and 64 predictors: 10 measurements, 9 squares and 45 products.

    X is a DataFrame of centred columns of unit length, the matrix `x2` of the R package lars; its
    first ten columns are the measurements. y is the progression after a year, in its own units.
    Both are built from the copy that comes with scikit-learn, so nothing is downloaded.
    """
    values, y = datasets.load_diabetes(return_X_y=True, scaled=False)
    raw = pd.DataFrame(values, columns=_NAMES)
    # That copy rounds blood pressure, a multiple of 1/3, and ltg, the logarithm of a whole number.
    raw["map"] = np.round(3 * raw["map"]) / 3
    raw["ltg"] = np.log(np.round(np.exp(raw["ltg"])))
    main = _unit_length(raw)
    squares = {f"{a}^2": main[a] ** 2 for a in _NAMES if a != "sex"}
    products = {f"{a}:{b}": main[a] * main[b] for a, b in combinations(_NAMES, 2)}
    X = _unit_length(main.join(pd.DataFrame(squares | products)))
    return Dataset(X, pd.Series(y, name="progression"))


def _unit_length(table: pd.DataFrame) -> pd.DataFrame:
    centred = table - table.mean()
    return centred / np.linalg.norm(centred, axis=0)
