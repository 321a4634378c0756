"""Group spike-and-slab variational Bayes, for continuous, two-class and count responses."""

import math
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import expit

from bayesvs._support.checks import check_number, check_optional
from bayesvs._support.types import Array, Seed
from bayesvs.core.base import Regressor
from bayesvs.core.families import (
    BINOMIAL,
    GAUSSIAN,
    POISSON,
    Classifier,
    CountRegressor,
    draw_poisson,
)
from bayesvs.core.labels import row_labels
from bayesvs.core.observations import log_exposure
from bayesvs.models.gsvb.base import GroupVB
from bayesvs.models.gsvb.blocks import gram_spectra
from bayesvs.models.gsvb.likelihoods import BinomialField, GaussianField, PoissonField
from bayesvs.models.gsvb.starts import group_starts


class GSVB(Regressor, GroupVB):
    """Linear regression on groups of columns, by spike-and-slab variational Bayes.

    The model is (1) and (2) of Komodromos, Ray, Evangelou and Filippi, "Group Spike and Slab
    Variational Bayes"::

        y = Σₖ Xₖβₖ + τZ,    βₖ ~ w Ψ(λ) + (1 − w) δ₀,    ψ(βₖ) ∝ exp(−λ‖βₖ‖).

    Coordinate ascent (Algorithm 1) finds the nearest product of factors
    γₖ N(μₖ, Σₖ) + (1 − γₖ) δ₀. By default τ, w and λ are learned by maximising the evidence lower
    bound (ELBO), and the best of several starts is kept. `as_published()` gives the paper's choices
    instead: λ = 1, w = 1/(M + 1) for M groups, τ² ~ Γ⁻¹(0.001, 0.001), one group-lasso start, and
    neither intercept nor scaling.

    Parameters
    ----------
    groups : array of shape (p,), mapping or None
        A label for each column, or a mapping from column name to label. None: every column alone.
    covariance : {"block", "diagonal"}
        A full Σₖ (GSVB-B, family (6)), or a diagonal one (GSVB-D, family (5)), whose intervals are
        too short where a group's columns are correlated.
    slab_rate : float or None
        λ, for the coefficients of the standardised columns if `standardize`. None learns it.
    inclusion_prior : float, array of shape (n_groups,), "1/(p+1)" or None
        w; in "1/(p+1)", p counts groups. None learns it under a Beta(1, √M) prior.
    noise_std : float or None
        τ. None learns it.
    noise_prior : float
        The shape and the scale of the inverse-gamma prior of a learned τ². Zero has no units.
    start : "best", "group_lasso", "lasso" or array of shape (p,)
        "best" tries the empty model and four points of a group-lasso path. The others give μ, with
        γ = 1/2: one weakly penalised fit (Section 3.2.2), or the array.
    start_std : "narrow", "wide" or array of shape (p,)
        The initial standard deviations: (‖xⱼ‖² + 2λ)^(−1/2), its square root, or the array.
    order : {"prioritized", "lexicographic"}
        Update the groups by decreasing initial ‖μₖ‖, or in order of first appearance.
    stopping : {"largest", "total"}
        "largest" stops when no γ, and no included μ or σ in units of its σ, changes by more than
        `tol` in a sweep. "total" compares the summed absolute changes of μ, of σ and of γ with
        `tol`. While progress is slow, the included groups get extra updates between sweeps.
    always_include : names or positions of columns, optional
        Covariates to adjust for, each with its whole group. They get a flat prior and are
        integrated out exactly.
    fit_intercept, standardize : bool
        Fit an unpenalised intercept; scale each column to unit variance.
    max_iter : int
        The most sweeps from one start.
    tol : float
    random_state : int, Generator or None
        For posterior draws. The fit uses none.
    verbose : bool
        Show a progress bar.
    n_jobs : int or None
        Threads for the starts: None is one, and -1 is every core. The fit does not depend on it.

    Attributes
    ----------
    coef_ : ndarray of shape (p,)
        The posterior mean γμ.
    intercept_ : float
    group_labels_, group_inclusion_probabilities_ : ndarray of shape (n_groups,)
        The groups in order of first appearance, and their γ. A constant group has γ = 0.
    inclusion_probabilities_, slab_means_, slab_stds_ : ndarray of shape (p,)
        For each column, its group's γ, μ, and the root of its entry on the diagonal of Σ.
    slab_covariances_ : list of ndarray
        Each group's Σ.
    noise_std_ : float
    elbo_trace_ : ndarray of shape (n_iter,)
        The ELBO after each sweep from the chosen start.
    n_iter_ : int
    converged_ : bool

    References
    ----------
    Komodromos, M., Ray, K., Evangelou, M. and Filippi, S. Group Spike and Slab Variational Bayes.
    arXiv:2309.10378.

    Examples
    --------
    >>> from bayesvs import GSVB
    >>> from bayesvs.datasets import make_group_regression
    >>> data = make_group_regression(300, 30, m=3, s=1, random_state=0)
    >>> fit = GSVB(groups=data.groups, random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([ 9, 10, 11])
    """

    _published: ClassVar[dict[str, Any]] = GroupVB._published | {"noise_prior": 1e-3}

    def __init__(
        self,
        *,
        groups: Any = None,
        covariance: str = "block",
        slab_rate: float | None = None,
        inclusion_prior: float | Array | str | None = None,
        noise_std: float | None = None,
        noise_prior: float = 0.0,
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
        super().__init__(
            groups=groups,
            covariance=covariance,
            slab_rate=slab_rate,
            inclusion_prior=inclusion_prior,
            start=start,
            start_std=start_std,
            order=order,
            stopping=stopping,
            always_include=always_include,
            fit_intercept=fit_intercept,
            standardize=standardize,
            max_iter=max_iter,
            tol=tol,
            random_state=random_state,
            verbose=verbose,
            n_jobs=n_jobs,
        )
        self.noise_std = noise_std
        self.noise_prior = noise_prior

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit X of shape (n, p), dense or sparse, to y. A weight of 2 is the row twice."""
        noise_std = check_optional("noise_std", self.noise_std)
        noise_prior = check_number("noise_prior", self.noise_prior, closed=True)
        design = self._prepare(X, y, sample_weight)
        model = self._model(design, unit=design.coef_scale, intercept=False)
        spectra = gram_spectra(design)
        first_noise = noise_std or (1.0 if noise_prior > 0 else design.y_scale)
        state = self._ascend(
            lambda start: GaussianField(model, start, spectra, noise_std, noise_prior),
            group_starts(self.start, model, GAUSSIAN, first_noise),
        )
        self.noise_std_, self._noise_shape = math.sqrt(state.noise_variance), state.noise_shape
        self._intercept_std = self.noise_std_ / math.sqrt(design.n_samples) * self.fit_intercept
        return self

    def _draw_response(self, linear_predictor: Array, rng: np.random.Generator) -> Array:
        """Add Student's t noise, as in (28), and the uncertainty of the intercept."""
        noise = rng.standard_normal(linear_predictor.shape)
        if self._noise_shape < math.inf:
            noise /= np.sqrt(rng.gamma(self._noise_shape, 1 / self._noise_shape, noise.shape[1]))
        return self._vary_intercept(linear_predictor, rng) + self.noise_std_ * noise


class GSVBClassifier(Classifier, GroupVB):
    """Logistic regression on groups of columns, by spike-and-slab variational Bayes.

    The prior, arguments and attributes are those of `GSVB`, less the noise. y holds any two labels,
    `classes_`, and the linear predictor is the log odds of the second. The likelihood is replaced
    by the quadratic bound (15) of Jaakkola and Jordan, which makes intervals too short: about half
    their right length with strong effects, and a third with rare cases. `SpikeSlabClassifier` gives
    the exact ones.

    `predict_proba` uses the posterior mean, and `predict_interval` gives an interval for the
    probability of the second class. Groups in `always_include` have γ = 1 and a wide slab.

    References
    ----------
    Komodromos, M., Ray, K., Evangelou, M. and Filippi, S. Group Spike and Slab Variational Bayes.
    arXiv:2309.10378.

    Examples
    --------
    >>> from bayesvs import GSVBClassifier
    >>> from bayesvs.datasets import make_group_regression
    >>> data = make_group_regression(300, 30, m=3, s=1, family="binomial", random_state=0)
    >>> fit = GSVBClassifier(groups=data.groups, random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([ 9, 10, 11])
    """

    @classmethod
    def as_published(cls, **overrides: Any) -> Self:
        """Return the paper's algorithm, whose block variant starts from wide variances."""
        is_block = overrides.get("covariance", "block") == "block"
        return super().as_published(**{"start_std": "wide" if is_block else "narrow"} | overrides)

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit X of shape (n, p), dense or sparse, to y. A weight of 2 is the row twice."""
        design = self._prepare(X, y, sample_weight)
        unit = design.coef_scale / design.y_scale
        model = self._model(design, unit=unit, intercept=self.fit_intercept)
        starts = group_starts(self.start, model, BINOMIAL, 1.0)
        self._ascend(lambda start: BinomialField(model, start), starts)
        return self

    def _draw_response(self, linear_predictor: Array, rng: np.random.Generator) -> Array:
        return expit(self._vary_intercept(linear_predictor, rng))


class GSVBPoisson(CountRegressor, GroupVB):
    """Poisson regression on groups of columns, by spike-and-slab variational Bayes.

    The prior, arguments and attributes are those of `GSVB`, less the noise. The count of row i has
    mean exposureᵢ × exp(xᵢᵀβ), and its expected log likelihood (18) is exact. Counts that vary more
    than Poisson counts do are explained by selecting more groups, and the fit warns of them.

    `predict` uses the posterior mean. Groups in `always_include` have γ = 1 and a wide slab.

    References
    ----------
    Komodromos, M., Ray, K., Evangelou, M. and Filippi, S. Group Spike and Slab Variational Bayes.
    arXiv:2309.10378.

    Examples
    --------
    >>> from bayesvs import GSVBPoisson
    >>> from bayesvs.datasets import make_group_regression
    >>> data = make_group_regression(300, 30, m=3, s=1, family="poisson", random_state=0)
    >>> fit = GSVBPoisson(groups=data.groups, random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([ 9, 10, 11])
    """

    _published: ClassVar[dict[str, Any]] = GroupVB._published | {"start": "lasso"}

    def fit(self, X: Any, y: Any, exposure: Any = None, sample_weight: Any = None) -> Self:
        """Fit X, dense or sparse, to counts y with exposures. A weight of 2 is the row twice."""
        design = self._prepare(X, y, sample_weight, exposure)
        if self.fit_intercept and not design.y.any():
            raise ValueError("Every count in y is zero, so the intercept has no finite estimate.")
        unit = design.coef_scale / design.y_scale
        model = self._model(design, unit=unit, intercept=self.fit_intercept)
        starts = group_starts(self.start, model, POISSON, 1.0)
        self._ascend(lambda start: PoissonField(model, start), starts)
        return self

    def predict_interval(
        self, X: Any, level: float = 0.95, random_state: Seed = 0, exposure: Any = None
    ) -> Array:
        """Return equal-tailed intervals for a new count at each row, of shape (n_rows, 2)."""
        labels, X = row_labels(X), self._check_new_data(X)
        offset = log_exposure(exposure, X.shape[0], labels)
        return self._predict_interval(X, level, random_state, offset)

    def _draw_response(self, linear_predictor: Array, rng: np.random.Generator) -> Array:
        return draw_poisson(POISSON.mean(self._vary_intercept(linear_predictor, rng)), rng)
