"""Intervals and draws, for the estimators that have a posterior."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import ndtr, ndtri
from sklearn.utils import gen_batches
from sklearn.utils.validation import check_is_fitted

from bayesvs._support.checks import check_count, check_generator, check_number
from bayesvs._support.types import Array, Seed
from bayesvs.core.base import Selector

_DRAWS = 4000
_BLOCK, _BLOCK_ENTRIES = 250, 2**24  # the most draws or rows, and their entries, held at a time


class PosteriorSelector(Selector):
    """A selector whose subclass can draw coefficients and give their marginal quantiles."""

    @abstractmethod
    def _draw_coefficients(self, n: int, rng: np.random.Generator) -> Array:
        """Return draws of shape (n, p), in the caller's units and order."""

    @abstractmethod
    def _quantile(self, probability: float) -> Array:
        """Return a marginal quantile of each coefficient, in the caller's units and order."""

    def _draw_response(self, linear_predictor: Array, rng: np.random.Generator) -> Array:
        """Add what the coefficients do not explain; by default, Gaussian noise."""
        return rng.normal(linear_predictor, self.noise_std_)

    def credible_intervals(self, level: float = 0.95) -> Array:
        """Return equal-tailed marginal intervals for the coefficients, of shape (p, 2).

        The spike counts: a column that is almost surely out of the model gets [0, 0]. Covariates
        that were projected out get the normal interval for their posterior mean and variance.
        """
        check_is_fitted(self, "coef_")
        intervals = np.column_stack([self._quantile(tail) for tail in _tails(level)])
        if covariates := self._adjustment:
            blocks = self._blocks(self._draw_coefficients, np.random.default_rng(0))
            spread = np.vstack([covariates.mean(draws) for draws in blocks]).var(axis=0)
            std = np.sqrt(spread + self.noise_std_**2 * (covariates.root**2).sum(axis=1))
            centres = self.coef_[covariates.columns, None]
            intervals[covariates.columns] = centres + np.outer(std, ndtri(_tails(level)))
        return intervals

    def sample_posterior(self, n: int = 1000, random_state: Seed = None) -> Array:
        """Return n draws of the coefficients, of shape (n, p).

        Without `random_state`, the estimator's own is used.
        """
        check_is_fitted(self, "coef_")
        seed = getattr(self, "random_state", None) if random_state is None else random_state
        return self._draw_all(check_count("n", n), check_generator(seed))

    def predict_interval(self, X: Any, level: float = 0.95, random_state: Seed = 0) -> Array:
        """Return equal-tailed intervals for a new response at each row, of shape (n_rows, 2).

        They are quantiles of 4,000 draws from the posterior predictive distribution.
        """
        return self._predict_interval(self._check_new_data(X), level, random_state)

    def _predict_interval(
        self, X: Any, level: float, random_state: Seed, offset: Array | float = 0.0
    ) -> Array:
        tails, rng = _tails(level), check_generator(random_state)
        offsets = np.broadcast_to(offset, X.shape[0])[:, None]
        draws, intercepts = self._draw_models(rng)
        intervals = np.empty((X.shape[0], 2))
        for rows in self._batches(X.shape[0]):
            slopes = X[rows] @ draws.T
            linear_predictor = intercepts + (slopes.toarray() if sparse.issparse(X) else slopes)
            response = self._draw_response(linear_predictor + offsets[rows], rng)
            intervals[rows] = np.quantile(response, tails, axis=1, method="inverted_cdf").T
        return intervals

    def _draw_models(self, rng: np.random.Generator) -> tuple[Any, Array]:
        """Return a sparse matrix of many draws of the coefficients, and the intercept of each."""
        draws = sparse.vstack([sparse.csr_array(d) for d in self._blocks(self._draw_all, rng)])
        return draws, self.intercept_ + self._x_mean @ self.coef_ - draws @ self._x_mean

    def _draw_all(self, n: int, rng: np.random.Generator) -> Array:
        """Draw coefficients, with those of the covariates that were projected out."""
        draws = self._draw_coefficients(n, rng)
        if covariates := self._adjustment:
            noise = rng.normal(0, self.noise_std_, (n, covariates.root.shape[1]))
            draws[:, covariates.columns] = covariates.mean(draws) + noise @ covariates.root.T
        return draws

    def _blocks(self, draw: Callable[..., Array], rng: np.random.Generator) -> Iterator[Array]:
        return (draw(batch.stop - batch.start, rng) for batch in self._batches(_DRAWS))

    def _batches(self, count: int) -> Iterator[slice]:
        return gen_batches(count, min(_BLOCK, _BLOCK_ENTRIES // self.n_features_in_ + 1))

    def _summary_columns(self) -> dict[str, Array]:
        lower, upper = self.credible_intervals(0.95).T
        return super()._summary_columns() | {"lower_95": lower, "upper_95": upper}


class IndependentPosterior(PosteriorSelector):
    """Independent coefficients γ N(μ, s²) + (1 − γ) δ₀, given by three fitted attributes."""

    inclusion_probabilities_: Array
    slab_means_: Array
    slab_stds_: Array

    def _draw_coefficients(self, n: int, rng: np.random.Generator) -> Array:
        draws = np.zeros((n, self.n_features_in_))
        rows, columns = np.nonzero(rng.random(draws.shape) < self.inclusion_probabilities_)
        draws[rows, columns] = rng.normal(self.slab_means_[columns], self.slab_stds_[columns])
        return draws

    def _quantile(self, probability: float) -> Array:
        return spike_slab_quantile(
            probability, self.inclusion_probabilities_, self.slab_means_, self.slab_stds_
        )


def _tails(level: float) -> tuple[float, float]:
    level = check_number("level", level, 0, 1)
    return (1 - level) / 2, (1 + level) / 2


def spike_slab_quantile(probability: float, inclusion: Array, mean: Array, std: Array) -> Array:
    """Return a quantile of each mixture γ N(μ, σ²) + (1 − γ) δ₀."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        negative = inclusion * ndtr(-mean / std)
        below = mean + std * ndtri(probability / inclusion)
        above = mean - std * ndtri((1 - probability) / inclusion)
    in_tail = [probability < negative, 1 - probability < inclusion - negative]
    return np.select(in_tail, [below, above], 0.0)
