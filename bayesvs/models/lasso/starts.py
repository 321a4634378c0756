"""Where coordinate ascent begins. It finds local optima, so the defaults try several starts."""

from collections.abc import Iterator

import numpy as np

from bayesvs.core.design import Design
from bayesvs.core.variational import Start
from bayesvs.models.lasso.group_lasso import GroupLassoSolver
from bayesvs.models.lasso.path import largest_penalty

LASSO_POINTS = np.array([0.3, 0.1, 0.03, 0.01])  # as fractions of the penalty that gives zero
HOLD = 3
# The lasso works on a dense copy of its columns. Where X has more entries than this, each point of
# the path sees only the most promising columns that fit in so many.
_MOST_ENTRIES = 2**21


def default_starts(design: Design) -> Iterator[Start]:
    """Yield the empty model, then points of a lasso path from sparse to nearly saturated."""
    X, y, norms = design.X, design.y, design.squared_norms
    yield Start(X.T @ y / np.where(norms > 0, norms, 1), np.zeros(len(norms)), design.y_scale)
    solver, width = GroupLassoSolver(X, y), _MOST_ENTRIES // len(y) + 1
    mean, residual = np.zeros(len(norms)), y
    for penalty in largest_penalty(X, y) * LASSO_POINTS:
        penalties = np.full(len(norms), penalty)
        if width < len(norms):
            promise = np.where(mean != 0, np.inf, np.abs(X.T @ residual))
            penalties[np.argpartition(-promise, width)[width:]] = np.inf
        mean = solver.solve(penalties, tol=1e-3, max_iter=100).coef
        residual = y - X @ mean
        noise_std = float(np.sqrt(residual @ residual / design.n_samples))
        size = int(np.count_nonzero(mean))
        yield Start(mean, 1.0 * (mean != 0), noise_std, size, HOLD)
