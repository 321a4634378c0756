"""The fit that ABSLOPE, BGSLOPE and BSGS share."""

import warnings
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from bayesvs._support.checks import (
    check_choice,
    check_count,
    check_flag,
    check_generator,
    check_number,
    check_optional,
    check_vector,
)
from bayesvs._support.progress import progress
from bayesvs._support.threads import thread_count
from bayesvs._support.types import Array, Seed
from bayesvs.core.base import Regressor
from bayesvs.core.design import Design, Groups
from bayesvs.core.rivals import CorrelatedColumnsWarning, warn_of_rivals
from bayesvs.models.bslope.latents import Hierarchy
from bayesvs.models.bslope.saem import SAEM, SEARCH, WINDOW
from bayesvs.models.lasso.tuned import STARTS, named_start

_DIFFUSE = 0.25  # the share of the variance of y that unselected columns may explain unremarked


class BayesianSlope(Regressor):
    """A spike-and-slab SLOPE model, fitted by SAEM. A subclass supplies the hierarchy."""

    _published: ClassVar[dict[str, Any]] = {"stopping": "absolute", "selection": "slab"}
    fdr: float
    beta_prior: int | tuple[float, float]
    inclusion_prior: float | Array | None
    noise_std: float | None
    start: str | Array
    latents: str
    stopping: str
    selection: str = "slab"  # the rule of a pickled fit that names none
    fit_intercept: bool
    max_iter: int
    tol: float
    n_jobs: int | None = None
    random_state: Seed
    verbose: bool

    def fit(self, X: Any, y: Any) -> Self:
        """Fit the model to X of shape (n, p) and y of shape (n,)."""
        max_iter = check_count("max_iter", self.max_iter)
        tol = check_number("tol", self.tol, closed=True)
        relative = check_choice("stopping", self.stopping, ["relative", "absolute"]) == "relative"
        selection = check_choice("selection", self.selection, ["debiased", "slab", "nonzero"])
        noise_std = check_optional("noise_std", self.noise_std)
        verbose, rng = check_flag("verbose", self.verbose), check_generator(self.random_state)
        thread_count(self.n_jobs)
        design = self._prepare(X, y)
        model = self._model(design)
        run = SAEM(design, model, self._start(design, rng), noise_std, rng, selection == "debiased")

        fewest = SEARCH + (WINDOW if relative else 1)
        for iteration in progress(range(1, max_iter + 1), "SAEM", verbose):
            change = run.step() / (run.noise_std if relative else design.x_scale)
            if converged := iteration >= fewest and run.is_solved and change @ change <= tol:
                break

        self._report(design, run)
        advice = (
            f"It takes at least {fewest}, and the last squared change was {change @ change:.2g}, "
            f'against tol={tol:g}. Raise max_iter or tol, or try latents="means".'
        )
        self._set_convergence(iteration, bool(converged), advice)
        return self

    def select(self, fdr: float = 0.1) -> Array:
        """Return a mask of the selected columns whose mean inclusion probability is ≥ 1 − `fdr`.

        The fit has already spent the false discovery rate given to the constructor, so this adds
        nothing to its selection. With ``selection="slab"`` it may.
        """
        chosen = super().select(fdr)
        if self.selection == "slab":
            return chosen
        if fdr < self.fdr:
            warnings.warn(
                f"The fit aimed at a false discovery rate of {self.fdr:g}, and its inclusion "
                f"probabilities cannot vouch for a lower one. Fit again with fdr={fdr:g}.",
                stacklevel=2,
            )
        return chosen & self.get_support()

    def _hierarchy(self, design: Design) -> Hierarchy:
        """Return the model for columns of unit length."""
        raise NotImplementedError

    def _model(self, design: Design) -> Hierarchy:
        model = self._hierarchy(design)
        return replace(
            model,
            terms=model.terms.scaled(np.sqrt(len(design.y))),  # standardised columns are √n long
            inclusion_prior=design.inclusion_prior(self.inclusion_prior),
            means=check_choice("latents", self.latents, ["draws", "means"]) == "means",
        )

    def _beta_prior(self, *schemes: tuple[float, float]) -> tuple[float, float]:
        """Return the scheme that `beta_prior` names by number, or its own two shapes."""
        value = self.beta_prior
        if isinstance(value, int | np.integer) and 1 <= value <= len(schemes):
            return schemes[value - 1]
        if np.shape(value) != (2,) or (shapes := check_vector("beta_prior", value, 2)).min() <= 0:
            raise ValueError(
                f"beta_prior must be a scheme from 1 to 4, or two positive shapes; got {value!r}."
            )
        return shapes[0], shapes[1]

    def _one_level_prior(self, design: Design) -> tuple[float, float]:
        n, m = len(design.y), len(design.groups)
        return self._beta_prior((0.01 * n, 0.01 * n), (2 / m, max(m - 2, 1) / m), (1, m), (m, 1))

    def _start(self, design: Design, rng: np.random.Generator) -> Array:
        if not isinstance(self.start, str):
            return design.from_input_scale("start", self.start) * (design.squared_norms > 0)
        name = check_choice("start", self.start, STARTS)
        return named_start(name, design, self.fit_intercept, rng, self.n_jobs)

    def _report(self, design: Design, run: SAEM) -> None:
        by_column, by_group = run.inclusion(self.selection)
        model, self.noise_std_ = run.latents.model, float(run.noise_std)
        self._set_inclusion(by_group)
        if model.two_levels:
            self.inclusion_probabilities_ = np.maximum(design.unsort(by_column), self._always)
            self.l1_ratio_ = run.latents.l1_ratio
            self.delta_trace_ = design.unsort(np.array(run.slabs))
        selected = self.inclusion_probabilities_[design.groups.order] > 0.5
        self._set_coefficients(design, run.coef * selected)
        _warn_of_diffuse_signal(design, run.coef, selected)
        self._warn_of_rivals(design, run, selected)
        iterations = pd.RangeIndex(1, len(run.scalars) + 1, name="iteration")
        self.trace_ = pd.DataFrame(run.scalars, index=iterations)
        if model.inclusion_prior is not None:
            del self.trace_["theta_g"]
        self.coef_trace_ = design.to_input_scale(np.array(run.coefs))
        self.gamma_trace_ = np.array(run.gammas)

    def _warn_of_rivals(self, design: Design, run: SAEM, selected: Array) -> None:
        """Look for rivals among whole groups or, where single columns are selected, among those."""
        names = design.groups.labels
        if run.latents.model.two_levels or getattr(self, "groups", None) is None:
            names = self._names()[design.groups.order]
            design = replace(design, groups=Groups.from_labels(None, names))
        coef, precision = run.coef * selected, run.noise_std**-2
        score = precision * (design.y - design.X @ coef)
        chosen = 1.0 * selected[design.groups.offsets[:-1]]
        warn_of_rivals(design, names, coef, chosen, score, precision)


def _warn_of_diffuse_signal(design: Design, coef: Array, selected: Array) -> None:
    before, after = (np.mean((design.y - design.X @ b) ** 2) for b in (coef, coef * selected))
    if (lost := (after - before) / design.y_scale**2) > _DIFFUSE:
        warnings.warn(
            f"{np.count_nonzero(coef[~selected])} columns explain {lost:.0%} of the variance of y "
            "between them, but none stands out enough to be selected, so coef_ leaves them out. "
            "To predict, use SLOPE or one of its group forms.",
            CorrelatedColumnsWarning,
            stacklevel=4,
        )
