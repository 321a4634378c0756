"""Studies of a few measured variables, each expanded to many columns."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.interpolate import BSpline
from sklearn import datasets

from bayesvs.datasets.dataset import Dataset
from bayesvs.datasets.real.sources import read_r_file, regression_data

_DIABETES = ["age", "sex", "bmi", "map", "tc", "ldl", "hdl", "tch", "ltg", "glu"]
_FACTORS = ["region", "age", "gender", "raceethnicity", "period"]  # of the survey of trust
_RATES = ["cli", "hh_cmnty_cli"]


def load_diabetes() -> Dataset:
    """Load 442 patients and 64 predictors: 10 measurements, 9 squares and 45 products.

    X is a DataFrame of centred columns of unit length, the matrix `x2` of the R package lars; its
    first ten columns are the measurements. y is the progression after a year, in its own units.
    Both are built from the copy that comes with scikit-learn, so nothing is downloaded.

    References
    ----------
    van den Boom, Reeves and Dunson, arXiv:1909.06753.

    Examples
    --------
    >>> from bayesvs.datasets import load_diabetes
    >>> load_diabetes().X.shape
    (442, 64)
    """
    values, y = datasets.load_diabetes(return_X_y=True, scaled=False)
    raw = pd.DataFrame(values, columns=_DIABETES)
    # That copy rounds blood pressure, a multiple of 1/3, and ltg, the logarithm of a whole number.
    raw["map"] = np.round(3 * raw["map"]) / 3
    raw["ltg"] = np.log(np.round(np.exp(raw["ltg"])))
    main = _unit_length(raw)
    squares = {f"{a}^2": main[a] ** 2 for a in _DIABETES if a != "sex"}
    products = {f"{a}:{b}": main[a] * main[b] for a, b in combinations(_DIABETES, 2)}
    X = _unit_length(main.join(pd.DataFrame(squares | products)))
    return Dataset(X, pd.Series(y, name="progression"))


def _unit_length(table: pd.DataFrame) -> pd.DataFrame:
    centred = table - table.mean()
    return centred / np.linalg.norm(centred, axis=0)


def load_ozone() -> Dataset:
    """Load 203 daily ozone maxima, and 134 predictors: 12 variables and their interactions.

    The data are from Breiman and Friedman (1985), as the R package spikeslab prepares them.
    X is a DataFrame in the original units. The file is downloaded on first use.

    References
    ----------
    Ray and Szabó, arXiv:1904.07150.

    Examples
    --------
    >>> from bayesvs.datasets import load_ozone
    >>> load_ozone().X.shape
    (203, 134)
    """
    table = read_r_file("ozoneI.rda")["ozoneI"].astype(float).reset_index(drop=True)
    table.columns = [str(name) for name in table.columns]
    return Dataset(table.drop(columns="ozone"), table["ozone"])


def load_trust_experts() -> Dataset:
    """Load the share who trust experts in 9,759 cells of a survey (Salomon and others, 2021).

    X is a DataFrame of 101 columns in seven groups: an indicator for every level of five factors,
    and ten cubic B-splines for each of two rates of COVID-like illness.

    References
    ----------
    Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs.datasets import load_trust_experts
    >>> load_trust_experts().X.shape
    (9759, 101)
    """
    survey = read_r_file("trust_experts.rda")["trust_experts"]
    blocks = {name: pd.get_dummies(survey[name], prefix=name, dtype=float) for name in _FACTORS}
    blocks |= {name: _splines(survey[name]).add_prefix(f"{name}_") for name in _RATES}
    groups = np.repeat(list(blocks), [block.shape[1] for block in blocks.values()])
    X = pd.concat(blocks.values(), axis="columns")
    return replace(regression_data(X, survey["trust_experts"]), groups=groups)


def _splines(values: pd.Series) -> pd.DataFrame:
    """Return cubic B-splines with knots at the octiles, less the first."""
    knots = np.pad(np.quantile(values, np.linspace(0, 1, 9)), 3, mode="edge")
    basis = BSpline.design_matrix(values.to_numpy(), knots, 3).toarray()
    return pd.DataFrame(basis, index=values.index).iloc[:, 1:]
