"""Metropolis sampling of a Gaussian-process nuisance."""

import math
import warnings
from typing import Any, ClassVar, Self

import numpy as np
from scipy import linalg
from sklearn.exceptions import ConvergenceWarning

from bayesvs._support.checks import check_count, check_generator, check_number
from bayesvs._support.types import Array, Seed
from bayesvs.core.base import Regressor
from bayesvs.models.irga.gaussian_process import GaussianProcessNuisance
from bayesvs.models.irga.nuisance import match_rows

_FEWEST_MOVES = 100


class GaussianProcessMetropolis(Regressor):
    """The reference for y ~ N(Xβ + g(F), σ²I), with β ~ N(0, ψI) and F a Gaussian process.

    β is integrated out. The chain starts at F = 0 and proposes √(1 − s²) F + s F′, where F′ is a
    draw from the prior, so only the likelihood decides acceptance. The posterior of β is the
    average of its Gaussian conditionals. There is neither intercept nor scaling.

    `as_published()` is Section 5.1 of the IRGA paper: ψ = 16, s = 1, and 10,000 + 90,000 steps.

    Parameters
    ----------
    slab_variance, noise_std : float
        ψ and σ.
    step : float in (0, 1]
        s. A smaller step is accepted more often.
    n_steps, burn_in : int
        The steps that are kept, and those discarded before them.
    random_state : int, Generator or None

    Attributes
    ----------
    coef_, coef_covariance_ : the posterior mean and covariance
    conditional_means_ : ndarray of shape (n_steps, p)
    conditional_covariance_ : ndarray of shape (p, p)
        β given F is Gaussian with these, at each step.
    acceptance_rate_ : float
    converged_ : bool
        False if the chain moved fewer than 100 times.

    References
    ----------
    As used by van den Boom, Reeves and Dunson, arXiv:1909.06753.

    Examples
    --------
    >>> import numpy as np
    >>> from bayesvs import GaussianProcessNuisance
    >>> from bayesvs.baselines import GaussianProcessMetropolis
    >>> from bayesvs.datasets import make_squared_process
    >>> from sklearn.gaussian_process.kernels import RBF
    >>> data = make_squared_process(random_state=0)
    >>> process = GaussianProcessNuisance(data.X[:, 0], RBF(2.0), link=np.square)
    >>> chain = GaussianProcessMetropolis(n_steps=500, burn_in=100, random_state=0)
    >>> chain.fit(data.X, data.y, process).coef_.shape
    (3,)
    """

    fit_intercept = standardize = False
    _keeps_rows: ClassVar[bool] = True
    _published: ClassVar[dict[str, Any]] = {
        "slab_variance": 16.0,
        "step": 1.0,
        "n_steps": 90_000,
        "burn_in": 10_000,
    }

    def __init__(
        self,
        *,
        slab_variance: float = 1.0,
        noise_std: float = 1.0,
        step: float = 0.3,
        n_steps: int = 18_000,
        burn_in: int = 2000,
        random_state: Seed = None,
    ) -> None:
        self.slab_variance = slab_variance
        self.noise_std = noise_std
        self.step = step
        self.n_steps = n_steps
        self.burn_in = burn_in
        self.random_state = random_state

    def fit(self, X: Any, y: Any, nuisance: GaussianProcessNuisance | None = None) -> Self:
        """Sample the process that `nuisance` describes. Without one, η = 0 and nothing is drawn."""
        slab = check_number("slab_variance", self.slab_variance)
        self.noise_std_ = check_number("noise_std", self.noise_std)
        design = self._prepare(X, y)
        nuisance = match_rows(nuisance, design)
        precision = design.X.T @ design.X / self.noise_std_**2 + np.eye(design.X.shape[1]) / slab
        covariance = linalg.pinvh(precision)
        gain = covariance @ design.X.T / self.noise_std_**2

        def conditional(eta: Array | float) -> tuple[Array, float]:
            """Return the mean of β given η, and the log likelihood of η."""
            mean = gain @ (target := design.y - eta)
            return mean, -0.5 * target @ (target - design.X @ mean) / self.noise_std_**2

        if nuisance is None:
            means, self.acceptance_rate_ = conditional(0)[0][None], 1.0
        else:
            means, self.acceptance_rate_ = self._sample(nuisance, conditional, len(design.y))
        self.conditional_means_, self.conditional_covariance_ = means, covariance
        self.coef_covariance_ = covariance + np.cov(means.T, bias=True)
        self._set_coefficients(design, means.mean(axis=0))
        moves = round(self.acceptance_rate_ * len(means))
        self.converged_ = nuisance is None or moves >= _FEWEST_MOVES
        if not self.converged_:
            message = f"The chain moved only {moves} times. Lower step, or raise n_steps."
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        return self

    def _sample(
        self, nuisance: GaussianProcessNuisance, conditional: Any, n: int
    ) -> tuple[Array, float]:
        step = check_number("step", check_number("step", self.step), 0, 1, closed=True)
        kept = check_count("n_steps", self.n_steps)
        burn_in = check_count("burn_in", self.burn_in, 0)
        root, rng = nuisance.prior_root(n), check_generator(self.random_state)
        F = np.zeros(n)
        mean, log_likelihood = conditional(nuisance.transform(F))
        means, moves = np.empty((kept, len(mean))), 0
        for k in range(-burn_in, kept):
            proposal = math.sqrt(1 - step**2) * F + root @ rng.normal(0, step, root.shape[1])
            proposed = conditional(nuisance.transform(proposal))
            if proposed[1] - log_likelihood > -rng.exponential():
                F, (mean, log_likelihood), moves = proposal, proposed, moves + (k >= 0)
            means[max(k, 0)] = mean
        return means, moves / kept
