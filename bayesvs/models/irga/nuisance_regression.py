"""The general form of IRGA: a few coefficients of interest, and a nuisance to integrate out."""

from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import betaln, logit

from bayesvs._support.checks import (
    check_choice,
    check_number,
    check_optional,
)
from bayesvs._support.types import Array, Seed
from bayesvs.core.design import Design
from bayesvs.models.irga.gaussian_slab import check_slab_variance
from bayesvs.models.irga.nuisance import Nuisance, Projection, match_rows
from bayesvs.models.irga.rotation import rotation
from bayesvs.models.irga.subset_mixture import SubsetMixture
from bayesvs.models.irga.subsets import check_enumerable, half_log_determinants, subset_sums


class NuisanceRegression(SubsetMixture):
    """The posterior of β in y ~ N(Xβ + η, σ²I), with the nuisance η integrated out.

    This is Algorithm 1 of van den Boom, Reeves and Dunson, "Approximating posteriors with
    high-dimensional nuisance parameters via integrated rotated Gaussian approximation". Let M span
    the columns of X and S their complement. Sᵀy does not involve β, so the nuisance can learn from
    it that Mᵀη is about N(μ̂, Σ̂). What remains is small, and is solved exactly::

        Mᵀy − μ̂ ~ N(MᵀXβ, σ²I + Σ̂).                                                  (6)

    The nuisance is passed to `fit`. `as_published()` has ψ = 1, and neither intercept nor scaling.

    Parameters
    ----------
    prior : {"spike_slab", "gaussian", "g"}
        β_j ~ λ N(0, ψ) + (1 − λ) δ₀; β ~ N(0, ψI); or each column included with probability λ,
        and Zellner's N(0, gσ²(X_γᵀX_γ)⁻¹) on the included ones, as in (8). The g-prior excludes
        subsets of linearly dependent columns. Only "gaussian" takes more than 20 columns.
    inclusion_prior : float, array of shape (p,) or None
        λ. None integrates it out under a uniform prior.
    slab_variance : float, array of shape (p,) or None
        ψ, for the coefficients of the standardised columns if `standardize`. None lets a typical
        effect be as large as y, as Section 5.3 does.
    g : float or None
        None is the number of rows.
    noise_std : float or None
        None leaves σ to the nuisance, which estimates it from Sᵀy.
    fit_intercept, standardize : bool
        The intercept has a flat prior, and takes up the average of η.
    random_state : int, Generator or None
        For posterior draws only.

    Attributes
    ----------
    coef_, intercept_, noise_std_, n_iter_, converged_
        `predict` and `predict_interval` use these alone: they know nothing of a new row's η.
    coef_covariance_ : ndarray of shape (p, p)
    inclusion_probabilities_, inclusion_log_odds_ : ndarray of shape (p,)
        Except under the Gaussian prior.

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

    _keeps_rows: ClassVar[bool] = True
    _published: ClassVar[dict[str, Any]] = {
        "slab_variance": 1.0,
        "fit_intercept": False,
        "standardize": False,
    }

    def __init__(
        self,
        *,
        prior: str = "spike_slab",
        inclusion_prior: float | Array | None = 0.5,
        slab_variance: float | Array | None = None,
        g: float | None = None,
        noise_std: float | None = None,
        fit_intercept: bool = True,
        standardize: bool = True,
        random_state: Seed = None,
    ) -> None:
        self.prior = prior
        self.inclusion_prior = inclusion_prior
        self.slab_variance = slab_variance
        self.g = g
        self.noise_std = noise_std
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.random_state = random_state

    def fit(self, X: Any, y: Any, nuisance: Nuisance | None = None) -> Self:
        """Fit the columns of interest X, of shape (n, p).

        `nuisance` is a `SparseNuisance`, a `GaussianProcessNuisance`, or any object with the
        method of `Nuisance`. None ignores the nuisance: it sets η = 0.
        """
        design = self._prepare(X, y)
        n, p = design.X.shape
        if p > n:
            raise ValueError(
                f"X has {p} columns of interest; the limit is its {n} rows. Move the others into "
                "the nuisance, or use IRGA."
            )
        prior_precision, log_prior = self._prior(design)

        M, S = rotation(design.X, drop_mean=design.freedom < n)  # step 1
        projection = self._project(match_rows(nuisance, design), M, S, design)  # step 2
        noise = self.noise_std_**2
        R = M.T @ design.X  # step 3
        weighted = np.linalg.solve(noise * np.eye(len(R)) + projection.covariance, R)
        if self.prior == "g":  # this prior scales with σ, which only step 2 has settled
            prior_precision = prior_precision / noise
            log_prior = log_prior - subset_sums(np.full(p, np.log(noise) / 2))
        shift = weighted.T @ (M.T @ design.y - projection.mean)
        self._set_mixture(design, R.T @ weighted + prior_precision, shift, log_prior)
        advice = "The nuisance did not settle: raise its max_iter, or a SparseNuisance's damping."
        self._set_convergence(projection.n_iter, projection.converged, advice)
        return self

    def _prior(self, design: Design) -> tuple[Array, Any]:
        """Return the slabs' precision and each subset's log prior, as `subsets` defines them."""
        n, p = design.X.shape
        prior = check_choice("prior", self.prior, ["spike_slab", "gaussian", "g"])
        unused = "slab_variance" if prior == "g" else "g"
        if getattr(self, unused) is not None:
            raise ValueError(f"{unused} does not apply to prior={prior!r}; leave it None.")
        slab = check_slab_variance(design.by_column("slab_variance", self.slab_variance), p)
        slab = np.full(p, design.coef_scale**2) if slab is None else slab
        if prior == "gaussian":
            return np.diag(1 / slab), None

        check_enumerable(p, "X", 'Use prior="gaussian", or move columns into the nuisance.')
        varying = design.squared_norms > 0
        log_prior = subset_sums(np.where(varying, 0, -np.inf))
        if (inclusion := design.inclusion_prior(self.inclusion_prior)) is None:
            sizes = subset_sums(varying.astype(float))
            log_prior += betaln(1 + sizes, 1 + varying.sum() - sizes)
        else:
            log_prior += subset_sums(logit(inclusion))
        if prior == "spike_slab":
            return np.diag(1 / slab), log_prior - subset_sums(np.log(slab) / 2)
        precision = design.X.T @ design.X / (check_optional("g", self.g) or n)
        return precision, log_prior + half_log_determinants(precision[..., None])[:, 0]

    def _project(self, nuisance: Nuisance | None, M: Array, S: Any, design: Design) -> Projection:
        """Ask the nuisance for its projection, check the answer, and set `noise_std_`."""
        given, k = check_optional("noise_std", self.noise_std), M.shape[1]
        if given is None and S.shape[1] == 0:
            raise ValueError("X fits y exactly, which leaves no estimate of σ. Give noise_std.")
        if nuisance is None:
            residual = np.linalg.norm(S.T @ design.y) / np.sqrt(max(S.shape[1], 1))
            answer = Projection(np.zeros(k), np.zeros((k, k)), max(residual, design.noise_floor))
        elif hasattr(nuisance, "project"):
            answer = _check_projection(nuisance.project(M.copy(), S, design.y.copy(), given), k)
        else:
            raise TypeError(
                f"nuisance must have a method project, which {type(nuisance).__name__} lacks. "
                "For a matrix of covariates Z, pass SparseNuisance(Z)."
            )
        if given is None and answer.noise_std is None:
            raise ValueError("The nuisance returned no estimate of σ. Give noise_std.")
        self.noise_std_ = given or check_number("The nuisance's noise_std", answer.noise_std)
        return answer


def _check_projection(answer: Any, k: int) -> Projection:
    wanted = f"project must return a mean of shape ({k},) and a covariance of shape ({k}, {k})"
    if not (isinstance(answer, tuple | list) and 2 <= len(answer) <= len(Projection._fields)):
        raise ValueError(f"{wanted}, got {type(answer).__name__}.")
    mean, covariance = (np.asarray(array, dtype=float) for array in answer[:2])
    if (mean.shape, covariance.shape) != ((k,), (k, k)):
        raise ValueError(f"{wanted}, got {mean.shape} and {covariance.shape}.")
    if not (np.isfinite(mean).all() and np.isfinite(covariance).all()):
        raise ValueError("project returned NaN or infinity.")
    slack = 1e-6 * np.abs(covariance).max(initial=0)
    is_symmetric = np.allclose(covariance, covariance.T, atol=slack)
    if not is_symmetric or np.linalg.eigvalsh(covariance).min(initial=0) < -slack:
        raise ValueError("project must return a symmetric, positive semi-definite covariance.")
    return Projection(mean, covariance, *answer[2:])
