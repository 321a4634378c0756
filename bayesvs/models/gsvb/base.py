"""What the three GSVB estimators share: arguments, the ascent, and the posterior."""

from collections.abc import Callable, Iterable
from typing import Any, ClassVar, TypeVar

import numpy as np
from scipy.special import ndtri
from sklearn.utils.validation import check_is_fitted

from bayesvs._support.checks import (
    check_choice,
    check_count,
    check_flag,
    check_number,
    check_optional,
)
from bayesvs._support.memory import require_memory
from bayesvs._support.types import Array, Seed
from bayesvs.core.design import Design
from bayesvs.core.marginal_sets import MarginalSets
from bayesvs.core.posterior import IndependentPosterior
from bayesvs.core.rivals import warn_of_rivals
from bayesvs.core.variational import Run, Start, best_run
from bayesvs.models.gsvb.mean_field import GroupMeanField, GroupModel

Field = TypeVar("Field", bound=GroupMeanField)

# Starts are compared at this tolerance, or after this many sweeps; only the best is finished.
_ROUGH_TOL, _ROUGH_SWEEPS = 1e-2, 100
_SQUARE_ARRAYS = 6  # that hold a square block for each group at one time


class GroupVB(MarginalSets, IndependentPosterior):
    """Group spike-and-slab variational Bayes, less the likelihood. See `GSVB` for the arguments."""

    n_jobs: int | None = None  # for fits pickled without it
    _accepts_sparse: ClassVar[bool] = True
    _accepts_compact: ClassVar[bool] = True
    _keeps_rows: ClassVar[bool] = True
    _published: ClassVar[dict[str, Any]] = {
        "slab_rate": 1,
        "inclusion_prior": "1/(p+1)",
        "start": "group_lasso",
        "order": "lexicographic",
        "stopping": "total",
        "fit_intercept": False,
        "standardize": False,
        "max_iter": 2000,
        "tol": 1e-3,
    }

    def __init__(
        self,
        *,
        groups: Any = None,
        covariance: str = "block",
        slab_rate: float | None = None,
        inclusion_prior: float | Array | str | None = None,
        start: str | Array = "best",
        start_std: str | Array = "narrow",
        order: str = "prioritized",
        stopping: str = "largest",
        always_include: Any = None,
        fit_intercept: bool = True,
        standardize: bool = True,
        max_iter: int = 1000,
        tol: float = 1e-4,
        random_state: Seed = None,
        verbose: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        self.groups = groups
        self.covariance = covariance
        self.slab_rate = slab_rate
        self.inclusion_prior = inclusion_prior
        self.start = start
        self.start_std = start_std
        self.order = order
        self.stopping = stopping
        self.always_include = always_include
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.verbose = verbose
        self.n_jobs = n_jobs

    @property
    def slab_covariances_(self) -> list[Array]:
        """Σ of each group, whose columns are in the caller's order."""
        check_is_fitted(self, "coef_")
        return [self._slab_covariance(k) for k in range(len(self._groups))]

    def _model(self, design: Design, *, unit: float, intercept: bool) -> GroupModel:
        sizes = design.groups.sizes
        purpose = f"The covariance of groups of up to {sizes.max():,} columns"
        require_memory(8.0 * _SQUARE_ARRAYS * (sizes @ sizes), purpose)
        start_std = self.start_std
        if isinstance(start_std, str):
            check_choice("start_std", start_std, ["narrow", "wide"])
        elif not ((start_std := design.from_input_scale("start_std", start_std)) > 0).all():
            raise ValueError(f"start_std must be positive, got {self.start_std!r}.")
        covariance = check_choice("covariance", self.covariance, ["block", "diagonal"])
        order = check_choice("order", self.order, ["prioritized", "lexicographic"])
        return GroupModel(
            design=design,
            diagonal=covariance == "diagonal",
            slab_rate=check_optional("slab_rate", self.slab_rate),
            inclusion_prior=design.inclusion_prior(self.inclusion_prior),
            always=np.isin(np.arange(len(sizes)), design.groups.codes[self._always]),
            intercept=intercept,
            unit=unit,
            start_std=start_std,
            prioritized=order == "prioritized",
            total_change=check_choice("stopping", self.stopping, ["largest", "total"]) == "total",
        )

    def _ascend(self, field: Callable[[Start], Field], starts: Iterable[Start]) -> Field:
        """Run Algorithm 1 from each start, finish the best run, and store what it found."""
        max_iter = check_count("max_iter", self.max_iter)
        tol = check_number("tol", self.tol, closed=True)
        verbose = check_flag("verbose", self.verbose)
        runs = (Run(field(start), start.hold) for start in starts)
        rough = min(max_iter, _ROUGH_SWEEPS), max(tol, _ROUGH_TOL)
        run = best_run(runs, *rough, verbose, self.n_jobs)
        run.ascend(max_iter, tol, verbose)

        self._store(run.state)
        self.elbo_trace_ = np.array(run.elbo_trace)
        advice = f"The last sweep changed {run.change:.2g}, against tol={tol:g}. Raise max_iter."
        self._set_convergence(len(run.elbo_trace), run.change <= tol, advice)
        state = run.state
        is_safe = state.model.always | state.unrivalled()
        inclusion = np.where(is_safe, np.nan, self.group_inclusion_probabilities_)
        names = self._names() if self.groups is None else self.group_labels_
        warn_of_rivals(state.design, names, state.coef, inclusion, *state.derivatives())
        return state

    def _store(self, state: GroupMeanField) -> None:
        design, factors, p = state.design, state.factors, self.n_features_in_
        has_intercept, varies = state.model.intercept, design.squared_norms > 0
        self._set_coefficients(design, state.coef * varies, factors.mean[-1] * has_intercept)
        self._set_inclusion(factors.inclusion[: len(design.groups)])
        self.slab_means_ = design.to_input_scale(factors.mean[:p] * varies)
        self.slab_stds_ = design.to_input_scale(np.sqrt(factors.variance[:p]) * varies)
        self._intercept_std = float(np.sqrt(factors.variance[-1])) * has_intercept
        self._covariance, self._corners = state.covariance(), factors.corners
        self._to_input_scale = varies / design.x_scale

    def _slab_covariance(self, k: int) -> Array:
        scale = self._to_input_scale[self._groups.offsets[k] : self._groups.offsets[k + 1]]
        block = self._covariance[self._corners[k] : self._corners[k + 1]].reshape(len(scale), -1)
        return scale[:, None] * block * scale

    def _draw_coefficients(self, n: int, rng: np.random.Generator) -> Array:
        groups, draws = self._groups, np.zeros((n, self.n_features_in_))
        included = rng.random((n, len(groups))) < self.group_inclusion_probabilities_
        for k in np.flatnonzero(included.any(axis=0)).tolist():
            rows = np.flatnonzero(included[:, k])
            columns = groups.order[groups.offsets[k] : groups.offsets[k + 1]]
            stds = self.slab_stds_[columns]
            units = np.where(stds > 0, stds, 1.0)  # columns may differ vastly in scale
            values, vectors = np.linalg.eigh(self._slab_covariance(k) / np.outer(units, units))
            noise = rng.normal(0, np.sqrt(values.clip(0)), (len(rows), len(columns))) @ vectors.T
            draws[np.ix_(rows, columns)] = self.slab_means_[columns] + stds * noise
        return draws

    def _slab_interval(self, mass: Array) -> tuple[Array, Array]:
        half = self.slab_stds_ * ndtri(np.minimum((1 + mass) / 2, 1 - 1e-16))
        return self.slab_means_ - half, self.slab_means_ + half

    def _vary_intercept(self, linear_predictor: Array, rng: np.random.Generator) -> Array:
        """Add a draw of the intercept's error to each column of draws."""
        return linear_predictor + rng.normal(0, self._intercept_std, linear_predictor.shape[1])
