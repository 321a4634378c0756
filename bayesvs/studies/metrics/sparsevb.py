"""What the studies of Ray and Szabó measure on a fit, and the others build on."""

from typing import Any

import numpy as np

from bayesvs._support.types import Array
from bayesvs.datasets.dataset import Dataset


def selection_rates(selected: Array, active: Array) -> tuple[float, float]:
    """Return the false discovery rate and the true positive rate; each is 0 when undefined."""
    hits = np.sum(selected & active)
    return (selected.sum() - hits) / max(selected.sum(), 1), hits / max(active.sum(), 1)


def prediction_error(fit: Any, data: Dataset) -> float:
    """Return the mean squared error on the held-out rows."""
    return float(np.mean((fit.predict(data.X_test) - data.y_test) ** 2))


def recovery(fit: Any, data: Dataset) -> dict[str, float]:
    """Return the ℓ₂ error of `coef_`, and the FDR, TPR and size of the selected set.

    References
    ----------
    Ray and Szabó, arXiv:1904.07150.

    Examples
    --------
    >>> from bayesvs import SparseVB
    >>> from bayesvs.datasets import make_sparse_regression
    >>> from bayesvs.studies import recovery
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = SparseVB().fit(data.X, data.y)
    >>> float(recovery(fit, data)["tpr"])
    1.0
    """
    selected = fit.get_support() if hasattr(fit, "get_support") else fit.coef_ != 0
    fdr, tpr = selection_rates(selected, np.asarray(data.coef != 0))
    error = float(np.linalg.norm(fit.coef_ - data.coef))
    return {"l2_error": error, "fdr": fdr, "tpr": tpr, "model_size": selected.sum()}


def estimates(fit: Any, data: Dataset) -> dict[str, Any]:
    """Return the vectors `coef` and `truth`, and each column's inclusion `probability`.

    For an estimator without probabilities they are 1 where it selects, and 0 elsewhere.

    References
    ----------
    Ray and Szabó, arXiv:1904.07150.

    Examples
    --------
    >>> from bayesvs import SparseVB
    >>> from bayesvs.datasets import make_sparse_regression
    >>> from bayesvs.studies import estimates
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = SparseVB().fit(data.X, data.y)
    >>> sorted(estimates(fit, data))
    ['coef', 'model_size', 'probability', 'truth']
    """
    selected = fit.get_support() if hasattr(fit, "get_support") else fit.coef_ != 0
    probability = np.asarray(getattr(fit, "inclusion_probabilities_", selected), dtype=float)
    size = int(np.sum(selected))
    return {"coef": fit.coef_, "truth": data.coef, "probability": probability, "model_size": size}
