"""Likelihoods that are Gaussian given one latent weight for each row.

Two classes and negative-binomial counts take Pólya–Gamma weights (Polson, Scott and Windle,
"Bayesian inference for logistic models using Pólya–Gamma latent variables"). Student noise takes
gamma weights. A row with a sample weight has its likelihood raised to that power, which multiplies
the shape of its latent weight.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from scipy.special import expit, gammaln, logit

from bayesvs._support.types import Array
from bayesvs.models.sampler.weighted_kernels import Quadratic, Terms, polya_gamma

_DISPERSIONS = 1e-8, 1e4  # beyond these, the terms of the likelihood cancel
_DEGREES = 1.0, 1e4
_FARTHEST = 10.0  # robust standard deviations at which an outlier counts in the priors' scale
_LONGEST_STEP = 2.0  # of a row's linear predictor, in a cautious expansion


class Likelihood(ABC):
    """The response of a fit. Its own parameters belong to each chain, and are passed in."""

    #: The parameters with which a chain starts, and the linear predictor.
    start: Array
    guess: Array
    is_learned = False
    #: A large effect on the linear predictor, for a selected column and for a covariate.
    unit = covariate_unit = 1.0

    @abstractmethod
    def terms(self, parameters: Array) -> Terms:
        """Return the log likelihood as a function of the linear predictor η."""

    @abstractmethod
    def draw_latent(self, eta: Array, parameters: Array, rng: np.random.Generator) -> Quadratic:
        """Draw the latent weights, and return the likelihood given them."""

    @abstractmethod
    def expand(self, eta: Array, parameters: Array, *, cautious: bool) -> Quadratic:
        """Return an approximation around η. A `cautious` one is safe far from the posterior."""

    def update(self, eta: Array, parameters: Array, rng: np.random.Generator) -> None:  # noqa: B027
        """Redraw the parameters in place, with the latent weights integrated out."""


class _PolyaGamma(Likelihood):
    def draw_latent(self, eta: Array, parameters: Array, rng: np.random.Generator) -> Quadratic:
        linear, power, shift, _ = self.terms(parameters)
        return Quadratic(-shift, linear - power / 2, polya_gamma(power, eta + shift, rng))

    def expand(self, eta: Array, parameters: Array, *, cautious: bool) -> Quadratic:
        linear, power, shift, _ = self.terms(parameters)
        expected = power * expit(eta + shift)
        slope, curvature = linear - expected, expected * expit(-eta - shift)
        return Quadratic(eta, slope, np.maximum(curvature, cautious * abs(slope) / _LONGEST_STEP))


class Logistic(_PolyaGamma):
    """y is 1 with log odds η, and otherwise 0."""

    def __init__(self, y: Array, weights: Array, intercept: bool) -> None:
        self._terms = Terms(weights * y, weights, np.zeros(len(y)), 0.0)
        self.start = np.empty(0)
        self.guess = np.full(len(y), intercept * logit(np.average(y, weights=weights)))

    def terms(self, parameters: Array) -> Terms:
        """Return the log likelihood, which has no parameters."""
        return self._terms


class NegativeBinomial(_PolyaGamma):
    """Counts with mean μ = exp(η + offset) and variance μ + φμ². The parameter is φ.

    Unless φ is given, √φ is half-Cauchy, which lets the counts be as good as Poisson.
    """

    def __init__(self, y: Array, weights: Array, offset: Array, dispersion: float | None) -> None:
        self._y, self._weights, self._offset = y, weights, offset
        self._values, codes = np.unique(y, return_inverse=True)
        self._frequencies = np.bincount(codes, weights)
        self.is_learned = dispersion is None
        self.start = np.clip([1.0 if dispersion is None else dispersion], *_DISPERSIONS)
        self.guess = np.log((y + np.average(y, weights=weights) + 1e-3) / 2) - offset

    def terms(self, parameters: Array) -> Terms:
        """Return the log likelihood, which is logistic in log(φμ)."""
        (dispersion,), y, weights = parameters, self._y, self._weights
        power = weights * (y + 1 / dispersion)
        return Terms(weights * y, power, self._offset + math.log(dispersion), 0.0)

    def update(self, eta: Array, parameters: Array, rng: np.random.Generator) -> None:
        """Redraw φ."""
        mean, y = np.exp(np.clip(eta + self._offset, -300, 300)), self._y

        def log_density(dispersion: float) -> float:
            size, odds = 1 / dispersion, dispersion * mean
            by_value = gammaln(self._values + size) - math.lgamma(size)
            by_row = y * np.log1p(1 / odds) + size * np.log1p(odds)
            prior = -0.5 * math.log(dispersion) - math.log1p(dispersion)
            return prior + self._frequencies @ by_value - self._weights @ by_row

        if self.is_learned:
            parameters[0] = slice_sample(log_density, parameters[0], _DISPERSIONS, rng)


class Student(Likelihood):
    """y = η + σ t with ν degrees of freedom. The parameters are σ and ν.

    Unless they are given, σ is half-Cauchy on the scale of what the covariates leave of y, and
    ν ~ Gamma(2, rate 0.1), cut off below 1. Covariates that were regressed out beforehand have
    `used_up` some rows, which then say nothing of σ.
    """

    is_learned = True

    def __init__(
        self,
        y: Array,
        weights: Array,
        covariates: Array,
        used_up: int,
        scale: float | None,
        degrees: float | None,
    ) -> None:
        guess = _robust_fit(covariates, y, weights)
        self._y, self._weights, self._total = y, weights, weights.sum()
        self._used_up = used_up
        self._learns_scale, self._learns_degrees = scale is None, degrees is None
        self.covariate_unit = math.sqrt(np.average(y**2, weights=weights)) or 1.0
        spread = 1.4826 * _typical(abs(y - guess), weights, covariates)  # a Gaussian y's σ
        if spread <= 1e-9 * median(abs(y), weights):
            spread = self.covariate_unit
        capped = np.minimum(abs(y - guess), _FARTHEST * spread)
        self.unit = max(math.sqrt(np.average(capped**2, weights=weights)), spread)
        self._scales = 1e-6 * math.sqrt(self._total) * spread, 1e6 * self.covariate_unit
        self.guess, self.start = guess, np.array([scale or spread, degrees or 4.0])

    def terms(self, parameters: Array) -> Terms:
        """Return the log likelihood."""
        scale, degrees = parameters
        power = self._weights * (degrees + 1) / 2
        return Terms(np.zeros(len(power)), power, -self._y, degrees * scale**2)

    def draw_latent(self, eta: Array, parameters: Array, rng: np.random.Generator) -> Quadratic:
        """Draw the precision of each row."""
        _, power, _, spread = self.terms(parameters)
        precision = 2 * rng.standard_gamma(power) / (spread + (self._y - eta) ** 2)
        return Quadratic(self._y, np.zeros(len(eta)), precision)

    def expand(self, eta: Array, parameters: Array, *, cautious: bool) -> Quadratic:
        """Take Fisher's information as the curvature or, if cautious, the mean precision."""
        (scale, degrees), residual = parameters, self._y - eta
        precision = self._weights * (degrees + 1) / (degrees * scale**2 + residual**2)
        information = self._weights * (degrees + 1) / (degrees + 3) / scale**2
        return Quadratic(eta, precision * residual, precision if cautious else information)

    def update(self, eta: Array, parameters: Array, rng: np.random.Generator) -> None:
        """Redraw σ, and then ν."""
        squares = (self._y - eta) ** 2

        def log_density(scale: float, degrees: float) -> float:
            spread, power = degrees * scale**2, (degrees + 1) / 2
            constant = math.lgamma(power) - math.lgamma(degrees / 2) - math.log(spread) / 2
            prior = math.log(degrees) - degrees / 10 - math.log1p((scale / self.unit) ** 2)
            misfit = self._weights @ np.log1p(squares / spread)
            return prior + self._total * constant + self._used_up * math.log(scale) - power * misfit

        scale, degrees = parameters
        if self._learns_scale:
            scale = slice_sample(lambda s: log_density(s, degrees), scale, self._scales, rng)
        if self._learns_degrees:
            degrees = slice_sample(lambda d: log_density(scale, d), degrees, _DEGREES, rng)
        parameters[:] = scale, degrees


def median(values: Array, weights: Array) -> float:
    """Return the median of values that are repeated as often as their weights say."""
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def _typical(misfit: Array, weights: Array, X: Array) -> float:
    """Return the median misfit, leaving out a row for each column: a fit can match so many."""
    level = min(0.5 + 0.5 * X.shape[1] / weights.sum(), 1)
    return float(np.quantile(misfit, level, weights=weights, method="inverted_cdf"))


def _robust_fit(X: Array, y: Array, weights: Array) -> Array:
    """Return the fitted values of a regression that outliers hardly move, by Huber's weights."""
    fitted = np.zeros(len(y))
    for _ in range(20 if X.size else 0):
        misfit = abs(y - fitted)
        typical = _typical(misfit, weights, X) or misfit.max() or 1
        root = np.sqrt(weights / np.maximum(misfit, typical))
        fitted = X @ np.linalg.lstsq(X * root[:, None], y * root)[0]
    return fitted


def slice_sample(
    log_density: Callable[[float], float],
    value: float,
    bounds: tuple[float, float],
    rng: np.random.Generator,
) -> float:
    """Move a positive value by Neal's slice sampler, with steps of 1 in its logarithm."""
    (least, most), here = np.log(bounds), math.log(value)
    level = log_density(value) + here - rng.exponential()

    def is_inside(place: float) -> bool:
        return least <= place <= most and log_density(math.exp(place)) + place >= level

    left = here - rng.random()
    right = left + 1
    while is_inside(left):
        left -= 1
    while is_inside(right):
        right += 1
    while right - left > 1e-12:
        if is_inside(place := left + (right - left) * rng.random()):
            return math.exp(place)
        left, right = (place, right) if place < here else (left, place)
    return value
