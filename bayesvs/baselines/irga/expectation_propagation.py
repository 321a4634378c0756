"""Expectation propagation for the spike-and-slab linear model."""

import math
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from scipy import linalg, optimize
from scipy.special import expit

from bayesvs._support.checks import check_count, check_number
from bayesvs._support.types import Array
from bayesvs.core.base import Regressor
from bayesvs.core.design import Design
from bayesvs.models.irga.gaussian_slab import Hyperparameters, fewest_rows, hyperparameters

_DECAY = 0.99  # of the weight of an update, with each iteration
_WIDE_SITE = 0.01  # the precision that replaces a negative one


class _Fit(NamedTuple):
    log_bayes_factor: Array
    mean: Array
    variance: Array
    log_evidence: float
    n_iter: int
    converged: bool


class ExpectationPropagation(Regressor):
    """The method of Hernández-Lobato, Hernández-Lobato and Suárez (2015).

    The model is y ~ N(Xθ, σ²I) with θ_j ~ λ_j N(0, ψ_j) + (1 − λ_j) δ₀. Each coefficient has two
    Gaussian sites, one for the likelihood and one for its prior, which are refined in turn so as
    to match means and variances. The steps shrink geometrically, so the iteration comes to rest
    within about a thousand of them even where it would otherwise cycle.

    `as_published()` is the IRGA paper's use: λ = 1/2, ψ = 1, and neither intercept nor scaling.

    Parameters
    ----------
    inclusion_prior, slab_variance : float, array of shape (p,) or None
        None is first learned by variational Bayes.
    noise_std : float or None
        None maximises the approximate evidence.
    fit_intercept, standardize : bool
        `standardize` also scales y inside the iteration, some of whose constants are absolute.
    max_iter : int
    tol : float
        On the largest change in a mean or a variance.

    Attributes
    ----------
    coef_, intercept_, inclusion_probabilities_, inclusion_log_odds_
    coef_variances_ : ndarray of shape (p,)
    log_evidence_ : float
    noise_std_, n_iter_, converged_

    References
    ----------
    As used by van den Boom, Reeves and Dunson, arXiv:1909.06753.

    Examples
    --------
    >>> from bayesvs.baselines import ExpectationPropagation
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = ExpectationPropagation().fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([0, 1, 2])
    """

    _published: ClassVar[dict[str, Any]] = {
        "inclusion_prior": 0.5,
        "slab_variance": 1.0,
        "fit_intercept": False,
        "standardize": False,
    }

    def __init__(
        self,
        *,
        inclusion_prior: float | Array | None = None,
        slab_variance: float | Array | None = None,
        noise_std: float | None = None,
        fit_intercept: bool = True,
        standardize: bool = True,
        max_iter: int = 999,
        tol: float = 1e-4,
    ) -> None:
        self.inclusion_prior = inclusion_prior
        self.slab_variance = slab_variance
        self.noise_std = noise_std
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.max_iter = max_iter
        self.tol = tol

    def fit(self, X: Any, y: Any) -> Self:
        """Fit the approximation, at the given noise level or at the best one."""
        max_iter = check_count("max_iter", self.max_iter)
        tol = check_number("tol", self.tol, closed=True)
        design = self._prepare(X, y)
        prior = hyperparameters(
            design, self.inclusion_prior, self.slab_variance, self.noise_std, learn_noise=False
        )
        unit = design.y_scale if self.standardize else 1.0
        likelihood = _Likelihood(design, unit)

        def propagate(noise: float) -> _Fit:
            scaled = Hyperparameters(
                prior.inclusion, prior.slab_variance / unit**2, noise / unit**2
            )
            return _propagate(likelihood, scaled, prior.log_odds(design), max_iter, tol)

        noise = prior.noise_variance
        if noise is None:
            best = optimize.minimize_scalar(
                lambda share: -propagate(design.y_scale**2 * math.exp(share)).log_evidence,
                bounds=(math.log(1e-6), math.log(2)),
                options={"xatol": 1e-3},
            )
            noise = design.y_scale**2 * math.exp(best.x)
        fit = propagate(noise)

        self._set_coefficients(design, unit * fit.mean * (design.squared_norms > 0))
        self.coef_variances_ = fit.variance * (unit / design.x_scale) ** 2
        self.inclusion_log_odds_ = fit.log_bayes_factor + prior.log_odds(design)
        self.inclusion_probabilities_ = expit(self.inclusion_log_odds_)
        self.log_evidence_ = fit.log_evidence - design.freedom * math.log(unit)
        self.noise_std_ = math.sqrt(noise)
        self._set_convergence(fit.n_iter, fit.converged)
        return self


class _Likelihood:
    """The Gaussian linear model under independent Gaussian priors, in its smaller dimension."""

    def __init__(self, design: Design, unit: float) -> None:
        self.X, self.y = fewest_rows(design.X, design.y / unit)
        self.freedom = design.freedom

    def sites(self, precision: Array, shift: Array, noise: float) -> tuple[Array, Array, float]:
        """Return each marginal posterior over its own prior, and the log marginal likelihood."""
        prior_mean, n = shift / precision, len(self.y)
        scaled = self.X / np.sqrt(precision)
        covariance = scaled @ scaled.T
        covariance.flat[:: n + 1] += max(noise, 1e-14 * covariance.trace())
        root = linalg.cholesky(covariance, lower=True, check_finite=False)
        whiten = linalg.lapack.dtrtri(root, lower=True)[0]
        X, residual = whiten @ self.X, whiten @ (self.y - self.X @ prior_mean)
        information = np.einsum("ij,ij->j", X, X)
        remaining = np.maximum(1 - information / precision, 1e-15)  # of the prior variance
        log_density = -np.log(np.diag(root)).sum() - 0.5 * (
            residual @ residual
            + (self.freedom - n) * math.log(noise)
            + self.freedom * math.log(2 * math.pi)
        )
        site_shift = (X.T @ residual + information * prior_mean) / remaining
        return information / remaining, site_shift, log_density


def _propagate(
    likelihood: _Likelihood, prior: Hyperparameters, log_odds: Array, max_iter: int, tol: float
) -> _Fit:
    """Iterate. A site is (precision, precision × mean): τ₁, h₁ for data, τ₂, h₂ for the prior."""
    slab, noise = prior.slab_variance, prior.noise_variance
    tau1, h1, h2, log_bayes_factor, mean = np.zeros((5, len(slab)))
    tau2 = 1 / (prior.inclusion * slab)
    variance = 1 / tau2
    for k in range(1, max_iter + 1):
        new_tau, new_h, _ = likelihood.sites(tau2, h2, noise)
        tau1, h1 = _damp(tau1, new_tau, k), _damp(h1, new_h, k)

        slab_mean, slab_variance, new_factor = _tilt(tau1, h1, slab)
        inclusion = expit(new_factor + log_odds)
        tilted = inclusion * (slab_variance + (1 - inclusion) * slab_mean**2)
        new_tau = 1 / np.maximum(tilted, 1e-100 * slab) - tau1
        new_tau[new_tau <= 0] = _WIDE_SITE
        new_h = inclusion * slab_mean * (tau1 + new_tau) - h1
        tau2, h2 = _damp(tau2, new_tau, k + 1), _damp(h2, new_h, k + 1)
        log_bayes_factor = _damp(log_bayes_factor, new_factor, k + 1)

        before = np.array([mean, variance])
        mean, variance = (h1 + h2) / (tau1 + tau2), 1 / (tau1 + tau2)
        if converged := np.abs([mean, variance] - before).max() < tol:
            break

    # Each prior site is scaled to give the cavity the mass that the true prior gives it.
    by_prior = np.logaddexp(
        np.log(prior.inclusion) + _tilt(tau1, h1, slab)[2], np.log1p(-prior.inclusion)
    )
    by_site = 0.5 * ((h1 + h2) * mean - h2**2 / tau2 - np.log1p(tau1 / tau2))
    log_evidence = likelihood.sites(tau2, h2, noise)[2] + np.sum(by_prior - by_site)
    return _Fit(log_bayes_factor, mean, variance, float(log_evidence), k, bool(converged))


def _tilt(tau: Array, h: Array, slab: Array) -> tuple[Array, Array, Array]:
    """Multiply a site by the slab: the mean, the variance, and the log mass against the spike's."""
    variance = slab / (1 + tau * slab)
    return h * variance, variance, 0.5 * (h**2 * variance - np.log1p(tau * slab))


def _damp(old: Array, new: Array, k: int) -> Array:
    return _DECAY**k * new + (1 - _DECAY**k) * old
