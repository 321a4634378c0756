"""Bayesian SLOPE for columns, for groups, and for both."""

from typing import Any, ClassVar

from bayesvs._support.checks import check_choice
from bayesvs._support.types import Array, Seed
from bayesvs.core.design import Design
from bayesvs.models.bslope.base import BayesianSlope
from bayesvs.models.bslope.latents import Hierarchy
from bayesvs.models.bslope.slope.norms import group_norm, slope_norm, sparse_group_terms

_USUAL_RATIO = 0.95


class ABSLOPE(BayesianSlope):
    """Adaptive Bayesian SLOPE: selection that aims at a false discovery rate, with σ unknown.

    The model is (10) and (11) of Feser and Evangelou, "Model Selection for SLOPE Models: A Bayesian
    Perspective", and is due to Jiang and others. For columns of unit length::

        y = Xβ + σZ,    π(β) ∝ det(A) exp(−J(Aβ)/σ),    γ_i ~ Bernoulli(θ),

    where J is SLOPE's norm, and the diagonal A holds c < 1 where γ_i = 1 and 1 elsewhere. So noise
    meets the full penalty, and signal only c times it. Stochastic approximation EM (SAEM)
    alternates draws of γ, θ and c with a weighted SLOPE fit for β and a formula for σ.
    `as_published()` differs only in `stopping` and `selection`.

    Parameters
    ----------
    fdr : float
        q, which shapes the named sequences.
    weights : "bh", "gaussian" or array of shape (p,)
        As in `SLOPE`.
    beta_prior : 1, 2, 3, 4 or (float, float)
        The shapes of θ's Beta prior, or a scheme of Section 3.7. For m columns or groups these are
        (0.01n, 0.01n), (2/m, 1 − 2/m), (1, m) and (m, 1).
    inclusion_prior, noise_std : float or None
        θ (or one for each column or group) and σ. None learns them.
    start : "lasso", "group_lasso", "ridge", "elastic_net" or array of shape (p,)
        The first β. The named ones are cross-validated.
    latents : {"draws", "means"}
        "means" replaces each draw by its conditional mean, which is SLOBE. Debiasing then enters
        the count but not the iterations, and finds fewer weak effects.
    stopping : {"relative", "absolute"}
        "absolute" stops once the squared change in β is below `tol`, from iteration 21 on.
        "relative" measures the change in units of σ for standardised columns, and waits until
        iteration 40, so that inclusion is judged after the search phase.
    selection : {"debiased", "slab", "nonzero"}
        "slab" counts a column in an iteration if it is in the slab and not zero. That misses weak
        effects, which are shrunk to where slab and spike coincide. "debiased" counts alike, but
        draws γ and c given least squares on the columns in use, and admits to the slab only what
        clears SLOPE's weights. "nonzero" iterates as "slab" does, and counts whatever is not zero.
    always_include : names or positions of columns, optional
        Covariates to adjust for, without a penalty.
    fit_intercept, standardize : bool
        Fit an unpenalised intercept; scale each column to unit variance, as the weights assume.
    max_iter : int
    tol : float
    n_jobs : int or None
        Threads for the folds of a named start; -1 is every core. The fit does not depend on it.
    random_state : int, Generator or None
    verbose : bool
        Show a progress bar.

    Attributes
    ----------
    coef_ : ndarray of shape (p,)
        Zero wherever the inclusion probability is at most one half.
    intercept_, noise_std_ : float
    inclusion_probabilities_ : ndarray of shape (p,)
        The share of the last 20 iterations in which the column counted as included. It
        is conditional on the mode that SAEM found, so it understates the uncertainty.
    trace_ : DataFrame
        For each iteration `noise_std`, `log_likelihood`, and θ and c as `theta_g` and `c_g`.
    coef_trace_, gamma_trace_ : ndarray of shape (n_iter, p)
        β, before the selection, and γ.
    n_iter_ : int
    converged_ : bool

    References
    ----------
    Feser, F. and Evangelou, M. Model Selection for SLOPE Models: A Bayesian Perspective.
    arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs import ABSLOPE
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = ABSLOPE(random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([0, 1, 2])
    """

    def __init__(
        self,
        *,
        fdr: float = 0.1,
        weights: str | Array = "bh",
        beta_prior: int | tuple[float, float] = 1,
        inclusion_prior: float | Array | None = None,
        noise_std: float | None = None,
        start: str | Array = "lasso",
        latents: str = "draws",
        stopping: str = "relative",
        selection: str = "debiased",
        always_include: Any = None,
        fit_intercept: bool = True,
        standardize: bool = True,
        max_iter: int = 500,
        tol: float = 1e-5,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool = False,
    ) -> None:
        self.fdr = fdr
        self.weights = weights
        self.beta_prior = beta_prior
        self.inclusion_prior = inclusion_prior
        self.noise_std = noise_std
        self.start = start
        self.latents = latents
        self.stopping = stopping
        self.selection = selection
        self.always_include = always_include
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.max_iter = max_iter
        self.tol = tol
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def _hierarchy(self, design: Design) -> Hierarchy:
        terms = slope_norm(design, self.fdr, self.weights)
        return Hierarchy(terms, 1.0, self._one_level_prior(design))


class BGSLOPE(BayesianSlope):
    """Bayesian group SLOPE, the model (13): `ABSLOPE` with a γ for each group, and the norm (6).

    With ``latents="means"`` it is GSLOBE. Other parameters and attributes are those of `ABSLOPE`.

    Parameters
    ----------
    groups : array of shape (p,), mapping from column name to label, or None
    group_weights : "mean", "max" or array of shape (n_groups,)
        As in `GroupSLOPE`.

    Attributes
    ----------
    group_inclusion_probabilities_, group_labels_ : ndarray of shape (n_groups,)
    gamma_trace_ : ndarray of shape (n_iter, n_groups)

    References
    ----------
    Feser, F. and Evangelou, M. Model Selection for SLOPE Models: A Bayesian Perspective.
    arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs import BGSLOPE
    >>> from bayesvs.datasets import make_group_regression
    >>> data = make_group_regression(300, 30, m=3, s=1, random_state=0)
    >>> fit = BGSLOPE(groups=data.groups, random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([ 9, 10, 11])
    """

    def __init__(
        self,
        *,
        groups: Any = None,
        fdr: float = 0.1,
        group_weights: str | Array = "mean",
        beta_prior: int | tuple[float, float] = 1,
        inclusion_prior: float | Array | None = None,
        noise_std: float | None = None,
        start: str | Array = "lasso",
        latents: str = "draws",
        stopping: str = "relative",
        selection: str = "debiased",
        always_include: Any = None,
        fit_intercept: bool = True,
        standardize: bool = True,
        max_iter: int = 500,
        tol: float = 1e-5,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool = False,
    ) -> None:
        self.groups = groups
        self.fdr = fdr
        self.group_weights = group_weights
        self.beta_prior = beta_prior
        self.inclusion_prior = inclusion_prior
        self.noise_std = noise_std
        self.start = start
        self.latents = latents
        self.stopping = stopping
        self.selection = selection
        self.always_include = always_include
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.max_iter = max_iter
        self.tol = tol
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def _hierarchy(self, design: Design) -> Hierarchy:
        terms = group_norm(design, self.fdr, self.group_weights)
        return Hierarchy(terms, 0.0, self._one_level_prior(design))


class BSGS(BayesianSlope):
    """Bayesian sparse-group SLOPE, (15) to (18): selection of groups, and of columns within them.

    An active group (γ_j = 1, with probability θ_g) has its penalty multiplied by c_g, and an active
    column in it (δ_i = 1, with probability θ_v) by c_g c_v. With ``latents="means"`` it is SGSLOBE.
    `as_published()` also has ``updates="printed"``. Other parameters and
    attributes are those of `ABSLOPE` and `BGSLOPE`.

    Parameters
    ----------
    l1_ratio : float or None
        α of the norm (8). None learns it (Section 3.5), with the sequences of α = 0.95.
    weights, group_weights : "mean", "max" or array
        As in `SparseGroupSLOPE`.
    beta_prior : 1, 2, 3, 4 or (float, float)
        For θ_g and θ_v alike. The schemes are (0.003n, 0.015n), (1, 1), (1, p) and (p, 1).
    inclusion_prior : float, array of shape (n_groups,) or None
        θ_g.
    updates : {"repaired", "printed"}
        "printed" follows (34), which counts the prior of θ_v once for every group (unless that
        gives no distribution), and (36), under which c_v seldom moves. "repaired" uses the true
        conditional of θ_v, and ten random-walk steps on log c_v.

    Attributes
    ----------
    l1_ratio_ : float
        The last α.
    trace_ : DataFrame
        Also has `theta_v`, `c_v` and `l1_ratio`.
    delta_trace_ : ndarray of shape (n_iter, p)

    References
    ----------
    Feser, F. and Evangelou, M. Model Selection for SLOPE Models: A Bayesian Perspective.
    arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs import BSGS
    >>> from bayesvs.datasets import make_group_regression
    >>> data = make_group_regression(300, 30, m=3, s=1, random_state=0)
    >>> fit = BSGS(groups=data.groups, random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([ 9, 10, 11])
    """

    _published: ClassVar[dict[str, Any]] = BayesianSlope._published | {"updates": "printed"}

    def __init__(
        self,
        *,
        groups: Any = None,
        fdr: float = 0.1,
        l1_ratio: float | None = _USUAL_RATIO,
        weights: str | Array = "mean",
        group_weights: str | Array = "mean",
        beta_prior: int | tuple[float, float] = 1,
        inclusion_prior: float | Array | None = None,
        noise_std: float | None = None,
        start: str | Array = "lasso",
        latents: str = "draws",
        updates: str = "repaired",
        stopping: str = "relative",
        selection: str = "debiased",
        always_include: Any = None,
        fit_intercept: bool = True,
        standardize: bool = True,
        max_iter: int = 500,
        tol: float = 1e-5,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool = False,
    ) -> None:
        self.groups = groups
        self.fdr = fdr
        self.l1_ratio = l1_ratio
        self.weights = weights
        self.group_weights = group_weights
        self.beta_prior = beta_prior
        self.inclusion_prior = inclusion_prior
        self.noise_std = noise_std
        self.start = start
        self.latents = latents
        self.updates = updates
        self.stopping = stopping
        self.selection = selection
        self.always_include = always_include
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.max_iter = max_iter
        self.tol = tol
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def _hierarchy(self, design: Design) -> Hierarchy:
        (n, p), ratio = design.X.shape, _USUAL_RATIO if self.l1_ratio is None else self.l1_ratio
        return Hierarchy(
            sparse_group_terms(design, self.fdr, ratio, self.weights, self.group_weights),
            ratio,
            self._beta_prior((0.003 * n, 0.015 * n), (1, 1), (1, p), (p, 1)),
            two_levels=True,
            learns_ratio=self.l1_ratio is None,
            printed=check_choice("updates", self.updates, ["repaired", "printed"]) == "printed",
        )
