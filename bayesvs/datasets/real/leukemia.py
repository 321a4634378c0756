"""Gene expression in acute leukemia."""

import numpy as np

from bayesvs.datasets.dataset import Dataset
from bayesvs.datasets.real.sources import read_r_file


def load_leukemia() -> Dataset:
    """Load 3,571 standardised expression levels of 72 patients, and their type of leukemia (0/1).

    The data are from Golub et al. (1999), as Friedman, Hastie and Tibshirani (2010) prepare them.
    The file is downloaded on first use.
    """
    data = read_r_file("leukemia.RData")["leukemia"]
    return Dataset(np.array(data["x"], dtype=float), np.array(data["y"], dtype=int))
