"""Two-step orthogonal SLOPE."""

from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from scipy import linalg

from bayesvs._support.checks import (
    check_choice,
    check_count,
    check_flag,
    check_generator,
    check_number,
    check_optional,
)
from bayesvs._support.types import Array, Seed
from bayesvs.core.base import Regressor
from bayesvs.core.design import Design, Groups
from bayesvs.core.least_squares import refit, refitted_noise_std
from bayesvs.models.bslope.slope.norms import PENALTIES, named_norm
from bayesvs.models.bslope.slope.sequences import bh_sequence, inflate
from bayesvs.models.bslope.slope.solver import SlopeSolver
from bayesvs.models.bslope.slope.sorted_l1 import SortedNorm
from bayesvs.models.lasso.tuned import tuned_lasso


class TSO(Regressor):
    """Screen with the lasso, then apply SLOPE where its guarantee is more nearly true.

    This is Section 4 of Feser and Evangelou, "Model Selection for SLOPE Models: A Bayesian
    Perspective". The lasso, by ten folds and the one-standard-error rule, keeps fewer columns than
    there are rows. On these, scaled to unit length, the second step minimises
    ½‖y − Xb‖² + σJ(b). The same data have chosen the columns, so the false discovery rate is an aim
    and not a promise. `as_published()` takes σ = 1, ``sequence="auto"``, ``calibration="kept"``,
    ``order="lexicographic"`` and ``rescreen=False``.

    Parameters
    ----------
    penalty : {"slope", "group", "sparse_group"}
        J is the norm of `SLOPE`, `GroupSLOPE` or `SparseGroupSLOPE`.
    groups : array of shape (p,), mapping from column name to label, or None
    fdr, l1_ratio : float
    sequence : {"bh", "gaussian", "auto"}
        "bh" orthogonalises the kept columns by Gram–Schmidt, and uses the usual sequences.
        "gaussian" leaves the columns alone and raises the sequences instead; for groups that is an
        extension of the paper's formula. "auto" is "gaussian" for "slope", and otherwise "bh".
    calibration : {"all", "kept"}
        Take the leading weights of the sequences for all columns, or build sequences for the kept
        ones alone, which forgets how many were tried.
    order : {"prioritized", "lexicographic"}
        Orthogonalise by decreasing size of the lasso's coefficients, or from left to right. A
        column is credited with whatever it shares with those after it.
    noise_std : float or None
        σ. None estimates it by least squares on the kept columns.
    alpha_min_ratio : float
        The lasso's path ends at this share of its largest penalty. A smaller one finds weaker
        effects beside strong ones, and lets through more false discoveries.
    rescreen : bool
        Also keep each column that passes Bonferroni's bar in the residuals of least squares on the
        kept ones. Without this, a huge effect hides clear ones from the lasso. "prioritized" then
        goes by the coefficients of least squares.
    fit_intercept : bool
    max_iter : int
    tol : float
        As in `SLOPE`.
    n_jobs : int or None
        Threads for the folds; -1 is every core. The fit does not depend on it.
    random_state : int, Generator or None
        For the folds.

    Attributes
    ----------
    coef_ : ndarray of shape (p,)
        After Gram–Schmidt, the fitted values regressed on the selected columns.
    second_step_coef_ : ndarray of shape (p,)
        What the second step found. After Gram–Schmidt it belongs to the orthogonalised columns.
    screened_ : ndarray of shape (p,)
        Whether the first step kept each column.
    intercept_, noise_std_ : float
    n_iter_ : int
    converged_ : bool

    References
    ----------
    Feser, F. and Evangelou, M. Model Selection for SLOPE Models: A Bayesian Perspective.
    arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs import TSO
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = TSO(random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([0, 1, 2])
    """

    _published: ClassVar[dict[str, Any]] = {
        "sequence": "auto",
        "noise_std": 1.0,
        "calibration": "kept",
        "order": "lexicographic",
        "rescreen": False,
    }
    rescreen = False  # for a pickled fit that does not say
    n_jobs: int | None = None

    def __init__(
        self,
        *,
        penalty: str = "slope",
        groups: Any = None,
        fdr: float = 0.1,
        l1_ratio: float = 0.95,
        sequence: str = "bh",
        calibration: str = "all",
        order: str = "prioritized",
        noise_std: float | None = None,
        alpha_min_ratio: float = 0.1,
        rescreen: bool = True,
        fit_intercept: bool = True,
        max_iter: int = 10_000,
        tol: float = 1e-6,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ) -> None:
        self.penalty = penalty
        self.groups = groups
        self.fdr = fdr
        self.l1_ratio = l1_ratio
        self.sequence = sequence
        self.calibration = calibration
        self.order = order
        self.noise_std = noise_std
        self.alpha_min_ratio = alpha_min_ratio
        self.rescreen = rescreen
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter
        self.tol = tol
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Fit both steps to X of shape (n, p) and y of shape (n,)."""
        orthogonalise = self._check_arguments()
        tol, max_iter = check_number("tol", self.tol), check_count("max_iter", self.max_iter)
        rng, ratio = check_generator(self.random_state), self.alpha_min_ratio
        design = self._prepare(X, y)
        lasso = tuned_lasso(
            design, rng, centre=self.fit_intercept, count=20, ratio=ratio, n_jobs=self.n_jobs
        )
        if check_flag("rescreen", self.rescreen):
            lasso = _rescreen(design, lasso, self.fdr)
        self.screened_ = design.unsort(lasso != 0)
        self.noise_std_ = float(self.noise_std or refitted_noise_std(design, lasso != 0))

        kept, coef, steps, gap = lasso.nonzero()[0], np.zeros(len(lasso)), 1, 0.0
        if kept.size:
            columns = design.X[:, kept]
            if orthogonalise:
                kept, columns = _gram_schmidt(design.X, self._ordered(kept, lasso, design))
            solver = SlopeSolver(columns, design.y)
            norm = self._norm(design, kept, orthogonalise).scaled(self.noise_std_)
            gap = solver.solve_to_gap(norm, tol, max_iter)
            coef[kept], steps = solver.coef, max(solver.n_iter, 1)
        self.second_step_coef_ = design.to_input_scale(coef)
        if kept.size and orthogonalise:
            coef = refit(design.X, columns @ coef[kept], coef != 0)

        self._set_coefficients(design, coef)
        self._set_convergence(steps, gap <= tol)
        return self

    def _check_arguments(self) -> bool:
        """Check what an empty screening would leave unread; say whether to orthogonalise."""
        check_number("fdr", self.fdr, 0, 1)
        check_number("l1_ratio", self.l1_ratio, 0, 1, closed=True)
        check_number("alpha_min_ratio", self.alpha_min_ratio, 0, 1)
        check_optional("noise_std", self.noise_std)
        check_choice("calibration", self.calibration, ["all", "kept"])
        check_choice("order", self.order, ["prioritized", "lexicographic"])
        penalty = check_choice("penalty", self.penalty, PENALTIES)
        sequence = check_choice("sequence", self.sequence, ["auto", "gaussian", "bh"])
        return sequence == "bh" or (sequence == "auto" and penalty != "slope")

    def _ordered(self, kept: Array, lasso: Array, design: Design) -> Array:
        keys = -np.abs(lasso) if self.order == "prioritized" else design.groups.order
        return kept[np.argsort(keys[kept], kind="stable")]

    def _norm(self, design: Design, kept: Array, is_orthogonal: bool) -> SortedNorm:
        """Return the leading weights, for the kept columns and the groups that they are in."""
        n, codes = len(design.y), design.groups.codes[design.groups.order][kept]
        present, codes = np.unique(codes, return_inverse=True)
        if self.calibration == "kept":
            design = replace(design, X=design.X[:, kept], groups=Groups.from_labels(codes, kept))
            present = np.arange(len(present))
        norm = named_norm(self.penalty, design, self.fdr, self.l1_ratio)
        v, w, sizes = norm.v[: len(kept)], norm.w[: len(present)], norm.sizes[present]
        if not is_orthogonal:
            v, w = inflate(v, n), inflate(w, n, sizes.mean())
        return SortedNorm(v, w, codes, sizes).scaled(np.sqrt(n))  # the columns are √n long


def _rescreen(design: Design, coef: Array, fdr: float) -> Array:
    """Add the columns that stand out in the residuals, one at a time; refit if there were any."""
    kept, lengths = coef != 0, np.sqrt(design.squared_norms)
    bar = bh_sequence(len(coef), fdr)[0]
    while kept.sum() < design.freedom - 2:
        fitted = refit(design.X, design.y, kept)
        residual = design.y - design.X @ fitted
        spread = max(np.sqrt(np.mean(residual**2)), design.noise_floor)
        scores = np.abs(residual @ design.X) * ~kept / np.where(lengths > 0, lengths, 1)
        if np.count_nonzero(coef) < kept.sum():
            coef = fitted
        if scores.max() <= bar * spread:
            break
        kept[scores.argmax()] = True
    return coef


def _gram_schmidt(X: Array, order: Array) -> tuple[Array, Array]:
    """Orthogonalise columns in this order, leaving out any that the earlier ones span.

    Returns the positions of those that remain, increasing, and their new values, √n long.
    """
    order = order[: len(X)]
    while True:
        Q, R = linalg.qr(X[:, order], mode="economic")
        is_spanned = np.abs(R.diagonal()) < 1e-7 * np.sqrt(len(X))
        if not is_spanned.any():
            Q *= np.sqrt(len(X)) * np.sign(R.diagonal())
            return np.sort(order), Q[:, order.argsort()]
        order = np.delete(order, is_spanned.argmax())
