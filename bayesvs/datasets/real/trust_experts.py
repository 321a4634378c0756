"""Trust in experts during the COVID-19 pandemic."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.interpolate import BSpline

from bayesvs.datasets.dataset import Dataset
from bayesvs.datasets.real.r_matrices import regression_data
from bayesvs.datasets.real.sources import read_r_file

_FACTORS = ["region", "age", "gender", "raceethnicity", "period"]
_SMOOTH = ["cli", "hh_cmnty_cli"]


def load_trust_experts() -> Dataset:
    """Load the share who trust experts in 9,759 cells of a survey (Salomon and others, 2021).

    X is a DataFrame of 101 columns in seven groups: an indicator for every level of five factors,
    and ten cubic B-splines for each of two rates of COVID-like illness.
    """
    survey = read_r_file("trust_experts.rda")["trust_experts"]
    blocks = {name: pd.get_dummies(survey[name], prefix=name, dtype=float) for name in _FACTORS}
    blocks |= {name: _splines(survey[name]).add_prefix(f"{name}_") for name in _SMOOTH}
    groups = np.repeat(list(blocks), [block.shape[1] for block in blocks.values()])
    X = pd.concat(blocks.values(), axis="columns")
    return replace(regression_data(X, survey["trust_experts"]), groups=groups)


def _splines(values: pd.Series) -> pd.DataFrame:
    """Return cubic B-splines with knots at the octiles, less the first."""
    knots = np.pad(np.quantile(values, np.linspace(0, 1, 9)), 3, mode="edge")
    basis = BSpline.design_matrix(values.to_numpy(), knots, 3).toarray()
    return pd.DataFrame(basis, index=values.index).iloc[:, 1:]
