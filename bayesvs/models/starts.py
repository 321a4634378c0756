"""Where coordinate ascent begins. It finds local optima, so the defaults try several starts."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayesvs._types import Array
from bayesvs.design import Design
from bayesvs.models.lasso import largest_penalty, lasso_path

LASSO_POINTS = np.array([0.3, 0.1, 0.03, 0.01])  # as fractions of the penalty that gives zero
HOLD = 3


@dataclass(frozen=True)
class Start:
    """Initial slab means and inclusion probabilities, with a guess at the hyperparameters."""

    mean: Array
    inclusion: Array
    noise_std: float
    expected_size: float = 1.0
    hold: int = 0  # sweeps before the hyperparameters begin to move


def default_starts(design: Design) -> Iterator[Start]:
    """Yield the empty model, then points of a lasso path from sparse to nearly saturated."""
    X, y, norms = design.X, design.y, design.squared_norms
    yield Start(X.T @ y / np.where(norms > 0, norms, 1), np.zeros(len(norms)), design.y_scale)
    for mean in lasso_path(X, y, largest_penalty(X, y) * LASSO_POINTS, tol=1e-3, max_iter=100):
        noise_std = float(np.sqrt(np.mean((y - X @ mean) ** 2)))
        yield Start(mean, 1.0 * (mean != 0), noise_std, int(np.count_nonzero(mean)), HOLD)
