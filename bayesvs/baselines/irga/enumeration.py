"""The exact spike-and-slab posterior of a few columns."""

from typing import Any, ClassVar, Self

import numpy as np

from bayesvs._support.types import Array, Seed
from bayesvs.models.irga.gaussian_slab import hyperparameters
from bayesvs.models.irga.subset_mixture import SubsetMixture
from bayesvs.models.irga.subsets import check_enumerable, subset_sums


class Enumeration(SubsetMixture):
    """Sum over all 2^p models, for at most 20 columns.

    The model is y ~ N(Xθ, σ²I) with θ_j ~ λ N(0, ψ) + (1 − λ) δ₀. The result is exact given λ, ψ
    and σ; any that is None is first estimated by variational Bayes, and then treated as known.
    `as_published()` has neither intercept nor scaling.

    Parameters
    ----------
    inclusion_prior, slab_variance : float, array of shape (p,) or None
        λ, and ψ for the coefficients of the standardised columns if `standardize`.
    noise_std : float or None
    fit_intercept, standardize : bool
    random_state : int, Generator or None
        For posterior draws only.

    Attributes
    ----------
    coef_, intercept_, inclusion_probabilities_, noise_std_
    inclusion_log_odds_ : ndarray of shape (p,)
        Accurate where a probability rounds to 1; −∞ for a constant column.
    coef_covariance_ : ndarray of shape (p, p)

    References
    ----------
    As used by van den Boom, Reeves and Dunson, arXiv:1909.06753.

    Examples
    --------
    >>> from bayesvs.baselines import Enumeration
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 8, 3, signal=2, random_state=0)
    >>> fit = Enumeration().fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([0, 1, 2])
    """

    _published: ClassVar[dict[str, Any]] = {"fit_intercept": False, "standardize": False}

    def __init__(
        self,
        *,
        inclusion_prior: float | Array | None = None,
        slab_variance: float | Array | None = None,
        noise_std: float | None = None,
        fit_intercept: bool = True,
        standardize: bool = True,
        random_state: Seed = None,
    ) -> None:
        self.inclusion_prior = inclusion_prior
        self.slab_variance = slab_variance
        self.noise_std = noise_std
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Weigh every subset of the columns of X."""
        design = self._prepare(X, y)
        check_enumerable(design.X.shape[1], "X", "Use SpikeSlabMCMC or IRGA.")
        prior = hyperparameters(
            design, self.inclusion_prior, self.slab_variance, self.noise_std, learn_noise=True
        )
        precision = design.X.T @ design.X / prior.noise_variance + np.diag(1 / prior.slab_variance)
        log_prior = subset_sums(prior.log_odds(design) - 0.5 * np.log(prior.slab_variance))
        self._set_mixture(
            design, precision, design.X.T @ design.y / prior.noise_variance, log_prior
        )
        self.noise_std_ = float(np.sqrt(prior.noise_variance))
        return self
