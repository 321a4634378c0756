"""Penalized credible regions that select columns one by one, whatever their groups."""

from typing import Any, ClassVar, Self

import numpy as np
from scipy import linalg
from scipy.linalg import blas

from bayesvs._support.checks import check_count, check_generator
from bayesvs._support.memory import require_memory
from bayesvs._support.progress import progress
from bayesvs._support.types import Array, Seed
from bayesvs.baselines.vgpencr.kernels import (
    aligned_empty,
    dirichlet_laplace_variances,
    relaxed_sweeps,
)
from bayesvs.core.base import Regressor
from bayesvs.core.cross_validation import cross_validate, penalty_grid, random_folds
from bayesvs.models.lasso.path import largest_penalty, lasso_path
from bayesvs.models.vgpencr.estimator import VGPenCR
from bayesvs.models.vgpencr.horseshoe import GroupedHorseshoe

_WIDE = 1.5  # p/n beyond which an n × n matrix is the cheaper one to factorise
_WARM_UP, _BATCH = 20, 100  # sweeps
_MOST_INFLATION = 1000  # of a variance by the other columns, beyond which β is drawn jointly
_FOLDS, _PENALTIES, _RATIO, _TOL = 10, 100, 1e-4, 1e-6


class VPenCR(VGPenCR):
    """`VGPenCR` with the penalty ``alpha Σ |β_j|/μ_j²`` of Bondell and Reich (2012).

    The prior is still the grouped horseshoe, but columns are selected one by one. The arguments
    and attributes are those of `VGPenCR`.

    References
    ----------
    As used by Yu and Dang, arXiv:2601.16585.

    Examples
    --------
    >>> from bayesvs.baselines import VPenCR
    >>> from bayesvs.datasets import make_group_regression
    >>> data = make_group_regression(300, 30, m=3, s=1, random_state=0)
    >>> fit = VPenCR(groups=data.groups, random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([ 9, 10, 11])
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
    not the package's, whose draws are more dispersed than the posterior. It updates coefficients
    one by one, or jointly where that would mix slowly.

    Parameters
    ----------
    n_sweeps, burn_in : int
        The sweeps kept, which must outnumber the columns, and those discarded before them.
    random_state : int, Generator or None
    verbose : bool

    Attributes
    ----------
    coef_, intercept_, posterior_mean_, posterior_covariance_

    References
    ----------
    As used by Yu and Dang, arXiv:2601.16585.

    Examples
    --------
    >>> from bayesvs.baselines import PenCRDL
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = PenCRDL(random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([0, 1, 2])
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
        chain, draws = Chain(design.X, design.y, design.noise_floor, rng), np.empty((kept, p))
        for name, count in {"burn-in": burn_in, "sweeps": kept}.items():
            jointly = chain.is_stiff()  # the kept draws all come from one sampler
            for start in progress(range(0, count, _BATCH), name, self.verbose):
                batch = np.empty((min(_BATCH, count - start), p))
                chain.run(batch if name == "burn-in" else draws[start : start + _BATCH], jointly)
        self.posterior_mean_ = draws.mean(axis=0)
        self.posterior_covariance_ = np.atleast_2d(np.cov(draws.T))
        self._set_coefficients(
            design, _sparsify(self.posterior_mean_, self.posterior_covariance_, rng)
        )
        return self


class Chain:
    """Two samplers of one posterior, which share their state.

    A joint draw of β needs a factorisation. Passes over single coefficients cost a small part of
    that, and mix as well unless the other columns all but determine one of them.
    """

    def __init__(self, X: Array, y: Array, noise_floor: float, rng: np.random.Generator) -> None:
        n, p = X.shape
        self._X, self._y, self._noise_floor, self._rng = X, y, noise_floor, rng
        self._gram = np.asfortranarray(X.T @ X)
        self._coef, self._variances = np.zeros(p), np.ones(p)
        self._largest = 1e14 / (self._gram.trace() or 1.0)  # more would be lost in rounding
        self._lengths, unfitted = np.sqrt(self._gram.diagonal()), 0.0
        if n > p:  # p rows say the same
            triangle: Any = np.linalg.qr(np.column_stack([X, y]), "r")
            X, y, unfitted = triangle[:p, :p], triangle[:p, p], triangle[p, p] ** 2
        padding = (0, -len(y) % 32)  # so that the loops are wholly vectorised
        self._columns, self._response = np.pad(X.T, ((0, 0), padding)), np.pad(y, padding)
        units = self._columns / np.where(self._lengths > 0, self._lengths, 1.0)[:, None]
        fours: Any = np.pad(units, ((0, -p % 4), (0, 0))).reshape(-1, 4, units.shape[1])
        self._cosines = np.vstack(fours @ fours.transpose(0, 2, 1)).astype(np.float32)
        self._units = aligned_empty(fours.size).reshape(-1, units.shape[1])
        self._units[:] = np.vstack(fours)
        self._rest = n, unfitted, noise_floor
        self._passes = 6 if p > 2 * n else 3  # enough to mix about as well as joint draws
        for _ in range(_WARM_UP):
            self._draw_jointly()

    def run(self, draws: Array, jointly: bool) -> None:
        """Fill the rows of `draws`. The first is a joint draw in any case."""
        for row in draws if jointly else draws[:1]:
            row[:] = self._draw_jointly()
        if not jointly:
            residual = self._response - self._coef @ self._columns
            state = self._coef, self._variances, draws[1:], self._passes, self._rng
            relaxed_sweeps(self._units, self._cosines, self._lengths, residual, self._rest, *state)

    def is_stiff(self) -> bool:
        """Say whether the other columns, at their present variances, all but determine one.

        Its own prior is left out: a column that is now held near zero may take over from its twin.
        """
        squares = self._lengths**2
        ridge = 1 / np.minimum(self._variances, self._largest)
        ridge = np.where(squares > 0, np.minimum(ridge, 1e4 * squares), 1.0)  # not to cancel below
        unexplained = 1 / np.linalg.inv(self._gram + np.diag(ridge)).diagonal() - ridge
        return not (_MOST_INFLATION * unexplained >= squares).all()

    def _draw_jointly(self) -> Array:
        """Draw σ; then β from N(B⁻¹Xᵀy, σ²B⁻¹), B = XᵀX + diag(1/variances); then the variances."""
        X, y, rng, (n, p) = self._X, self._y, self._rng, self._X.shape
        residual, variances = y - X @ self._coef, np.minimum(self._variances, self._largest)
        rate = (residual @ residual + self._coef**2 @ (1 / variances)) / 2
        noise = max(np.sqrt(rate / rng.standard_gamma((n + p) / 2)), self._noise_floor)
        # The posterior mean for a perturbed prior mean and perturbed data is a posterior draw.
        prior = np.sqrt(variances) * rng.standard_normal(p)
        surprise = y / noise - X @ prior - rng.standard_normal(n)
        if p > _WIDE * n:
            kernel = blas.dsyrk(1.0, X * np.sqrt(variances), lower=True)
            shift = variances * (X.T @ _solve(kernel, 1.0, surprise))
        else:
            shift = _solve(self._gram.copy("F"), 1 / variances, X.T @ surprise)
        self._coef = noise * (prior + shift)
        self._variances = dirichlet_laplace_variances(prior + shift, rng)
        return self._coef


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
