"""SLOPE, group SLOPE and sparse-group SLOPE."""

from typing import Any

from bayesvs._support.types import Array, Seed
from bayesvs.core.design import Design
from bayesvs.models.bslope.slope.norms import group_norm, slope_norm, sparse_group_terms
from bayesvs.models.bslope.slope.path import PenalisedSlope
from bayesvs.models.bslope.slope.sorted_l1 import SortedNorm


class SLOPE(PenalisedSlope):
    """Sorted-ℓ₁ penalised estimation: the lasso with larger weights for larger coefficients.

    It minimises (1) of Feser and Evangelou, "Model Selection for SLOPE Models: A Bayesian
    Perspective"::

        ‖y − Xβ‖² / 2n + alpha J(β),    J(β) = Σ v_i |β|_(i).

    For orthogonal, standardised columns and alpha = σ/√n the BH weights control the false
    discovery rate. Cross-validation aims at prediction, and does not: see `ABSLOPE` for that.
    `as_published()` cross-validates 20 penalties, down to a tenth of the largest and no further.

    Parameters
    ----------
    alpha : float, sequence of floats or None
        One penalty, or candidates to cross-validate. None takes `n_alphas` candidates, evenly on a
        log scale, from the least that selects nothing down to `alpha_min_ratio` times that.
    fdr : float
        q, which shapes the named sequences.
    weights : "bh", "gaussian" or array of shape (p,)
        v, non-negative and non-increasing. Equal weights give the lasso, linear ones OSCAR.
    n_alphas : int
        With 1, the fit is at the end of the path and nothing is cross-validated.
    alpha_min_ratio : float
    extend_path : bool
        With the default `alpha_min_ratio`, let the data say where the path ends: sooner if dense
        fits already predict worse, and later if a huge effect still hides a clear one. Any other
        path gives a warning if the held-out error is falling steeply at its end.
    cv : int or array of shape (n,)
        The number of folds (at most n are used), or the fold of each row.
    rule : {"1se", "min"}
        Take the largest penalty within one standard error of the least error, or the least error.
    fit_intercept, standardize : bool
        Fit an unpenalised intercept; penalise the coefficients of columns with unit variance.
    max_iter : int
        The most ADMM steps for one penalty.
    tol : float
        The duality gap to reach, as a share of the objective.
    n_jobs : int or None
        Threads for the folds; -1 is every core. The fit does not depend on it.
    random_state : int, Generator or None
        For the folds.
    verbose : bool
        Show a progress bar.

    Attributes
    ----------
    coef_ : ndarray of shape (p,)
    intercept_, alpha_, dual_gap_ : float
    weights_, group_weights_ : ndarray
        The weights of the two terms of J, with any `l1_ratio` included; zero for an absent term.
    alphas_ : ndarray
        The candidates, in decreasing order.
    cv_errors_, cv_standard_errors_ : ndarray or None
        The held-out squared error of each candidate, if there were several.
    n_iter_ : int
    converged_ : bool

    References
    ----------
    Feser, F. and Evangelou, M. Model Selection for SLOPE Models: A Bayesian Perspective.
    arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs import SLOPE
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = SLOPE(random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([ 0,  1,  2, 15])
    """

    def __init__(
        self,
        *,
        alpha: float | Array | None = None,
        fdr: float = 0.1,
        weights: str | Array = "bh",
        n_alphas: int = 40,
        alpha_min_ratio: float = 0.01,
        extend_path: bool = True,
        cv: int | Array = 10,
        rule: str = "1se",
        fit_intercept: bool = True,
        standardize: bool = True,
        max_iter: int = 10_000,
        tol: float = 1e-6,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool = False,
    ) -> None:
        self.alpha = alpha
        self.fdr = fdr
        self.weights = weights
        self.n_alphas = n_alphas
        self.alpha_min_ratio = alpha_min_ratio
        self.extend_path = extend_path
        self.cv = cv
        self.rule = rule
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.max_iter = max_iter
        self.tol = tol
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def _norm(self, design: Design) -> SortedNorm:
        return slope_norm(design, self.fdr, self.weights)


class GroupSLOPE(PenalisedSlope):
    """SLOPE for whole groups, with the norm (6): J(β) = Σ w_j (√p_j ‖β_j‖)_(j).

    Other parameters, and the attributes, are those of `SLOPE`.

    Parameters
    ----------
    groups : array of shape (p,), mapping from column name to label, or None
    group_weights : "mean", "max" or array of shape (n_groups,)
        w: the sequence (39), the more cautious (7), or one's own. Equal weights give the group
        lasso.

    References
    ----------
    Feser, F. and Evangelou, M. Model Selection for SLOPE Models: A Bayesian Perspective.
    arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs import GroupSLOPE
    >>> from bayesvs.datasets import make_group_regression
    >>> data = make_group_regression(300, 30, m=3, s=1, random_state=0)
    >>> fit = GroupSLOPE(groups=data.groups, random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([ 9, 10, 11])
    """

    def __init__(
        self,
        *,
        groups: Any = None,
        alpha: float | Array | None = None,
        fdr: float = 0.1,
        group_weights: str | Array = "mean",
        n_alphas: int = 40,
        alpha_min_ratio: float = 0.01,
        extend_path: bool = True,
        cv: int | Array = 10,
        rule: str = "1se",
        fit_intercept: bool = True,
        standardize: bool = True,
        max_iter: int = 10_000,
        tol: float = 1e-6,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool = False,
    ) -> None:
        self.groups = groups
        self.alpha = alpha
        self.fdr = fdr
        self.group_weights = group_weights
        self.n_alphas = n_alphas
        self.alpha_min_ratio = alpha_min_ratio
        self.extend_path = extend_path
        self.cv = cv
        self.rule = rule
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.max_iter = max_iter
        self.tol = tol
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def _norm(self, design: Design) -> SortedNorm:
        return group_norm(design, self.fdr, self.group_weights)


class SparseGroupSLOPE(PenalisedSlope):
    """SLOPE for groups and for the columns within them, with the norm (8)::

        J(β) = l1_ratio Σ v_i |β|_(i) + (1 − l1_ratio) Σ w_j (√p_j ‖β_j‖)_(j).

    Other parameters, and the attributes, are those of `SLOPE` and `GroupSLOPE`.

    Parameters
    ----------
    l1_ratio : float
        The paper's α, from 0 (group SLOPE) to 1 (SLOPE).
    weights : "mean", "max" or array of shape (p,)
        v: the sequence (40), the more cautious (46), or one's own. With ``weights=1`` and
        ``group_weights=1`` this is the sparse-group lasso.

    References
    ----------
    Feser, F. and Evangelou, M. Model Selection for SLOPE Models: A Bayesian Perspective.
    arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs import SparseGroupSLOPE
    >>> from bayesvs.datasets import make_group_regression
    >>> data = make_group_regression(300, 30, m=3, s=1, random_state=0)
    >>> fit = SparseGroupSLOPE(groups=data.groups, random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([ 1,  9, 10, 11, 13, 25])
    """

    def __init__(
        self,
        *,
        groups: Any = None,
        alpha: float | Array | None = None,
        fdr: float = 0.1,
        l1_ratio: float = 0.95,
        weights: str | Array = "mean",
        group_weights: str | Array = "mean",
        n_alphas: int = 40,
        alpha_min_ratio: float = 0.01,
        extend_path: bool = True,
        cv: int | Array = 10,
        rule: str = "1se",
        fit_intercept: bool = True,
        standardize: bool = True,
        max_iter: int = 10_000,
        tol: float = 1e-6,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool = False,
    ) -> None:
        self.groups = groups
        self.alpha = alpha
        self.fdr = fdr
        self.l1_ratio = l1_ratio
        self.weights = weights
        self.group_weights = group_weights
        self.n_alphas = n_alphas
        self.alpha_min_ratio = alpha_min_ratio
        self.extend_path = extend_path
        self.cv = cv
        self.rule = rule
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.max_iter = max_iter
        self.tol = tol
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def _norm(self, design: Design) -> SortedNorm:
        terms = sparse_group_terms(
            design, self.fdr, self.l1_ratio, self.weights, self.group_weights
        )
        return terms.scaled(self.l1_ratio, 1 - self.l1_ratio)
