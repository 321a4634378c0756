"""The Gibbs sampler that serves as the reference in the IRGA paper."""

import math
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import expit

from bayesvs._support.checks import check_count, check_flag, check_generator
from bayesvs._support.progress import progress
from bayesvs._support.types import Array, Seed
from bayesvs.baselines.irga.gibbs_kernels import Sums, slide_window, sweeps
from bayesvs.core.base import Regressor
from bayesvs.core.design import Design
from bayesvs.models.irga.gaussian_slab import check_noise_prior, fewest_rows, hyperparameters


class Gibbs(Regressor):
    """Draw one coefficient at a time from its full conditional, spike included.

    The model is y ~ N(Xθ, σ²I) with θ_j ~ λ_j N(0, ψ_j) + (1 − λ_j) δ₀. The chain moves slowly
    between correlated columns, and has no test of convergence; `SpikeSlabMCMC` is the sampler for
    everyday use. `as_published()` has λ = 1/2, ψ = 1, 1/σ² ~ Ga(1, 1), 10,000 + 90,000 sweeps, and
    neither intercept nor scaling.

    Parameters
    ----------
    inclusion_prior, slab_variance : float, array of shape (p,) or None
    noise_std : float or None
        Each of these three that is None is first learned by variational Bayes.
    noise_prior : (shape, rate) or None
        If given while `noise_std` is None, σ is instead sampled under this gamma prior on 1/σ².
    doubled_noise : bool
        Draw 1/σ² with the rate b + RSS in place of b + RSS/2, which about doubles σ². This does
        not sample the posterior; it replays the reference behind the paper's Tables 1 and S2.
    start : array of shape (p,), optional
        The initial coefficients, by default zero.
    n_sweeps, burn_in : int
        The sweeps that are kept, and those discarded before them.
    fit_intercept, standardize : bool
    random_state : int, Generator or None
    verbose : bool

    Attributes
    ----------
    coef_, intercept_, inclusion_probabilities_, inclusion_log_odds_
        Averages of full conditionals (Rao–Blackwellised), so the log odds are finite even for a
        column that the chain always or never included.
    inclusion_frequencies_ : ndarray of shape (p,)
        The share of sweeps that included each column, which is the paper's estimate.
    frequency_errors_ : ndarray of shape (p,)
        Their standard errors by overlapping batch means, with batches of ⌊√n_sweeps⌋.
    noise_std_ : float
        The root of the average σ².

    References
    ----------
    As used by van den Boom, Reeves and Dunson, arXiv:1909.06753.

    Examples
    --------
    >>> from bayesvs.baselines import Gibbs
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = Gibbs(random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([0, 1, 2])
    """

    _published: ClassVar[dict[str, Any]] = {
        "inclusion_prior": 0.5,
        "slab_variance": 1.0,
        "noise_prior": (1.0, 1.0),
        "n_sweeps": 90_000,
        "burn_in": 10_000,
        "fit_intercept": False,
        "standardize": False,
    }

    def __init__(
        self,
        *,
        inclusion_prior: float | Array | None = None,
        slab_variance: float | Array | None = None,
        noise_std: float | None = None,
        noise_prior: tuple[float, float] | None = None,
        doubled_noise: bool = False,
        start: Array | None = None,
        n_sweeps: int = 9000,
        burn_in: int = 1000,
        fit_intercept: bool = True,
        standardize: bool = True,
        random_state: Seed = None,
        verbose: bool = False,
    ) -> None:
        self.inclusion_prior = inclusion_prior
        self.slab_variance = slab_variance
        self.noise_std = noise_std
        self.noise_prior = noise_prior
        self.doubled_noise = doubled_noise
        self.start = start
        self.n_sweeps = n_sweeps
        self.burn_in = burn_in
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: Any, y: Any) -> Self:
        """Run the chain."""
        kept = check_count("n_sweeps", self.n_sweeps, low=2)
        burn_in = check_count("burn_in", self.burn_in, low=0)
        design = self._prepare(X, y)
        chain, batch = _Chain(design, self), math.isqrt(kept)
        for first in range(0, burn_in, batch):
            chain.advance(min(batch, burn_in - first))
        chain.forget()

        previous = chain.advance(batch)
        counts = previous.sum(axis=0, dtype=float)
        window, window_sums = counts.copy(), np.array([counts, counts**2])
        for first in progress(range(batch, kept, batch), "batches", self.verbose):
            indicators = chain.advance(min(batch, kept - first))
            slide_window(indicators, previous, window, window_sums)
            counts += indicators.sum(axis=0, dtype=np.int32)
            previous = indicators

        sums = chain.sums
        self._set_coefficients(design, sums.mean / kept)
        with np.errstate(divide="ignore"):
            excluded = np.logaddexp(np.log(sums.excluded), sums.log_excluded)
            self.inclusion_log_odds_ = np.log(sums.included) - excluded
        self.inclusion_probabilities_ = expit(self.inclusion_log_odds_)
        self.inclusion_frequencies_ = counts / kept
        self.frequency_errors_ = _batch_means_errors(counts / kept, window_sums, batch, kept)
        self.noise_std_ = math.sqrt(chain.noise_sum / kept)
        return self


class _Chain:
    """The state of the sampler, and its sums since it last forgot them."""

    def __init__(self, design: Design, owner: Gibbs) -> None:
        check_flag("verbose", owner.verbose)
        weight = 1.0 if check_flag("doubled_noise", owner.doubled_noise) else 0.5
        noise_prior = check_noise_prior(owner.noise_prior)
        prior = hyperparameters(
            design,
            owner.inclusion_prior,
            owner.slab_variance,
            owner.noise_std,
            learn_noise=noise_prior is None,
        )
        law = (0.0, 0.0, 0.0)
        if prior.noise_variance is None:
            law = (noise_prior[0] + design.freedom / 2, noise_prior[1], weight)
        self.noise, self.rng = prior.noise_variance or 1.0, check_generator(owner.random_state)

        X, y = fewest_rows(design.X, design.y)
        coef = design.from_input_scale("start", 0 if owner.start is None else owner.start)
        log_odds = prior.log_odds(design)
        self.state = (X.T, design.squared_norms, y - X @ coef, coef, log_odds, prior.slab_variance)
        self.law, self.p = law, len(coef)
        self.forget()

    def forget(self) -> None:
        zeros = np.zeros((3, self.p))
        self.sums = Sums(zeros[0], zeros[1], np.full(self.p, -np.inf), zeros[2])
        self.noise_sum = 0.0

    def advance(self, count: int) -> Array:
        """Sweep `count` times, and return which columns each sweep included."""
        indicators = np.empty((count, self.p), dtype=np.int8)
        noises = sweeps(*self.state, self.noise, self.law, self.sums, indicators, self.rng)
        self.noise, self.noise_sum = noises[-1], self.noise_sum + noises.sum()
        return indicators


def _batch_means_errors(mean: Array, window_sums: Array, batch: int, draws: int) -> Array:
    """Return the standard error of a mean, from the sums of its windows' counts and squares."""
    windows = draws - batch + 1
    squares = window_sums[1] / batch**2 - 2 * mean * window_sums[0] / batch + windows * mean**2
    return np.sqrt(batch * squares.clip(0) / ((draws - batch) * windows))
