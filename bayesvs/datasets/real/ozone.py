"""Ozone in the Los Angeles basin."""

from bayesvs.datasets.dataset import Dataset
from bayesvs.datasets.real.sources import read_r_file


def load_ozone() -> Dataset:
    """Load 203 daily ozone maxima, and 134 predictors: 12 variables and their interactions.

    The data are from Breiman and Friedman (1985), as the R package spikeslab prepares them.
    X is a DataFrame in the original units. The file is downloaded on first use.
    """
    table = read_r_file("ozoneI.rda")["ozoneI"].astype(float).reset_index(drop=True)
    table.columns = [str(name) for name in table.columns]
    return Dataset(table.drop(columns="ozone"), table["ozone"])
