"""Penalized credible regions that select columns one by one, whatever their groups."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, ClassVar, Self

import numpy as np
from scipy import linalg
from scipy.linalg import blas

from bayesvs._support.checks import check_count, check_generator
from bayesvs._support.memory import require_memory
from bayesvs._support.progress import progress
from bayesvs._support.types import Array, Seed
from bayesvs.baselines.vgpencr.kernels import dirichlet_laplace_variances
from bayesvs.core.base import Regressor
from bayesvs.core.cross_validation import cross_validate, penalty_grid, random_folds
from bayesvs.models.lasso.path import largest_penalty, lasso_path
from bayesvs.models.vgpencr.estimator import VGPenCR
from bayesvs.models.vgpencr.horseshoe import GroupedHorseshoe

_WIDE = 1.5  # p/n beyond which an n × n matrix is the cheaper one to factorise
_FOLDS, _PENALTIES, _RATIO, _TOL = 10, 100, 1e-4, 1e-6


class VPenCR(VGPenCR):
    """`VGPenCR` with the penalty alpha Σ |β_j|/μ_j² of Bondell and Reich (2012).

    The prior is still the grouped horseshoe, but columns are selected one by one. The arguments
    and attributes are those of `VGPenCR`.
    """

    def _penalty(self, posterior: GroupedHorseshoe) -> tuple[Array, Array, Array]:
        weights = 1 / np.maximum(posterior.mean**2, 1e-200)
        return np.arange(len(weights) + 1), weights, posterior.ridge.repeat(posterior.sizes)


class PenCRDL(Regressor):
    """The method of Zhang and Bondell (2018), with the settings of the R package dlbayes 0.1.0.

    On centred, unscaled data, β_j ~ Laplace(scale σδ_j) with δ_j ~ Gamma(½, ½) and p(σ²) ∝ 1/σ².
    For the mean b and covariance C of Gibbs draws, the estimate minimises::

        (β − b)ᵀ C⁻¹ (β − b) + λ Σ |β_j| / b_j².

    That is a lasso with p rows, over which ten-fold cross-validation chooses λ by the
    one-standard-error rule. Groups play no part. The sampler is written from the model, and is
    not the package's, whose draws are more dispersed than the posterior.

    Parameters
    ----------
    n_sweeps, burn_in : int
        The sweeps kept, which must outnumber the columns, and those discarded before them.
    random_state : int, Generator or None
    verbose : bool

    Attributes
    ----------
    coef_, intercept_, posterior_mean_, posterior_covariance_
    """

    standardize: ClassVar[bool] = False

    def __init__(
        self,
        *,
        n_sweeps: int = 5000,
        burn_in: int = 5000,
        random_state: Seed = None,
        verbose: bool = False,
    ) -> None:
        self.n_sweeps = n_sweeps
        self.burn_in = burn_in
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: Any, y: Any) -> Self:
        """Sample the posterior, and find a sparse point near its mean."""
        kept = check_count("n_sweeps", self.n_sweeps)
        burn_in = check_count("burn_in", self.burn_in, low=0)
        design, rng = self._prepare(X, y), check_generator(self.random_state)
        p = design.X.shape[1]
        if kept <= p:
            raise ValueError(f"n_sweeps={kept} draws cannot give a covariance for {p} columns.")
        require_memory(8 * p * (3 * kept + 6 * p), f"Keeping {kept:,} draws")
        chain = islice(gibbs_draws(design.X, design.y, design.noise_floor, rng), burn_in + kept)
        chain = progress(chain, "sweeps", self.verbose, total=burn_in + kept)
        draws = np.array(list(islice(chain, burn_in, None)))
        self.posterior_mean_ = draws.mean(axis=0)
        self.posterior_covariance_ = np.atleast_2d(np.cov(draws.T))
        self._set_coefficients(
            design, _sparsify(self.posterior_mean_, self.posterior_covariance_, rng)
        )
        return self


def gibbs_draws(
    X: Array, y: Array, noise_floor: float, rng: np.random.Generator
) -> Iterator[Array]:
    """Yield draws of β for ever; each is N(B⁻¹Xᵀy, σ²B⁻¹) with B = XᵀX + diag(1/variances)."""
    n, p = X.shape
    gram = None if p > _WIDE * n else np.asfortranarray(X.T @ X)
    coef, variances = np.zeros(p), np.ones(p)
    largest = 1e14 / (np.vecdot(X.T, X.T).sum() or 1.0)  # more would be lost in rounding
    while True:
        residual = y - X @ coef
        rate = (residual @ residual + coef**2 @ (1 / variances)) / 2
        noise = max(np.sqrt(rate / rng.standard_gamma((n + p) / 2)), noise_floor)
        # The posterior mean for a perturbed prior mean and perturbed data is a posterior draw.
        prior = np.sqrt(variances) * rng.standard_normal(p)
        surprise = y / noise - X @ prior - rng.standard_normal(n)
        if gram is None:
            kernel = blas.dsyrk(1.0, X * np.sqrt(variances), lower=True)
            coef = noise * (prior + variances * (X.T @ _solve(kernel, 1.0, surprise)))
        else:
            coef = noise * (prior + _solve(gram.copy("F"), 1 / variances, X.T @ surprise))
        variances = np.minimum(dirichlet_laplace_variances(np.abs(coef) / noise, rng), largest)
        yield coef


def _solve(matrix: Array, shift: Array | float, right: Array) -> Array:
    matrix.flat[:: len(matrix) + 1] += shift
    factor = linalg.cho_factor(matrix, lower=True, overwrite_a=True, check_finite=False)
    return linalg.cho_solve(factor, right, check_finite=False)


def _sparsify(mean: Array, covariance: Array, rng: np.random.Generator) -> Array:
    values, vectors = np.linalg.eigh(covariance)
    whitener = (vectors / np.sqrt(np.maximum(values, 1e-15 * values[-1]))) @ vectors.T
    X, y = np.asfortranarray(whitener * mean**2), whitener @ mean
    penalties = penalty_grid(largest_penalty(X, y), _RATIO, _PENALTIES)

    def path(X: Array, y: Array) -> Array:
        return lasso_path(X, y, penalties, _TOL)

    best = -1  # a single row cannot be cross-validated
    if len(y) > 1:
        best = cross_validate(X, y, path, random_folds(len(y), _FOLDS, rng), False).best("1se")
    return mean**2 * path(X, y)[best]
