"""varbvs: variational fits with Gaussian slabs, averaged over a grid of prior odds."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import logit, softmax

from bayesvs._support.checks import (
    check_count,
    check_generator,
    check_number,
    check_optional,
    check_vector,
)
from bayesvs._support.types import Array, Seed
from bayesvs.core.base import Regressor
from bayesvs.core.design import Design
from bayesvs.models.sparsevb.kernels import Factors, sweep, totals
from bayesvs.models.sparsevb.mean_field import initial_factors

_PRIOR_COUNT = 10  # the slab-to-noise ratio is drawn towards 1 by this many imagined effects


@dataclass(frozen=True)
class _Fit:
    """The state at one value of the grid."""

    mean: Array
    inclusion: Array
    noise_variance: float
    slab_variance: float
    elbo: float = -math.inf
    n_iter: int = 0
    converged: bool = False


class VarBVS(Regressor):
    """The method of Carbonetto and Stephens (2012), with the defaults of the R package varbvs.

    The model is y ~ N(Xβ, σ²I) with β_j ~ w N(0, ψ) + (1 − w) δ₀. A mean-field approximation is
    fitted for each w of a grid, first from random starts and then from the best of those fits.
    The results are averaged with weights proportional to exp(ELBO).

    Parameters
    ----------
    inclusion_prior : float, array or None
        The grid of w. None gives 20 odds from 1/p to 1/10, equally spaced in their logarithm.
    slab_variance, noise_std : float or None
        ψ and σ. None estimates them for each w.
    slab_ratio : float, optional
        Fix ψ/σ², the package's `sa`, instead of ψ.
    start : (inclusion, mean), optional
        Initial γ and μ, each of shape (p, size of the grid), in place of the random ones.
    fit_intercept, standardize : bool
    max_iter : int
    tol : float
        On the largest change in a γ.
    random_state : int, Generator or None

    Attributes
    ----------
    coef_, intercept_, inclusion_probabilities_, noise_std_, n_iter_, converged_
    grid_ : dict of arrays
        For each w: "inclusion_prior", "elbo", "weight", "noise_std" and "slab_variance".

    References
    ----------
    As used by Ray and Szabó, arXiv:1904.07150.

    Examples
    --------
    >>> from bayesvs.baselines import VarBVS
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = VarBVS(random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([0, 1, 2])
    """

    def __init__(
        self,
        *,
        inclusion_prior: float | Array | None = None,
        slab_variance: float | None = None,
        slab_ratio: float | None = None,
        noise_std: float | None = None,
        start: tuple[Array, Array] | None = None,
        fit_intercept: bool = True,
        standardize: bool = False,
        max_iter: int = 10_000,
        tol: float = 1e-4,
        random_state: Seed = None,
    ) -> None:
        self.inclusion_prior = inclusion_prior
        self.slab_variance = slab_variance
        self.slab_ratio = slab_ratio
        self.noise_std = noise_std
        self.start = start
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Fit every value of the grid, and average."""
        check_count("max_iter", self.max_iter)
        check_number("tol", self.tol, closed=True)
        design = self._prepare(X, y)
        grid = self._grid(design.X.shape[1])
        starts = self._starts(design, len(grid))
        fits = [self._ascend(design, w, start) for w, start in zip(grid, starts, strict=True)]
        if len(grid) > 1:
            best = max(fits, key=lambda fit: fit.elbo)
            fits = [self._ascend(design, w, best) for w in grid]

        elbo = np.array([fit.elbo for fit in fits])
        weights = softmax(elbo)
        noise_std = np.sqrt([fit.noise_variance for fit in fits])
        self._set_coefficients(design, weights @ [fit.inclusion * fit.mean for fit in fits])
        self.inclusion_probabilities_ = np.minimum(weights @ [fit.inclusion for fit in fits], 1)
        self.noise_std_ = float(weights @ noise_std)
        self.grid_ = {
            "inclusion_prior": grid,
            "elbo": elbo,
            "weight": weights,
            "noise_std": noise_std,
            "slab_variance": np.array([fit.slab_variance for fit in fits]),
        }
        self._set_convergence(max(f.n_iter for f in fits), all(f.converged for f in fits))
        return self

    def _grid(self, p: int) -> Array:
        if self.inclusion_prior is None:
            odds = np.geomspace(1 / p, 0.1, 20)
            return odds / (1 + odds)
        grid = check_vector("inclusion_prior", self.inclusion_prior)
        return np.array([check_number("inclusion_prior", w, 0, 1) for w in grid.tolist()])

    def _starts(self, design: Design, count: int) -> list[_Fit]:
        n, p = design.X.shape
        if self.start is None:
            rng = check_generator(self.random_state)
            inclusion, mean = rng.random((p, count)), rng.standard_normal((p, count))
            inclusion /= inclusion.sum(axis=0)
        elif np.shape(self.start) == (2, p, count):
            inclusion, mean = check_vector("start", np.ravel(self.start)).reshape(2, p, count)
            mean = mean * design.x_scale[:, None]
        else:
            raise ValueError(f"start must be a pair of arrays of shape ({p}, {count}).")
        noise_std = check_optional("noise_std", self.noise_std)
        noise = noise_std**2 if noise_std else design.y_scale**2 * n / design.freedom
        if self.slab_variance is not None and self.slab_ratio is not None:
            raise ValueError("Give slab_variance or slab_ratio, not both.")
        ratio = check_optional("slab_ratio", self.slab_ratio) or 1.0
        slab = check_optional("slab_variance", self.slab_variance) or ratio * noise
        return [_Fit(mean[:, k], inclusion[:, k], noise, slab) for k in range(count)]

    def _ascend(self, design: Design, w: float, start: _Fit) -> _Fit:
        """Sweep and update the variances in turn. A sweep that lowers the ELBO ends the fit."""
        X, norms, (n, p) = design.X, design.squared_norms, design.X.shape
        factors = initial_factors(start.mean, start.inclusion)
        residual = design.y - X @ (start.inclusion * start.mean)
        order, log_odds = np.arange(p), np.full(p, logit(w))

        def elbo(noise: float, slab: float) -> float:
            count, size, variance, entropy = totals(factors, norms)
            return (
                -0.5
                * (n * math.log(2 * math.pi * noise) + (residual @ residual + variance) / noise)
                + 0.5 * (count * (1 - math.log(slab)) - size / slab)
                + (entropy + count * log_odds[0] + p * math.log1p(-w))
                - 0.5 * math.log(n) * (n - design.freedom)  # the intercept, integrated out
            )

        fit = start
        for n_iter in range(1, self.max_iter + 1):
            noise, slab = fit.noise_variance, fit.slab_variance
            _set_stds(factors, norms, noise, slab)
            before = elbo(noise, slab)
            sweep(X, norms, residual, factors, order, log_odds, noise, False, slab, False, 0.0)
            if (after := elbo(noise, slab)) < before:
                return replace(fit, elbo=before, n_iter=n_iter, converged=True)
            converged = np.abs(factors.inclusion - fit.inclusion).max() < self.tol
            noise, slab = self._variances(design, factors, residual, noise, slab)
            fit = _Fit(
                factors.mean.copy(), factors.inclusion.copy(), noise, slab, after, n_iter, converged
            )
            if converged:
                break
        return fit

    def _variances(
        self, design: Design, factors: Factors, residual: Array, noise: float, slab: float
    ) -> tuple[float, float]:
        """Update σ², then ψ. A learned ψ is tied to σ² through the ratio ψ/σ²."""
        norms, is_tied = design.squared_norms, self.slab_variance is None
        count, size, variance, _ = totals(factors, norms)
        if self.noise_std is None:
            ratio = slab / noise
            squares = residual @ residual + variance + is_tied * size / ratio
            noise = max(squares / (len(residual) + is_tied * count), design.noise_floor**2)
            if is_tied:
                _set_stds(factors, norms, noise, ratio * noise)
                size = totals(factors, norms)[1]
        if self.slab_ratio is not None:
            slab = self.slab_ratio * noise
        elif is_tied:
            slab = noise * (_PRIOR_COUNT + size) / (_PRIOR_COUNT + noise * count)
        return noise, slab


def _set_stds(factors: Factors, squared_norms: Array, noise: float, slab: float) -> None:
    variance = 1 / (squared_norms / noise + 1 / slab)
    np.sqrt(variance, out=factors.std)
    np.log(factors.std, out=factors.log_std)
    factors.size[:] = factors.mean**2 + variance
