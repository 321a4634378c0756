"""The exact spike-and-slab posterior of a continuous response, two classes or counts."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from scipy.special import expit

from bayesvs._support.checks import check_choice, check_number, check_optional
from bayesvs._support.types import Array, Seed
from bayesvs.core.assumptions import AssumptionWarning
from bayesvs.core.base import Regressor
from bayesvs.core.covariates import project_out
from bayesvs.core.design import Design
from bayesvs.core.diagnosis import warn_caller
from bayesvs.core.families import POISSON, Classifier, CountRegressor, draw_poisson
from bayesvs.core.freedom import regressed_out
from bayesvs.core.labels import row_labels
from bayesvs.core.observations import Observations, log_exposure
from bayesvs.models.sampler.base import SpikeSlabSampler
from bayesvs.models.sampler.chains import Sampler
from bayesvs.models.sampler.kernels import NOISE, OWN
from bayesvs.models.sampler.likelihoods import Logistic, NegativeBinomial, Student, median
from bayesvs.models.sampler.summary_statistics import stand_in_rows
from bayesvs.models.sampler.working_sets import WideSampler, is_wide


class SpikeSlabMCMC(Regressor, SpikeSlabSampler):
    """Spike-and-slab linear regression by sampling, for columns or groups that may be correlated.

    For each column or group g, and noise ε ~ N(0, σ²I)::

        y = Xβ + ε,    β_g ~ w N(0, ψI) + (1 − w) δ₀.

    Unless they are given, w ~ Beta(1, √G) for G groups, σ is half-Cauchy on the scale of y, and ψ
    has the inverse-gamma prior worth one coefficient large enough to explain all of y. Each move
    takes one group out of the model and redraws its place among all groups, with β integrated out,
    so that the probability of an effect is shared among the columns that could carry it. The chains
    start far apart, and run until their Monte Carlo errors are within `tol`.

    Parameters
    ----------
    groups : labels, mapping from column name to label, or None
    inclusion_prior : float, array of shape (n_groups,) or None
        w. None samples it.
    slab_variance : float or None
        ψ, for the coefficients of the standardised columns if `standardize`. None samples it.
    noise : {"gaussian", "student"}
        "student" makes ε/σ follow Student's law with ν degrees of freedom, so that outliers count
        for little. In the scale of y, on which the priors rest, they are capped too.
    noise_std : float or None
        σ, which for Student noise is its scale. None samples it.
    degrees_of_freedom : float or None
        ν, for Student noise. None samples it, under Gamma(2, rate 0.1) cut off below 1.
    always_include : names or positions of columns, optional
        Covariates to adjust for. They get a flat prior and are integrated out exactly; with
        Student noise, they are sampled under a very wide normal prior.
    n_chains : int
        At least two, since convergence is judged by comparing them.
    fit_intercept, standardize : bool
        Fit an unpenalised intercept; scale each column to unit variance.
    max_iter : int or None
        The most sweeps of one chain; a sweep redraws every member of the model. None is
        4,000,000/p, but between 2,000 and 40,000.
    tol : float
        The largest Monte Carlo standard error of an inclusion probability that counts as converged.
        With few columns, where sweeps are cheap, the chains go on towards a tenth of it.
    n_jobs : int or None
        Threads for the chains: None is one, and -1 is every core. The fit does not depend on it.
    random_state : int, Generator or None
    verbose : bool
        Show a progress bar.

    Attributes
    ----------
    coef_ : ndarray of shape (p,)
        The posterior mean.
    intercept_ : float
    inclusion_probabilities_, inclusion_mc_errors_ : ndarray of shape (p,)
        With their Monte Carlo standard errors. A constant column has probability 0, unless it
        shares a group; covariates have 1.
    group_inclusion_probabilities_, group_labels_ : ndarray of shape (n_groups,)
    chain_inclusion_probabilities_ : ndarray of shape (n_chains, p)
    noise_std_, degrees_of_freedom_, slab_variance_, inclusion_prior_ : float
        Posterior medians of σ, ν (∞ for Gaussian noise), ψ and w. For a given w, its mean over the
        groups.
    model_size_trace_, noise_std_trace_, degrees_of_freedom_trace_ : ndarray
        The number of groups in the model, σ and ν at each sweep after the warm-up, of shape
        (n_chains, n_draws).
    n_iter_ : int
        The sweeps of each chain, of which about the first fifth were discarded.
    converged_ : bool

    References
    ----------
    The prior goes back to Mitchell and Beauchamp (1988), Bayesian variable selection in linear
    regression. docs/mcmc.md describes the sampler.

    Examples
    --------
    >>> from bayesvs import SpikeSlabMCMC
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = SpikeSlabMCMC(random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([0, 1, 2])
    """

    noise, degrees_of_freedom, degrees_of_freedom_ = "gaussian", None, np.inf  # for older pickles
    _accepts_sparse = _accepts_compact = True

    def __init__(
        self,
        *,
        groups: Any = None,
        inclusion_prior: float | Array | None = None,
        slab_variance: float | None = None,
        noise: str = "gaussian",
        noise_std: float | None = None,
        degrees_of_freedom: float | None = None,
        always_include: Any = None,
        n_chains: int = 4,
        fit_intercept: bool = True,
        standardize: bool = True,
        max_iter: int | None = None,
        tol: float = 0.02,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool = False,
    ) -> None:
        super().__init__(
            groups=groups,
            inclusion_prior=inclusion_prior,
            slab_variance=slab_variance,
            always_include=always_include,
            n_chains=n_chains,
            fit_intercept=fit_intercept,
            standardize=standardize,
            max_iter=max_iter,
            tol=tol,
            n_jobs=n_jobs,
            random_state=random_state,
            verbose=verbose,
        )
        self.noise = noise
        self.noise_std = noise_std
        self.degrees_of_freedom = degrees_of_freedom

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Sample the posterior for X of shape (n, p). A weight of 2 is the row twice.

        With Gaussian noise, an X that is sparse, of a narrow type or in a memory map is never
        copied to a dense float64 array.
        """
        is_student = check_choice("noise", self.noise, ["gaussian", "student"]) == "student"
        noise_std = check_optional("noise_std", self.noise_std)
        degrees = check_optional("degrees_of_freedom", self.degrees_of_freedom)
        if is_student:
            return self._fit_student(self._observe(X, y, sample_weight), noise_std, degrees)
        if degrees is not None:
            raise ValueError('degrees_of_freedom needs noise="student".')
        return self._fit_gaussian(self._prepare(X, y, sample_weight), noise_std)

    def fit_summary(
        self, z: Any, correlations: Any, n_samples: float, panel_size: float | None = None
    ) -> Self:
        """Sample the posterior from summary statistics, where the rows are not at hand.

        It is that of standardised X and y: coefficients, `noise_std` and predictions are in
        standard deviations. A warning names any z whose sign contradicts its neighbours'.

        Parameters
        ----------
        z : array or Series of shape (p,)
            The t or z statistic of each column, from a regression of y on that column alone.
        correlations : array or DataFrame of shape (p, p)
            Between the columns. Labels are matched with those of z.
        n_samples : int
            The number of rows behind z.
        panel_size : int, optional
            The number of rows behind `correlations`, if those are not the study's own. They are
            then shrunk towards 0, and σ is fixed at a value that allows for their error.
        """
        if self.noise != "gaussian" or self.degrees_of_freedom is not None:
            raise ValueError('fit_summary needs noise="gaussian": outliers show only in the rows.')
        noise_std = check_optional("noise_std", self.noise_std)
        X, y, weights, fixed_noise = stand_in_rows(z, correlations, n_samples, panel_size)
        design = self._design(self._observe(X, y, weights), centre_y=True)
        design = replace(design.whitened(), observed=None)
        if self._always.any():
            design, self._adjustment, _ = project_out(design, self._always)
        return self._fit_gaussian(design, noise_std or fixed_noise)

    def _fit_gaussian(self, design: Design, noise_std: float | None) -> Self:
        kind = WideSampler if is_wide(design) else Sampler
        states = self._sample(design, lambda priors: kind(design, priors, noise_std))
        return self._set_noise(np.sqrt(states[..., NOISE]), np.full(states.shape[:2], np.inf))

    def _fit_student(self, data: Observations, scale: float | None, degrees: float | None) -> Self:
        design = self._design(data, centre_y=False)
        centre = median(design.y, design.counts)  # an outlier could make the mean useless
        if scale is None and 0.5 < np.average(design.y == centre, weights=design.counts) < 1:
            warn_caller(
                f"More than half of y equals {centre:g}, so Student noise can shrink to nothing "
                'and treat all other rows as outliers. Use noise="gaussian", SpikeSlabCounts, or '
                "SpikeSlabClassifier on whether y has that value.",
                AssumptionWarning,
            )
        if self.fit_intercept:
            design = replace(design, y=design.y - centre, y_mean=centre)
        covariates = design.X[:, self._always[design.groups.order]]
        if self.fit_intercept and covariates.size:
            covariates = np.column_stack([covariates, np.ones(len(covariates))])
        used_up = regressed_out(design).shape[1]
        likelihood = Student(design.y, design.counts, covariates, used_up, scale, degrees)
        states = self._sample_weighted(design, likelihood)
        return self._set_noise(states[..., OWN], states[..., OWN + 1])

    def _set_noise(self, scales: Array, degrees: Array) -> Self:
        self.noise_std_trace_, self.noise_std_ = scales, float(np.median(scales))
        self.degrees_of_freedom_trace_ = degrees
        self.degrees_of_freedom_ = float(np.median(degrees))
        return self

    def _draw_response(self, linear_predictor: Array, rng: np.random.Generator) -> Array:
        picked = rng.choice(self.noise_std_trace_.size, linear_predictor.shape[-1])
        scale = self.noise_std_trace_.ravel()[picked]
        if self.degrees_of_freedom_ == np.inf:
            return rng.normal(linear_predictor, scale)
        degrees = self.degrees_of_freedom_trace_.ravel()[picked]
        return linear_predictor + scale * rng.standard_t(degrees, linear_predictor.shape)


class SpikeSlabClassifier(Classifier, SpikeSlabSampler):
    """Spike-and-slab logistic regression by sampling, for columns or groups.

    y holds any two labels, `classes_`, and the log odds of the second are a + Xβ. The prior,
    arguments and attributes are those of `SpikeSlabMCMC`, less the noise. The prior of ψ is worth
    one log odds ratio of 1 per standard deviation of a column, and that of a covariate in
    `always_include` is N(0, 10²) in the same unit.

    `predict_proba` uses the posterior mean of β, and `predict_interval` gives an interval for the
    probability of the second class.

    References
    ----------
    The prior goes back to Mitchell and Beauchamp (1988), Bayesian variable selection in linear
    regression. docs/mcmc.md describes the sampler.

    Examples
    --------
    >>> from bayesvs import SpikeSlabClassifier
    >>> from bayesvs.datasets import make_group_regression
    >>> data = make_group_regression(300, 30, m=3, s=1, family="binomial", random_state=0)
    >>> fit = SpikeSlabClassifier(groups=data.groups, random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([ 9, 10, 11])
    """

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Sample the posterior for a dense X of shape (n, p). A weight of 2 is the row twice."""
        design = self._prepare(X, y, sample_weight)
        self._sample_weighted(design, Logistic(design.y, design.counts, self.fit_intercept))
        return self

    def _draw_response(self, linear_predictor: Array, rng: np.random.Generator) -> Array:
        return expit(linear_predictor)


class SpikeSlabCounts(CountRegressor, SpikeSlabSampler):
    """Spike-and-slab negative-binomial regression by sampling, for columns or groups.

    The count of row i has mean μ = exposureᵢ × exp(a + xᵢᵀβ) and variance μ + φμ². The prior,
    arguments and attributes are those of `SpikeSlabClassifier`, with log rates for log odds.
    `predict` uses the posterior mean of β.

    Parameters
    ----------
    dispersion : float or None
        φ. None samples it, with a half-Cauchy prior on √φ. At 0 the counts are Poisson.

    Attributes
    ----------
    dispersion_ : float
        The posterior median of φ.
    dispersion_trace_ : ndarray of shape (n_chains, n_draws)

    References
    ----------
    The prior goes back to Mitchell and Beauchamp (1988), Bayesian variable selection in linear
    regression. docs/mcmc.md describes the sampler.

    Examples
    --------
    >>> from bayesvs import SpikeSlabCounts
    >>> from bayesvs.datasets import make_group_regression
    >>> data = make_group_regression(300, 30, m=3, s=1, family="poisson", random_state=0)
    >>> fit = SpikeSlabCounts(groups=data.groups, random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([ 9, 10, 11])
    """

    def __init__(
        self,
        *,
        groups: Any = None,
        inclusion_prior: float | Array | None = None,
        slab_variance: float | None = None,
        dispersion: float | None = None,
        always_include: Any = None,
        n_chains: int = 4,
        fit_intercept: bool = True,
        standardize: bool = True,
        max_iter: int | None = None,
        tol: float = 0.02,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool = False,
    ) -> None:
        super().__init__(
            groups=groups,
            inclusion_prior=inclusion_prior,
            slab_variance=slab_variance,
            always_include=always_include,
            n_chains=n_chains,
            fit_intercept=fit_intercept,
            standardize=standardize,
            max_iter=max_iter,
            tol=tol,
            n_jobs=n_jobs,
            random_state=random_state,
            verbose=verbose,
        )
        self.dispersion = dispersion

    def fit(self, X: Any, y: Any, exposure: Any = None, sample_weight: Any = None) -> Self:
        """Sample the posterior for counts y with positive exposures, and a dense X.

        A weight of 2 is the row twice.
        """
        given = self.dispersion
        given = None if given is None else check_number("dispersion", given, closed=True)
        design = self._prepare(X, y, sample_weight, exposure)
        if self.fit_intercept and not design.y.any():
            raise ValueError("Every count in y is zero, so the intercept has no finite estimate.")
        likelihood = NegativeBinomial(design.y, design.counts, design.offset, given)
        self.dispersion_trace_ = self._sample_weighted(design, likelihood)[..., OWN]
        self.dispersion_ = float(np.median(self.dispersion_trace_))
        return self

    def predict_interval(
        self, X: Any, level: float = 0.95, random_state: Seed = 0, exposure: Any = None
    ) -> Array:
        """Return equal-tailed intervals for a new count at each row, of shape (n_rows, 2)."""
        labels, X = row_labels(X), self._check_new_data(X)
        offset = log_exposure(exposure, len(X), labels)
        return self._predict_interval(X, level, random_state, offset)

    def _check_assumptions(self, design: Design, data: Observations, eta: Array) -> None:
        if self.dispersion == 0:
            super()._check_assumptions(design, data, eta)

    def _draw_response(self, linear_predictor: Array, rng: np.random.Generator) -> Array:
        dispersion = rng.choice(self.dispersion_trace_.ravel(), linear_predictor.shape[-1])
        rate = rng.gamma(1 / dispersion, dispersion * POISSON.mean(linear_predictor))
        return draw_poisson(rate, rng)
