"""Stochastic approximation EM for Bayesian SLOPE: Algorithms 1 and 2 of Feser and Evangelou."""

import math
from collections import deque

import numpy as np

from bayesvs._support.types import Array
from bayesvs.core.design import Design
from bayesvs.models.bslope.evidence import Evidence
from bayesvs.models.bslope.latents import Hierarchy, Latents
from bayesvs.models.bslope.slope.solver import SlopeSolver

SEARCH = 20  # iterations with full steps, before averaging begins
WINDOW = 20  # inclusion is judged on this many last iterations
_THINNING = 5  # iterations that rid the start of its false columns, before any debiasing
_SOLVER_TOL, _SOLVER_STEPS = 1e-4, 2000
# The residuals of a dense start say nothing of σ, so it begins at this share of the spread of y.
# From all of that spread the first penalty can erase the signal; from near zero σ climbs slowly.
_DENSE_START_NOISE = 0.1


class SAEM:
    """One run, on the design's scale. `step` does an iteration; the caller decides when to stop.

    If it `debiases`, the latent variables are drawn given the `Evidence` instead of the shrunken β.
    Conditional means follow SLOBE regardless, and the evidence replaces them in `inclusion` alone.

    Attributes
    ----------
    coef : ndarray of shape (p,)
    noise_std : float
    latents : Latents
    is_solved : bool
        Whether the last M-step met its tolerance.
    scalars, coefs, gammas, slabs : list
        What each iteration ended with.
    """

    def __init__(
        self,
        design: Design,
        model: Hierarchy,
        start: Array,
        noise_std: float | None,
        rng: np.random.Generator,
        debiases: bool = False,
    ) -> None:
        self.design, self.coef, self._learns_noise = design, start, noise_std is None
        self.noise_std = noise_std or self._first_noise_std(model)
        self.latents = Latents(model, start, self.noise_std, rng)
        self.is_solved, self._debiases = True, debiases
        self.scalars: list[dict[str, float]] = []
        self.coefs: list[Array] = []
        self.gammas: list[Array] = []
        self.slabs: list[Array] = []
        self._solver = SlopeSolver(design.X, design.y)
        self._residual = design.y
        self._used: deque[Array] = deque(maxlen=WINDOW)
        self._indicators: deque[tuple[Array, Array]] = deque(maxlen=WINDOW)

    def step(self) -> Array:
        """Simulate the latent variables, maximise, average; return the change in β."""
        latents, solver, evidence = self.latents, self._solver, self._evidence()
        latents.sweep(self.coef, self.noise_std, None if latents.model.means else evidence)
        norm, scales = latents.norm, latents.scales
        penalty = norm.scaled(self.noise_std)  # (26), (37)
        self.is_solved = solver.solve(penalty, _SOLVER_TOL, _SOLVER_STEPS, scales)

        weight = 1 / max(len(self.coefs) + 1 - SEARCH, 1)  # (25)
        previous, self.coef = self.coef, (1 - weight) * self.coef + weight * solver.coef
        self._residual = (1 - weight) * self._residual + weight * solver.residual
        if self._learns_noise:
            best = self._best_noise_std(solver.residual, norm(scales * solver.coef))
            self.noise_std += weight * (best - self.noise_std)
        self._record(norm(scales * self.coef), evidence)
        return self.coef - previous

    def inclusion(self, selection: str) -> tuple[Array, Array]:
        """Return how often each column, and each group, was lately not zero and in the slab.

        "nonzero" disregards the slab. Unless the rule is "slab", a group has the share of its most
        frequent column, so that it is selected just if one of its columns is.
        """
        used, terms = np.array(self._used), self.latents.model.terms
        slabs, gammas = zip(*self._indicators, strict=True)
        by_column = np.mean(used if selection == "nonzero" else slabs * used, axis=0)
        if selection == "slab":
            groups_used = np.array([terms.group_sums(row) > 0 for row in used])
            return by_column, np.mean(gammas * groups_used, axis=0)
        by_column, by_group = by_column * (self.coef != 0), np.zeros(len(terms.sizes))
        np.maximum.at(by_group, terms.codes, by_column)
        return by_column, by_group

    def _evidence(self) -> Evidence | None:
        design, in_use = self.design, self._solver.coef != 0
        if not self._debiases or len(self.coefs) < _THINNING or in_use.sum() >= design.freedom:
            return None
        return Evidence.of(design.X, design.y, in_use, self.latents.norm.scaled(self.noise_std))

    def _first_noise_std(self, model: Hierarchy) -> float:
        design, used = self.design, self.coef != 0
        size = np.count_nonzero(used if model.two_levels else model.terms.group_sums(used))
        if np.count_nonzero(used) >= len(design.y):
            return _DENSE_START_NOISE * design.y_scale
        residual = design.y - design.X @ self.coef
        return max(math.sqrt(residual @ residual / (len(residual) - size)), design.noise_floor)

    def _best_noise_std(self, residual: Array, penalty: float) -> float:
        count = len(residual) + 2  # (27), (38)
        root = math.sqrt(penalty**2 + 4 * count * (residual @ residual))
        return max((penalty + root) / (2 * count), self.design.noise_floor)

    def _record(self, penalty: float, evidence: Evidence | None) -> None:
        latents, sigma, residual = self.latents, self.noise_std, self._residual
        fit = -(len(residual) + 2) * math.log(sigma) - residual @ residual / (2 * sigma**2)
        row = {"noise_std": sigma, "log_likelihood": fit - penalty / sigma + latents.log_prior()}
        names = ["theta_g", "c_g"] + ["theta_v", "c_v", "l1_ratio"] * latents.model.two_levels
        self.scalars.append(row | {name: getattr(latents, name) for name in names})

        slab = latents.slab
        self.coefs.append(self.coef)
        self.gammas.append(latents.gamma.astype(np.float32))
        self.slabs.append(slab.astype(np.float32))
        self._used.append(self._solver.coef != 0)
        if evidence and latents.model.means:  # the lower bar would let in correlated groups
            slab = 1.0 * (evidence.columns >= 0 if latents.norm.v[0] else evidence.columns > 0)
        self._indicators.append((slab, latents.gamma))
