"""Drug resistance of HIV."""

import numpy as np

from bayesvs.datasets.dataset import Dataset
from bayesvs.datasets.real.r_matrices import regression_data
from bayesvs.datasets.real.sources import read_r_file


def load_rhee() -> Dataset:
    """Load the log resistance of 842 isolates to nelfinavir, and 361 protease mutations (0 or 1).

    The data are from Rhee and others (2006). X is a DataFrame.
    """
    inhibitors = read_r_file("HIV_data.RData")["data"]["PI"]
    resistance = inhibitors["Y"]["NFV"].to_numpy()
    measured = ~np.isnan(resistance)
    return regression_data(inhibitors["X"][measured], np.log(resistance[measured]))
