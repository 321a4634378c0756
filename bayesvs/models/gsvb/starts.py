"""Where the ascent of GSVB begins: solutions of the group lasso."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bayesvs._support.checks import check_choice
from bayesvs._support.types import Array
from bayesvs.core.families import GAUSSIAN, Family
from bayesvs.core.variational import Start
from bayesvs.models.gsvb.mean_field import GroupModel
from bayesvs.models.lasso.group_lasso import GroupLassoSolver, group_norms
from bayesvs.models.lasso.starts import HOLD, LASSO_POINTS

_TOL, _MAX_ITER = 1e-3, 100  # a start need not be exact


def group_starts(
    start: Any, model: GroupModel, family: Family, noise_std: float
) -> Iterator[Start]:
    """Yield what the argument `start` asks for. A single start has γ = 1/2 and this noise."""
    design = model.design
    n, p, groups = design.n_samples, design.X.shape[1], design.groups
    shared: dict[str, Any] = {"family": family, "fit_intercept": model.intercept}
    shared |= {"offset": design.offset, "counts": design.weights}
    if not isinstance(start, str):
        mean = design.from_input_scale("start", start)
    elif check_choice("start", start, ["best", "group_lasso", "lasso"]) == "lasso":
        weights = 1.0 * np.repeat(~model.always, groups.sizes)
        solver = GroupLassoSolver(design.X, design.y, weights=weights, **shared)
        mean = _descend_to(solver, 0.01 if n < p else 1e-4)
    else:
        weights = np.sqrt(groups.sizes) * ~model.always
        solver = GroupLassoSolver(design.X, design.y, groups.offsets, weights=weights, **shared)
        if start == "best":
            yield from _path_starts(solver, model)
            return
        mean = _descend_to(solver, 0.05 if n < p else 1e-3)
    yield Start(mean, np.full(len(groups), 0.5), noise_std)


def _descend_to(solver: GroupLassoSolver, fraction: float) -> Array:
    """Return the solution at this fraction of the penalty that gives zero."""
    return solver.solve(fraction * solver.largest_penalty(), _TOL, _MAX_ITER).coef


def _path_starts(solver: GroupLassoSolver, model: GroupModel) -> Iterator[Start]:
    """Yield the empty model, then points of the path from sparse to nearly saturated."""
    design, largest = model.design, solver.largest_penalty()
    for fraction in [1, *LASSO_POINTS]:
        mean = solver.solve(fraction * largest, _TOL, _MAX_ITER).coef
        included = group_norms(mean, design.groups.offsets[:-1]) > 0
        noise_std = 1.0
        if solver.family is GAUSSIAN:
            noise_std = float(
                np.linalg.norm(design.y - design.X @ mean) / np.sqrt(design.n_samples)
            )
            noise_std = max(noise_std, design.noise_floor)
        yield Start(mean, 1.0 * included, noise_std, max(included.sum(), 1), HOLD * (fraction < 1))
