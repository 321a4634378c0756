"""The Gaussian, binomial and Poisson likelihoods of Section 3.1 of Komodromos et al."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.linalg import lapack
from scipy.special import expit, gammaln, logit, logsumexp
from sklearn.utils import gen_batches

from bayesvs._support.types import Array
from bayesvs.core.rivals import CONFIDENT, NEARLY_AS_WELL
from bayesvs.core.sparse_columns import kernel_view
from bayesvs.core.variational import Start
from bayesvs.models.gsvb import kernels
from bayesvs.models.gsvb.blocks import dense_columns, diagonal_blocks
from bayesvs.models.gsvb.kernels import Spectra
from bayesvs.models.gsvb.mean_field import GroupMeanField, GroupModel

_WILDEST_START = 20.0  # the most by which a start's log rate may exceed that of the largest count
_MOST_JOINT = 2000  # columns that are solved for together


class GaussianField(GroupMeanField):
    """With the factor Γ⁻¹(a′, b′) of the noise variance, whose prior is Γ⁻¹(a, a)."""

    def __init__(
        self,
        model: GroupModel,
        start: Start,
        spectra: Spectra,
        noise_std: float | None,
        noise_prior: float,
    ) -> None:
        super().__init__(model, start)
        self._spectra, self._noise_prior = spectra, noise_prior
        self.noise_shape = math.inf if noise_std else noise_prior + self.design.freedom / 2
        self.noise_variance = (noise_std or max(start.noise_std, self.design.noise_floor)) ** 2
        self.residual = self.design.y - self.design.X @ self.coef
        self._spread, self._axis_variance = np.zeros(len(self.sizes)), self.factors.variance.copy()
        self._joint = np.empty(0, int), np.empty((0, 0))  # some columns, and their Gram matrix

    def _update(self, order: Array) -> None:
        with kernel_view(self.design.X, self.residual) as X:
            results = (self.residual, self._spread, self._axis_variance)
            precision = 1 / self.noise_variance
            kernels.gaussian_sweep(X, self._spectra, self.factors, order, precision, *results)

    def _solve_jointly(self, certain: Array) -> None:
        """Solve the ridge regression that group-by-group updates approach only geometrically."""
        factors, owner = self.factors, np.repeat(np.arange(len(self.sizes)), self.sizes)
        columns = np.flatnonzero(np.isin(owner, certain))
        if not 0 < len(columns) <= min(_MOST_JOINT, len(self.residual)):
            return
        X, owner = self.design.X[:, columns], owner[columns]
        if not np.array_equal(columns, self._joint[0]):
            self._joint = columns, X.T @ X
        ridge = self.noise_variance * factors.rate[owner] / factors.size[owner]
        slope = X.T @ self.residual - ridge * factors.mean[columns]
        system = self._joint[1].copy(order="F")
        system[np.diag_indices(len(columns))] *= 1 + 1e-10  # rounding must not sink a pivot
        system[np.diag_indices(len(columns))] += ridge
        _, step, failed = lapack.dposv(system, slope, lower=True, overwrite_a=True)
        if not failed:
            factors.mean[columns] += step
            self.residual -= X @ (factors.inclusion[owner] * step)

    def _expected_rss(self) -> float:
        return float(self.residual @ self.residual + self._spread.sum())

    def learn(self) -> None:
        """Also update the noise, whose `noise_variance` is b′/a′."""
        super().learn()
        if self.noise_shape < math.inf:
            estimate = (self._noise_prior + self._expected_rss() / 2) / self.noise_shape
            self.noise_variance = max(estimate, self.design.noise_floor**2)

    def expected_log_likelihood(self) -> float:
        """Return minus the sum of (12) and (13)."""
        n, a, shape = self.design.freedom, self._noise_prior, self.noise_shape
        value = -0.5 * n * math.log(2 * math.pi * self.noise_variance)
        value -= 0.5 * self._expected_rss() / self.noise_variance
        if shape < math.inf:  # the digamma terms cancel, since a′ = a + n/2
            value += gammaln(shape) + shape * (1 - math.log(shape))
            value -= a * (math.log(self.noise_variance) + 1 / self.noise_variance)
            value += a * math.log(a) - gammaln(a) if a > 0 else 0.0
        return value

    def derivatives(self) -> tuple[Array, float]:
        """Return the residual over the noise variance, and the noise precision."""
        return self.residual / self.noise_variance, 1 / self.noise_variance

    def unrivalled(self) -> Array:
        """Apply the test of fit in `warn_of_rivals`, which then needs far fewer correlations."""
        design, factors, coef = self.design, self.factors, self.coef
        mask, offsets = super().unrivalled(), factors.offsets
        ranks = np.add.reduceat(1 * (self._spectra.values > 0), offsets[:-1])
        cost, excluded = ranks * math.log(design.n_samples), factors.inclusion < 0.5
        confident = np.flatnonzero((factors.inclusion > CONFIDENT) & (self.sizes > 1))
        for batch in gen_batches(max(len(confident), 1), 32):
            spans = [slice(*offsets[k : k + 2]) for k in confident[batch]]
            targets = [self.residual + design.X[:, span] @ coef[span] for span in spans]
            rows = np.reshape(targets, (-1, len(self.residual))) @ design.X
            for k, products in zip(confident[batch], np.ascontiguousarray(rows), strict=True):
                squares = kernels.explained_squares(self._spectra, factors, products)
                gain = 0.5 * (squares / self.noise_variance - cost)
                mask[k] = gain[k] - gain[excluded].max(initial=-np.inf) > NEARLY_AS_WELL
        return mask

    def covariance(self) -> Array:
        """Return the slabs' covariance blocks, which the sweeps keep only as eigenvalues."""
        factors = self.factors
        if factors.diagonal:
            return diagonal_blocks(factors.variance, self.sizes)
        kernels.gaussian_covariance(self._spectra, factors, self._axis_variance)
        return factors.covariance


class _LinkField(GroupMeanField):
    """A likelihood with a link function: its intercept cannot be centred away."""

    def _dense(self, order: Array) -> Iterator[tuple[Array, Array, Array]]:
        if self.model.intercept:
            last = np.array([len(self.sizes) - 1])
            yield np.ones((1, len(self.design.y))), np.zeros_like(last), last
        if len(order):
            yield from dense_columns(self.design, order)

    def _included(self) -> Iterator[tuple[Array, Array, Array]]:
        return self._dense(self.order[self.factors.inclusion[self.order] > 0])


class BinomialField(_LinkField):
    """With the bound (15), which touches the likelihood at tᵢ² = E ηᵢ²."""

    def __init__(self, model: GroupModel, start: Start) -> None:
        super().__init__(model, start)
        if model.intercept:
            self.factors.mean[-1] = logit(np.average(self.design.y, weights=self.design.weights))
        self._eta, self._spread = np.zeros((2, len(self.design.y)))
        for columns in self._included():
            kernels.binomial_start(*columns, self.factors, self._eta, self._spread)

    def _touching_points(self) -> Array:
        return np.sqrt(np.maximum(self._eta**2 + self._spread, 1e-16))

    def _update(self, order: Array) -> None:
        t, counts = self._touching_points(), self.design.counts
        weights = counts * np.tanh(t / 2) / (2 * t)
        y = 0.5 + counts * (self.design.y - 0.5)  # the bound holds y only as y − 1/2
        for columns in self._dense(order):
            kernels.binomial_sweep(*columns, self.factors, y, weights, self._eta, self._spread)

    def expected_log_likelihood(self) -> float:
        """Return minus (17), at the best t."""
        t = self._touching_points()
        bound = (self.design.y - 0.5) * self._eta - np.logaddexp(t / 2, -t / 2)
        return float(self.design.counts @ bound)

    def derivatives(self) -> tuple[Array, Array]:
        """Return y − p and p(1 − p), times each row's weight."""
        probability, counts = expit(self._eta), self.design.counts
        return counts * (self.design.y - probability), counts * probability * (1 - probability)


class PoissonField(_LinkField):
    """With the log of each row's expected rate, exposure × Π Mₖ(xᵢ) in (18).

    A row of weight w is one with w times the count and w times the exposure.
    """

    def __init__(self, model: GroupModel, start: Start) -> None:
        super().__init__(model, start)
        design, factors, log_exposure = self.design, self.factors, self.design.offset
        self._y = y = design.counts * design.y
        self._data_terms = y @ log_exposure - design.counts @ gammaln(design.y + 1)
        self._counts = np.append(design.X.T @ y, y.sum())[: len(factors.mean)]
        highest = max(math.log1p(design.y.max()), log_exposure.max()) + _WILDEST_START
        while True:
            self._log_rate = log_exposure.copy()
            for columns in self._included():
                kernels.poisson_start(*columns, factors, self._log_rate)
            if self._log_rate.max() <= highest:
                break
            self._halve_slabs()
        self._log_rate += np.log(design.counts)
        if model.intercept:
            factors.mean[-1] = math.log(y.sum()) - logsumexp(self._log_rate)
            self._log_rate += factors.mean[-1]

    def _halve_slabs(self) -> None:
        factors = self.factors
        for values in (factors.mean, factors.size):
            values /= 2
        for values in (factors.variance, factors.covariance):
            values /= 4
        factors.log_det[:] -= self.sizes * math.log(4)

    def _update(self, order: Array) -> None:
        for columns in self._dense(order):
            kernels.poisson_sweep(*columns, self.factors, self._y, self._log_rate)

    def expected_log_likelihood(self) -> float:
        """Return minus (18), whose printed signs are the wrong way round."""
        coef = np.repeat(self.factors.inclusion, self.sizes) * self.factors.mean
        return float(self._counts @ coef - np.exp(self._log_rate).sum() + self._data_terms)

    def derivatives(self) -> tuple[Array, Array]:
        """Return y less its expectation, and that expectation."""
        rate = np.exp(self._log_rate)
        return self._y - rate, rate
