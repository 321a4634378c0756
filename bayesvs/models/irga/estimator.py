"""Variable selection by integrated rotated Gaussian approximation."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import expit

from bayesvs._support.checks import (
    check_choice,
    check_flag,
    check_generator,
    check_number,
    check_optional,
)
from bayesvs._support.threads import thread_count
from bayesvs._support.types import Array, Seed
from bayesvs.core.base import Regressor
from bayesvs.core.design import Design
from bayesvs.core.posterior import IndependentPosterior
from bayesvs.models.irga.copies import gather, overcounted, warn_of_copies
from bayesvs.models.irga.debiased_lasso import debiased_lasso
from bayesvs.models.irga.gaussian_slab import Hyperparameters, check_noise_prior, hyperparameters
from bayesvs.models.irga.rotation import NuisanceFits, Spectrum
from bayesvs.models.irga.screening import FEWEST_COLUMNS, screened
from bayesvs.models.irga.split_marginals import Marginals, split_marginals
from bayesvs.models.irga.splitting import partitions
from bayesvs.models.irga.vamp import Vamp

_REGROUPINGS = 3


class IRGA(Regressor, IndependentPosterior):
    """Spike-and-slab linear regression, a few columns at a time.

    The model is that of Section 3.2 in van den Boom, Reeves and Dunson, "Approximating posteriors
    with high-dimensional nuisance parameters via integrated rotated Gaussian approximation"::

        y ~ N(Aθ, σ²I),    θ_j ~ λ N(0, ψ) + (1 − λ) δ₀.

    The columns are shared out among small splits. For each split, Algorithm 1 rotates the data so
    that one part involves only the other columns, learns a Gaussian approximation of their effect
    from that part, and then sums over all subsets of the split's own columns exactly, as in (6).

    `as_published()` gives the paper's choices: λ = 1/2, ψ = 1, 1/σ² ~ Ga(1, 1), splits of ⌊log r⌋
    columns, at most 101 undamped passes, and no screening, regrouping, intercept or scaling.

    Parameters
    ----------
    inclusion_prior : float, array of shape (r,) or None
    slab_variance : float or None
        ψ, for the coefficients of the standardised columns if `standardize`.
    noise_std : float or None
        Each of these three that is None is first learned by variational Bayes.
    noise_prior : (shape, rate) or None
        If given while `noise_std` is None, each split instead estimates its own σ under this
        gamma prior on 1/σ², which is in the units of y (Section S5.3).
    split : {"sequential", "random", "belsley", "spectral"} or array of shape (r,)
        How to share out the columns (Section S9.2), or a label for each. "random" averages over
        ten permutations. "belsley" and "spectral" try to keep collinear columns together.
    split_size : int, "log" or None
        The most columns in a split, up to 20. None is 10, or n/4 if that is less; "log" is
        ⌊log r⌋. With a single split the posterior is exact.
    regroup : bool
        Where several splits credit one effect to highly correlated columns, move those into one
        split and fit again. If it cannot hold them all, the least likely are left out, with a
        warning. Labels given as `split` are never changed.
    screen : float in [0, 1)
        With over 500 columns, a split is solved only if one run of message passing over all columns
        gives one of its own a probability above this, or one is correlated with a likely column.
        The others keep that run's marginals. 0 solves every split, as does `noise_prior`.
    nuisance : {"vamp", "debiased_lasso"}
        How to approximate the other columns' effect: by vector approximate message passing
        (Section S5), or by the debiased lasso (Section S6), which needs independent columns.
    damping : float in [0, 1)
        The weight of the old message in the next, which rises while a split oscillates. 0 turns
        damping off. It does not move the fixed points.
    always_include : list of column names or positions, optional
        Covariates with a flat prior, which are projected out first.
    fit_intercept, standardize : bool
    max_iter : int
        The most passes for one split.
    tol : float
        A split stops when its message changes by this fraction of its length. The fraction
        shrinks in proportion where a learned σ is below 1% of the spread of y.
    random_state : int, Generator or None
        For the random and spectral splits, and for posterior draws.
    verbose : bool
    n_jobs : int or None
        Threads for the splits: None is one, and -1 is every core. The fit does not depend on it.

    Attributes
    ----------
    coef_ : ndarray of shape (r,)
        The posterior mean.
    intercept_ : float
    inclusion_probabilities_, inclusion_log_odds_ : ndarray of shape (r,)
        The log odds stay accurate where a probability rounds to 1. A constant column has −∞.
    slab_means_, slab_stds_ : ndarray of shape (r,)
        The moments given inclusion. Intervals and draws use independent Gaussians with these.
    noise_std_ : float
        With `noise_prior`, the average over columns of their split's estimate.
    split_labels_ : ndarray of shape (r,)
        The split of each column (for "random", in the first permutation); −1 if it has none.
    split_converged_ : ndarray of shape (r,)
        Whether each column's split converged. `converged_` says whether all did.
    n_iter_ : int
        The most passes that a split took.

    References
    ----------
    van den Boom, W., Reeves, G. and Dunson, D. B. Approximating posteriors with high-dimensional
    nuisance parameters via integrated rotated Gaussian approximation. arXiv:1909.06753.

    Examples
    --------
    >>> from bayesvs import IRGA
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = IRGA(random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([0, 1, 2])
    """

    _published: ClassVar[dict[str, Any]] = {
        "inclusion_prior": 0.5,
        "slab_variance": 1.0,
        "noise_prior": (1.0, 1.0),
        "split_size": "log",
        "damping": 0.0,
        "fit_intercept": False,
        "standardize": False,
        "max_iter": 101,
        "regroup": False,
        "screen": 0.0,
    }
    regroup, screen = False, 0.0  # for a pickled fit that does not say
    n_jobs: int | None = None

    def __init__(
        self,
        *,
        inclusion_prior: float | Array | None = None,
        slab_variance: float | None = None,
        noise_std: float | None = None,
        noise_prior: tuple[float, float] | None = None,
        split: str | Array = "sequential",
        split_size: int | str | None = None,
        regroup: bool = True,
        screen: float = 0.02,
        nuisance: str = "vamp",
        damping: float = 0.5,
        always_include: Any = None,
        fit_intercept: bool = True,
        standardize: bool = True,
        max_iter: int = 1000,
        tol: float = 1e-4,
        random_state: Seed = None,
        verbose: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        self.inclusion_prior = inclusion_prior
        self.slab_variance = slab_variance
        self.noise_std = noise_std
        self.noise_prior = noise_prior
        self.split = split
        self.split_size = split_size
        self.regroup = regroup
        self.screen = screen
        self.nuisance = nuisance
        self.damping = damping
        self.always_include = always_include
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.verbose = verbose
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any) -> Self:
        """Approximate the posterior of every column of X, of shape (n, r)."""
        self._nuisance_step()  # checks its arguments
        check_flag("verbose", self.verbose)
        check_number("screen", self.screen, 0, 1, closed=True)
        thread_count(self.n_jobs)
        rounds = _REGROUPINGS if check_flag("regroup", self.regroup) else 0
        check_optional("slab_variance", self.slab_variance)
        design, rng = self._prepare(X, y), check_generator(self.random_state)
        varying = design.squared_norms > 0
        labels = partitions(design.X, varying, self.split, self.split_size, rng)
        room = max(np.bincount(labels[0]).max(initial=0), 2)
        labels = [_spread(each, varying, -1) for each in labels]
        prior = hyperparameters(
            design,
            self.inclusion_prior,
            self.slab_variance,
            self.noise_std,
            learn_noise=self.noise_prior is None,
            n_jobs=self.n_jobs,
        )

        for left in range(rounds if isinstance(self.split, str) else 0, -1, -1):
            used = labels[0] >= 0
            marginals = self._marginals(design, labels, prior)
            noise = marginals.noise_variance if used.any() else prior.noise_variance
            self.noise_std_ = float(np.sqrt(noise).mean()) if noise is not None else design.y_scale
            log_odds = _spread(marginals.log_odds, used, -np.inf)
            coef = _spread(marginals.mean, used, 0.0)
            doubled = overcounted(design, coef, log_odds, self.noise_std_)
            doubled = [each for each in doubled if any(np.ptp(split[each]) for split in labels)]
            if not (doubled and left):
                break
            labels = [gather(each, doubled, room) for each in labels]

        self._set_marginals(design, used, marginals)
        warn_of_copies(design, self._names(), log_odds, doubled, np.flatnonzero(varying & ~used))
        self.split_labels_ = labels[0]
        self.split_converged_ = _spread(marginals.converged, used, True)
        failed = np.unique(self.split_labels_[~self.split_converged_])
        advice = (
            f"{len(failed)} of {len(np.unique(labels[0][used]))} splits did not settle; "
            "split_converged_ is False for their columns. Raise damping or max_iter, or use "
            "SpikeSlabMCMC."
        )
        self._set_convergence(int(marginals.n_iter.max(initial=1)), not failed.size, advice)
        return self

    def _marginals(self, design: Design, labels: list[Array], prior: Hyperparameters) -> Marginals:
        """Run Algorithm 1 for each partition, without the columns that are labelled −1."""
        used, fineness = labels[0] >= 0, 1.0
        if self.noise_std is None and self.noise_prior is None:  # a huge effect dwarfs the changes
            fineness = min(100 * np.sqrt(prior.noise_variance) / design.y_scale, 1.0)
        spectrum = Spectrum.of(
            design.X if used.all() else design.X[:, used], design.y, design.freedom
        )
        prior = Hyperparameters(
            prior.inclusion[used], prior.slab_variance[used], prior.noise_variance
        )
        screen, is_wide = None, used.sum() > FEWEST_COLUMNS
        if self.screen and is_wide and self.nuisance == "vamp" and prior.noise_variance is not None:
            vamp = Vamp(self.damping, self.max_iter, fineness * self.tol)
            screen = screened(spectrum, prior, vamp, self.screen)
        labels, step = [each[used] for each in labels], self._nuisance_step(fineness)
        return split_marginals(spectrum, labels, prior, step, self.verbose, self.n_jobs, screen)

    def _nuisance_step(self, fineness: float = 1.0) -> Callable[..., NuisanceFits]:
        """Return step 2, as a function of the spectrum, the splits and the hyperparameters.

        `fineness` multiplies the tolerance of a step that iterates.
        """
        vamp = Vamp(self.damping, self.max_iter, self.tol)
        steps: dict[str, Callable[..., NuisanceFits]] = {
            "vamp": replace(vamp, tol=fineness * vamp.tol).fit,
            "debiased_lasso": debiased_lasso,
        }
        step = steps[check_choice("nuisance", self.nuisance, steps)]
        return partial(step, noise_prior=check_noise_prior(self.noise_prior))

    def _set_marginals(self, design: Design, varying: Array, marginals: Marginals) -> None:
        self._set_coefficients(design, _spread(marginals.mean, varying, 0.0))
        log_odds = _spread(marginals.log_odds, varying, -np.inf)
        self._set_inclusion(expit(log_odds))
        self.inclusion_log_odds_ = np.where(self._always, np.inf, log_odds)
        inclusion = np.maximum(expit(marginals.log_odds), 1e-300)
        mean = marginals.mean / inclusion
        variance = marginals.variance / inclusion - expit(-marginals.log_odds) * mean**2
        self.slab_means_ = design.to_input_scale(_spread(mean, varying, 0.0))
        self.slab_stds_ = design.to_input_scale(_spread(np.sqrt(variance.clip(0)), varying, 0.0))

    def _summary_columns(self) -> dict[str, Array]:
        extra = {"log_odds": self.inclusion_log_odds_, "converged": self.split_converged_}
        return super()._summary_columns() | extra


def _spread(values: Array, varying: Array, fill: Any) -> Array:
    """Return the values at the varying columns, and `fill` at the others."""
    spread = np.full(len(varying), fill)
    spread[varying] = values
    return spread
