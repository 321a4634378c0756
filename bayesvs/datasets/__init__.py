"""Real data (`load_*`) and the papers' simulations (`make_*`)."""

from bayesvs.datasets.dataset import Dataset
from bayesvs.datasets.folds import make_fold
from bayesvs.datasets.ozone import load_ozone
from bayesvs.datasets.sources import DataUnavailableError
from bayesvs.datasets.sparse_regression import make_sparse_regression

__all__ = ["DataUnavailableError", "Dataset", "load_ozone", "make_fold", "make_sparse_regression"]
