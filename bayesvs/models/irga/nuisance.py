"""Nuisances for `NuisanceRegression`: each knows how to do step 2 of IRGA for its own η."""

import copy
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.sparse.linalg import LinearOperator
from sklearn.utils import check_array

from bayesvs._support.checks import check_flag, check_optional
from bayesvs._support.types import Array
from bayesvs.core.data_checks import as_numbers
from bayesvs.core.design import Design, Groups
from bayesvs.core.labels import row_labels
from bayesvs.models.irga.gaussian_slab import check_noise_prior, hyperparameters
from bayesvs.models.irga.rotation import Spectrum, Splits
from bayesvs.models.irga.vamp import Vamp


class Projection(NamedTuple):
    """The Gaussian approximation (5) of Mᵀη given Sᵀy. A plain tuple in this order also serves."""

    mean: Array
    covariance: Array
    noise_std: float | None = None  # needed only when it was not given
    converged: bool = True
    n_iter: int = 1


class Nuisance(Protocol):
    """Anything with this one method can be the nuisance of a `NuisanceRegression`."""

    def project(self, M: Array, S: LinearOperator, y: Array, noise_std: float | None) -> Any:
        """Return the mean and covariance of ``M.T @ η``, given ``S.T @ y ~ N(S.T @ η, σ²I)``.

        M and S have n rows and orthonormal columns. S is an operator, which offers ``S @ a`` and
        ``S.T @ b``. If `noise_std` is None, return an estimate of σ as a third value.
        """


def match_rows(nuisance: Any, design: Design) -> Any:
    """Return the nuisance with its `Z` or `z`, if that has an index, in the order of the rows."""
    for name in ("Z", "z"):
        own = getattr(nuisance, name, None)
        if row_labels(own) is not None and (matched := design.by_row(name, own)) is not own:
            nuisance = copy.copy(nuisance)
            object.__setattr__(nuisance, name, matched)  # it may be frozen
    return nuisance


def check_rows(name: str, values: Any, n: int) -> Array:
    """Return a finite matrix with one row for each observation; a vector becomes a column."""
    matrix = check_array(
        as_numbers(name, values), dtype=np.float64, ensure_2d=False, input_name=name
    )
    if len(matrix) != n:
        raise ValueError(f"{name} has {len(matrix)} rows, but y has {n} values.")
    return matrix.reshape(n, -1)


@dataclass(frozen=True, eq=False, repr=False)
class SparseNuisance:
    """η = Zα for a wide matrix Z, with α_j ~ λ N(0, ψ) + (1 − λ) δ₀ (Section 3.1).

    Parameters
    ----------
    Z : array of shape (n, q)
    inclusion_prior, slab_variance : float or None
        λ, and ψ for the coefficients of the scaled columns if `standardize`. None is learned
        from Sᵀy by variational Bayes, and so is σ unless `noise_prior` is given.
    standardize : bool
        Scale each column to unit variance.
    noise_prior, damping, max_iter, tol
        As for `IRGA`.

    References
    ----------
    van den Boom, W., Reeves, G. and Dunson, D. B. Approximating posteriors with high-dimensional
    nuisance parameters via integrated rotated Gaussian approximation. arXiv:1909.06753.

    Examples
    --------
    >>> from bayesvs import NuisanceRegression, SparseNuisance
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> nuisance = SparseNuisance(data.X[:, 5:])
    >>> fit = NuisanceRegression().fit(data.X[:, :5], data.y, nuisance)
    >>> fit.get_support(indices=True)
    array([0, 1, 2])
    """

    Z: Any
    _: KW_ONLY
    inclusion_prior: float | Array | None = None
    slab_variance: float | None = None
    noise_prior: tuple[float, float] | None = None
    standardize: bool = True
    damping: float = 0.5
    max_iter: int = 1000
    tol: float = 1e-4

    def project(self, M: Array, S: LinearOperator, y: Array, noise_std: float | None) -> Projection:
        """Run vector approximate message passing on Sᵀy ~ N(SᵀZα, σ²I)."""
        vamp, noise_prior = Vamp(self.damping, self.max_iter, self.tol), self.noise_prior
        check_optional("slab_variance", self.slab_variance)
        Z = check_rows("Z", self.Z, len(y))
        if check_flag("standardize", self.standardize):
            Z = Z / np.where(np.ptp(Z, axis=0) > 0, Z.std(axis=0), 1)
        rotated = S.T @ Z
        # Rounding leaves a trace of any column that lies in the span of X and the intercept.
        rotated[:, np.linalg.norm(rotated, axis=0) <= 1e-12 * np.linalg.norm(Z, axis=0)] = 0
        names = Groups.from_labels(None, getattr(self.Z, "columns", range(Z.shape[1])))
        design = Design.build(
            rotated, S.T @ y, names, centre_x=False, centre_y=False, standardize=False
        )
        prior = hyperparameters(
            design,
            self.inclusion_prior,
            self.slab_variance,
            noise_std,
            learn_noise=noise_prior is None,
        )
        spectrum = Spectrum.of(design.X, design.y, design.freedom)
        whole = Splits.of(spectrum, np.empty((1, 0), dtype=int))  # X is already rotated away
        fit = vamp.fit(spectrum, whole, prior, check_noise_prior(noise_prior))
        projected = M.T @ Z
        return Projection(
            projected @ fit.coef[0],
            fit.variance[0] * projected @ projected.T,
            float(np.sqrt(fit.noise_variance[0])),
            fit.converged[0],
            fit.n_iter[0],
        )
