"""The cross-validated lasso and its relatives, as first steps of the SLOPE methods."""

import numpy as np
from sklearn.linear_model import RidgeCV

from bayesvs._support.types import Array
from bayesvs.core.cross_validation import ErrorCurve, cross_validate, penalty_grid, random_folds
from bayesvs.core.design import Design, Groups
from bayesvs.core.ridge import ridge
from bayesvs.models.lasso.group_lasso import GroupLassoSolver
from bayesvs.models.lasso.path import lasso_path

STARTS = ("lasso", "group_lasso", "ridge", "elastic_net")
_FOLDS, _TOL, _SWEEPS = 10, 3e-4, 300
_ELASTIC_RIDGE = 0.01


def tuned_lasso(
    design: Design,
    rng: np.random.Generator,
    *,
    centre: bool = True,
    rule: str = "1se",
    count: int = 30,
    ratio: float = 0.01,
    offsets: Array | None = None,
    curvature: float = 0.0,
    n_jobs: int | None = None,
) -> Array:
    """Return the fit that ten folds choose among `count` penalties, on the design's scale.

    The penalties run down to `ratio` times the largest. `offsets` makes it a group lasso, and
    `curvature`, a ridge penalty, an elastic net.
    """
    X, y = design.X, design.y
    penalties = penalty_grid(GroupLassoSolver(X, y, offsets).largest_penalty(), ratio, count)

    def path(X: Array, y: Array, penalties: Array = penalties) -> Array:
        if offsets is None and not curvature:
            return lasso_path(X, y, penalties, _TOL, _SWEEPS)
        return GroupLassoSolver(X, y, offsets, ridge=curvature).path(penalties, _TOL, _SWEEPS).coef

    folds = random_folds(len(y), _FOLDS, rng)
    best = cross_validate(X, y, path, folds, centre, n_jobs).best(rule)
    return path(X, y, penalties[: best + 1])[-1]


def named_start(
    name: str, design: Design, centre: bool, rng: np.random.Generator, n_jobs: int | None = None
) -> Array:
    """Return one of the four starts of Bayesian SLOPE (Section 3.7 of Feser and Evangelou)."""
    if name == "ridge":
        return _tuned_ridge(design)
    offsets = design.groups.offsets if name == "group_lasso" else None
    curvature = _ELASTIC_RIDGE if name == "elastic_net" else 0.0
    return tuned_lasso(
        design, rng, centre=centre, offsets=offsets, curvature=curvature, n_jobs=n_jobs
    )


def all_starts(X: Array, y: Array, groups: Array, rng: np.random.Generator) -> dict[str, Array]:
    """Return the four starts on the scale of the input, for a study whose fits share them."""
    labelled = Groups.from_labels(groups, range(X.shape[1]))
    design = Design.build(X, y, labelled, centre_x=True, centre_y=True, standardize=True)
    return {name: design.to_input_scale(named_start(name, design, True, rng)) for name in STARTS}


def _tuned_ridge(design: Design) -> Array:
    """Apply the one-standard-error rule to leave-one-out errors, which have a closed form."""
    X, y = design.X, design.y
    penalties = penalty_grid(100 * design.squared_norms.max() or 1.0, 1e-6, 30)
    errors = RidgeCV(penalties, fit_intercept=False, store_cv_results=True).fit(X, y).cv_results_
    curve = ErrorCurve(errors.mean(axis=0), errors.std(axis=0) / np.sqrt(len(y) - 1))
    return ridge(X, y, 1 / penalties[curve.best("1se")])
