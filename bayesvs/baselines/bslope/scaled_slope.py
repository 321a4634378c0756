"""Scaled regression: SLOPE at a penalty that follows its own estimate of the noise."""

from typing import Any, Self

import numpy as np

from bayesvs._support.checks import check_choice, check_count, check_number
from bayesvs.core.base import Regressor
from bayesvs.core.design import Design
from bayesvs.core.least_squares import refitted_noise_std
from bayesvs.models.bslope.slope.norms import PENALTIES, named_norm
from bayesvs.models.bslope.slope.sequences import folded_group_sequence, sparse_group_sequence
from bayesvs.models.bslope.slope.solver import SlopeSolver
from bayesvs.models.bslope.slope.sorted_l1 import SortedNorm

_TOL = 1e-5


class ScaledSLOPE(Regressor):
    """Alternate between σ from least squares on the support, and SLOPE at that σ.

    This is Algorithm 3 of Feser and Evangelou. It starts from the empty support, and ends when a
    support recurs. A support that recurs only after others, or one too large to leave a residual,
    ends it with a warning.

    Parameters
    ----------
    penalty : {"slope", "group", "sparse_group", "adaptive"}
        The first three are as in `TSO`. "adaptive" is AS-SGS (Algorithm 4): the sparse-group norm
        with the sequences (46) and (47), rebuilt at each σ. Its fit depends on the units of y.
    groups : array of shape (p,), mapping from column name to label, or None
    fdr, l1_ratio : float
    fit_intercept : bool
    max_iter : int
        The most rounds.

    Attributes
    ----------
    coef_ : ndarray of shape (p,)
    intercept_, noise_std_ : float
    noise_std_trace_ : ndarray of shape (n_iter,)
    n_iter_ : int
    converged_ : bool

    References
    ----------
    As used by Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs.baselines import ScaledSLOPE
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = ScaledSLOPE().fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([ 0,  1,  2, 15])
    """

    def __init__(
        self,
        *,
        penalty: str = "slope",
        groups: Any = None,
        fdr: float = 0.1,
        l1_ratio: float = 0.95,
        fit_intercept: bool = True,
        max_iter: int = 100,
    ) -> None:
        self.penalty = penalty
        self.groups = groups
        self.fdr = fdr
        self.l1_ratio = l1_ratio
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter

    def fit(self, X: Any, y: Any) -> Self:
        """Fit X of shape (n, p) and y of shape (n,)."""
        max_iter = check_count("max_iter", self.max_iter)
        adaptive = check_choice("penalty", self.penalty, [*PENALTIES, "adaptive"]) == "adaptive"
        design = self._prepare(X, y)
        fixed = None if adaptive else named_norm(self.penalty, design, self.fdr, self.l1_ratio)
        solver, trace, advice = SlopeSolver(design.X, design.y), [], "Raise max_iter."
        supports = [solver.coef != 0]

        for _ in range(max_iter):
            trace.append(refitted_noise_std(design, supports[-1]))
            norm = fixed or self._adaptive_norm(design, trace[-1])
            solved = solver.solve(norm.scaled(trace[-1] * np.sqrt(len(design.y))), _TOL)
            support = solver.coef != 0
            recurs = [np.array_equal(support, earlier) for earlier in supports]
            if support.sum() >= design.freedom:
                advice = "The support leaves no residual to estimate σ from. Lower fdr."
                break
            if any(recurs):
                advice = "The support cycles, and the last fit is kept. Try another fdr."
                break
            supports.append(support)

        self._set_coefficients(design, solver.coef)
        self.noise_std_, self.noise_std_trace_ = trace[-1], np.array(trace)
        self._set_convergence(len(trace), solved and recurs[-1], advice)
        return self

    def _adaptive_norm(self, design: Design, level: float) -> SortedNorm:
        sizes, ratio = design.groups.sizes, check_number("l1_ratio", self.l1_ratio, 0, 1)
        w = folded_group_sequence(sizes, self.fdr, ratio, "max", level)
        v = sparse_group_sequence(sizes, w, self.fdr, ratio, "max", level)
        return SortedNorm.build(sizes, v, w).scaled(ratio, 1 - ratio)
