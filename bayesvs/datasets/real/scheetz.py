"""Gene expression in the eyes of rats."""

from bayesvs.datasets.dataset import Dataset
from bayesvs.datasets.real.r_matrices import regression_data
from bayesvs.datasets.real.sources import is_available, read_r_file


def load_scheetz() -> Dataset:
    """Load the expression of TRIM32 in 120 rats, and of 18,975 probes (Scheetz and others, 2006).

    X is a DataFrame. Its columns bear the probes' names if the file that has them is at hand or can
    be downloaded, and are otherwise x0, x1, ...
    """
    if is_available("Scheetz2006.rds"):
        named = read_r_file("Scheetz2006.rds")
        return regression_data(named["X"], named["y"])
    rat = read_r_file("rat.rda")["rat"]
    return regression_data(rat["x"], rat["y"])
