"""The exact posterior of the Gaussian spike-and-slab linear model, by Markov chain Monte Carlo."""

import itertools
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from bayesvs._support.checks import (
    check_count,
    check_flag,
    check_generator,
    check_inclusion_prior,
    check_number,
    check_optional,
)
from bayesvs._support.memory import require_memory
from bayesvs._support.progress import progress
from bayesvs._support.types import Array, Seed
from bayesvs.core.base import Regressor
from bayesvs.core.batch_means import Batches, standard_error
from bayesvs.core.posterior import PosteriorSelector
from bayesvs.models.sampler.chains import Chain, Sampler
from bayesvs.models.sampler.credible_sets import SetFinder
from bayesvs.models.sampler.kernels import NOISE, SHARE, SIZE, SLAB

_FIRST_BATCH, _FEWEST_SWEEPS = 20, 200
_EFFORT = 4e6  # over p, the default max_iter; over p², the sweeps that cost next to nothing
_BYTES = 600  # of batch sums and their copies, for each chain and column


class SpikeSlabMCMC(Regressor, PosteriorSelector):
    """Spike-and-slab linear regression by sampling, for columns or groups that may be correlated.

    For each column or group g, and noise ε ~ N(0, σ²I)::

        y = Xβ + ε,    β_g ~ w N(0, ψI) + (1 − w) δ₀.

    Unless they are given, w ~ Beta(1, √G) for G groups, σ is half-Cauchy on the scale of y, and ψ
    has the inverse-gamma prior worth one coefficient large enough to explain all of y. Each move
    takes one group out of the model and redraws its place among all groups, with β integrated out,
    so that the probability of an effect is shared among the columns that could carry it. The chains
    start far apart, and run until their Monte Carlo errors are within `tol`.

    Parameters
    ----------
    groups : labels, mapping from column name to label, or None
    inclusion_prior : float, array of shape (n_groups,) or None
        w. None samples it.
    slab_variance : float or None
        ψ, for the coefficients of the standardised columns if `standardize`. None samples it.
    noise_std : float or None
        σ. None samples it.
    always_include : names or positions of columns, optional
        Covariates to adjust for. They get a flat prior and are integrated out exactly.
    n_chains : int
        At least two, since convergence is judged by comparing them.
    fit_intercept, standardize : bool
        Fit an unpenalised intercept; scale each column to unit variance.
    max_iter : int or None
        The most sweeps of one chain; a sweep redraws every member of the model. None is
        4,000,000/p, but between 2,000 and 40,000.
    tol : float
        The largest Monte Carlo standard error of an inclusion probability that counts as converged.
        With few columns, where sweeps are cheap, the chains go on towards a tenth of it.
    random_state : int, Generator or None
    verbose : bool
        Show a progress bar.

    Attributes
    ----------
    coef_ : ndarray of shape (p,)
        The posterior mean.
    intercept_ : float
    inclusion_probabilities_, inclusion_mc_errors_ : ndarray of shape (p,)
        With their Monte Carlo standard errors. A constant column has probability 0, unless it
        shares a group; covariates have 1.
    group_inclusion_probabilities_, group_labels_ : ndarray of shape (n_groups,)
    chain_inclusion_probabilities_ : ndarray of shape (n_chains, p)
    noise_std_, slab_variance_, inclusion_prior_ : float
        Posterior medians of σ, ψ and w. For a given w, its mean over the groups.
    model_size_trace_, noise_std_trace_ : ndarray of shape (n_chains, n_draws)
        The number of groups in the model, and σ, at each sweep after the warm-up.
    n_iter_ : int
        The sweeps of each chain, of which about the first fifth were discarded.
    converged_ : bool
    """

    def __init__(
        self,
        *,
        groups: Any = None,
        inclusion_prior: float | Array | None = None,
        slab_variance: float | None = None,
        noise_std: float | None = None,
        always_include: Any = None,
        n_chains: int = 4,
        fit_intercept: bool = True,
        standardize: bool = True,
        max_iter: int | None = None,
        tol: float = 0.02,
        random_state: Seed = None,
        verbose: bool = False,
    ) -> None:
        self.groups = groups
        self.inclusion_prior = inclusion_prior
        self.slab_variance = slab_variance
        self.noise_std = noise_std
        self.always_include = always_include
        self.n_chains = n_chains
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: Any, y: Any) -> Self:
        """Sample the posterior for a dense X of shape (n, p) and y of shape (n,)."""
        n_chains = check_count("n_chains", self.n_chains, low=2)
        max_iter = None if self.max_iter is None else check_count("max_iter", self.max_iter)
        tol = check_number("tol", self.tol, closed=True)
        verbose = check_flag("verbose", self.verbose)
        slab_variance = check_optional("slab_variance", self.slab_variance)
        noise_std = check_optional("noise_std", self.noise_std)
        rng = check_generator(self.random_state)
        design = self._prepare(X, y)
        p, n_groups = design.X.shape[1], len(design.groups)
        inclusion_prior = check_inclusion_prior(self.inclusion_prior, n_groups)
        max_iter = max_iter or int(np.clip(_EFFORT / p, 2000, 40_000))
        require_memory(_BYTES * n_chains * p, f"Running {n_chains:,} chains on {p:,} columns")

        sampler = Sampler(design, inclusion_prior, slab_variance, noise_std, rng)
        chains = [sampler.start(number) for number in range(n_chains)]
        batches = Batches(min(_FIRST_BATCH, max_iter))
        for _ in progress(itertools.count(), "batches of sweeps", verbose, leave=False):
            batches.add(np.array([sampler.advance(chain, batches.length) for chain in chains]))
            inclusion = _inclusion(batches.means(), n_groups)
            errors = standard_error(inclusion)
            wanted = tol / 10 if batches.sweeps < _EFFORT / p**2 else tol
            is_done = batches.sweeps >= _FEWEST_SWEEPS and errors.max() <= wanted
            if is_done or batches.sweeps + batches.length > max_iter:
                break

        probability = inclusion.mean(axis=(0, 1)).clip(0, 1)
        self._set_coefficients(design, batches.means()[..., -p:].mean(axis=(0, 1)))
        self._set_inclusion(probability)
        self.inclusion_mc_errors_ = errors[design.groups.codes]
        by_chain = inclusion.mean(axis=0).clip(0, 1)[:, design.groups.codes]
        self.chain_inclusion_probabilities_ = np.where(self._always, 1.0, by_chain)
        self._set_traces(chains, batches.warm_up)
        self._draws = sampler.draws(chains, batches.warm_up)
        self._sets = SetFinder.build(design, self._draws, probability)
        converged = batches.sweeps >= _FEWEST_SWEEPS and errors.max() <= tol
        self._set_convergence(batches.sweeps, converged, self._advice(tol))
        return self

    def credible_sets(self, level: float = 0.95) -> list[Array]:
        """Return small disjoint sets, each of which holds an effect with probability ≥ `level`.

        A set begins with the most probable column not yet used, and grows by the columns that stand
        in for it most often in the draws, among those with an absolute correlation of at least 0.5
        with it. An effect that 100 such columns cannot pin down gets no set; nor do covariates.

        Returns
        -------
        list of ndarray
            The members of each set, the most probable first: group labels if there are groups,
            otherwise column names, or positions if X had no names.
        """
        check_is_fitted(self, "coef_")
        sets = self._sets.find(check_number("level", level, 0, 1))
        return [self.group_labels_[members] for members in sets]

    def _set_traces(self, chains: list[Chain], warm_up: int) -> None:
        states = np.array([np.vstack(chain.states)[warm_up:] for chain in chains])
        self.model_size_trace_ = states[..., SIZE].astype(int)
        self.noise_std_trace_ = np.sqrt(states[..., NOISE])
        self.noise_std_ = float(np.median(self.noise_std_trace_))
        self.slab_variance_ = float(np.median(states[..., SLAB]))
        self.inclusion_prior_ = float(np.median(states[..., SHARE]))

    def _advice(self, tol: float) -> str:
        worst = self.inclusion_mc_errors_.argmax()
        if (error := self.inclusion_mc_errors_[worst]) <= tol:
            return f"Chains of fewer than {_FEWEST_SWEEPS} sweeps cannot be judged. Raise max_iter."
        name = (self._names() if self.groups is None else self.group_labels_)[
            self._groups.codes[worst]
        ]
        by_chain = self.chain_inclusion_probabilities_[:, worst]
        return (
            f"The chains disagree: they give '{name}' inclusion probabilities from "
            f"{by_chain.min():.2f} to {by_chain.max():.2f}, with a Monte Carlo error of "
            f"{error:.2g} against tol={tol:g}. Raise max_iter."
        )

    def _summary_columns(self) -> dict[str, Any]:
        numbers = pd.array([None] * len(self._groups), dtype="Int64")
        for number, members in enumerate(self._sets.find(0.95), start=1):
            numbers[members] = number
        ours = {"mc_error": self.inclusion_mc_errors_, "credible_set": numbers[self._groups.codes]}
        return super()._summary_columns() | ours

    def _draw_coefficients(self, n: int, rng: np.random.Generator) -> Array:
        stored = self._draws.shape[0]
        return self._draws[rng.choice(stored, n, replace=n > stored)].toarray()

    def _draw_response(self, linear_predictor: Array, rng: np.random.Generator) -> Array:
        noise_std = rng.choice(self.noise_std_trace_.ravel(), linear_predictor.shape[-1])
        return rng.normal(linear_predictor, noise_std)

    def _quantile(self, probability: float) -> Array:
        draws, quantiles = self._draws.tocsc(), np.zeros(self.n_features_in_)
        tail = min(probability, 1 - probability) * draws.shape[0]
        often = np.flatnonzero(np.diff(draws.indptr) >= tail - 1)  # for the others, it is 0
        for columns in np.array_split(often, 1 + len(often) // 256):
            block = draws[:, columns].toarray()
            quantiles[columns] = np.quantile(block, probability, axis=0, method="inverted_cdf")
        return quantiles


def _inclusion(means: Array, n_groups: int) -> Array:
    """Blend two unbiased estimates of the inclusion probabilities, for each batch and chain.

    Summed conditionals are precise for a column that is seldom drawn, and treat rivals alike. The
    plain share of visits is the more precise for a column that is nearly always in the model.
    """
    conditional, visits = means[..., :n_groups], means[..., n_groups : 2 * n_groups]
    return conditional + visits.mean(axis=(0, 1)) ** 2 * (visits - conditional)
