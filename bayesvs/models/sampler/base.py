"""What the sampling estimators share: running the chains, judging them, and using their draws."""

import itertools
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils.validation import check_is_fitted

from bayesvs._support.checks import (
    check_count,
    check_flag,
    check_generator,
    check_number,
    check_optional,
)
from bayesvs._support.memory import require_memory
from bayesvs._support.progress import progress
from bayesvs._support.threads import map_threads, thread_count
from bayesvs._support.types import Array, Seed
from bayesvs.core.batch_means import Batches, standard_error
from bayesvs.core.compact_columns import stays_compact
from bayesvs.core.design import Design
from bayesvs.core.observations import Observations
from bayesvs.core.posterior import PosteriorSelector
from bayesvs.models.sampler.chains import Chain, Priors, Sampler, Sums
from bayesvs.models.sampler.credible_sets import SetFinder
from bayesvs.models.sampler.kernels import SHARE, SIZE, SLAB
from bayesvs.models.sampler.likelihoods import Likelihood
from bayesvs.models.sampler.weighted_chains import WeightedSampler

_FIRST_BATCH, _FEWEST_SWEEPS = 20, 200
_EFFORT = 4e6  # over p, the default max_iter; over a sweep's cost, the sweeps that are nearly free
_BYTES = 600  # of batch sums and their copies, for each chain and column


class SpikeSlabSampler(PosteriorSelector):
    """A selector that samples a spike-and-slab posterior. See `SpikeSlabMCMC` for the arguments."""

    #: One for each stored draw, unless the intercept was integrated out.
    _intercepts: Array | None = None
    n_jobs: int | None = None  # for older pickles

    _keeps_rows: ClassVar[bool] = True

    def __init__(
        self,
        *,
        groups: Any = None,
        inclusion_prior: float | Array | None = None,
        slab_variance: float | None = None,
        always_include: Any = None,
        n_chains: int = 4,
        fit_intercept: bool = True,
        standardize: bool = True,
        max_iter: int | None = None,
        tol: float = 0.02,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool = False,
    ) -> None:
        self.groups = groups
        self.inclusion_prior = inclusion_prior
        self.slab_variance = slab_variance
        self.always_include = always_include
        self.n_chains = n_chains
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.max_iter = max_iter
        self.tol = tol
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def credible_sets(self, level: float = 0.95) -> list[Array]:
        """Return small disjoint sets, each of which holds an effect with probability ≥ `level`.

        A set begins with the most probable column not yet used, and grows by the columns that stand
        in for it most often in the draws, among those with an absolute correlation of at least 0.5
        with it. An effect that 100 such columns cannot pin down gets no set, where near copies of
        the first count as one; nor do covariates.

        Returns
        -------
        list of ndarray
            The members of each set, the most probable first: group labels if there are groups,
            otherwise column names, or positions if X had no names.
        """
        check_is_fitted(self, "coef_")
        sets = self._sets.find(check_number("level", level, 0, 1))
        return [self.group_labels_[members] for members in sets]

    def _design(self, data: Observations, *, centre_y: bool) -> Design:
        return super()._design(_merge_repeats(data), centre_y=centre_y)

    def _sample_weighted(self, design: Design, likelihood: Likelihood) -> Array:
        """Fit a likelihood that is not Gaussian. Return the states, as `_sample` does."""
        covariates = np.bincount(self._groups.codes, self._always) > 0
        given = likelihood, covariates, self.fit_intercept
        return self._sample(design, lambda priors: WeightedSampler(design, priors, *given))

    def _sample(self, design: Design, make_sampler: Callable[[Priors], Sampler]) -> Array:
        """Run the chains and store the fit. Return their states, (n_chains, n_draws, entries)."""
        p, n_groups = design.X.shape[1], len(design.groups)
        n_chains = check_count("n_chains", self.n_chains, low=2)
        max_iter = int(np.clip(_EFFORT / p, 2000, 40_000))
        max_iter = check_count("max_iter", max_iter if self.max_iter is None else self.max_iter)
        tol = check_number("tol", self.tol, closed=True)
        verbose, threads = check_flag("verbose", self.verbose), thread_count(self.n_jobs)
        inclusion_prior = design.inclusion_prior(self.inclusion_prior)
        priors = Priors(inclusion_prior, check_optional("slab_variance", self.slab_variance))
        require_memory(_BYTES * n_chains * p, f"Running {n_chains:,} chains on {p:,} columns")
        seeds = check_generator(self.random_state).integers(2**63, size=n_chains)

        sampler = make_sampler(priors)
        rngs = [np.random.default_rng(seed) for seed in seeds]
        chains = map_threads(lambda k: sampler.start(k, rngs[k]), range(n_chains), threads)
        batches = Batches(min(_FIRST_BATCH, max_iter))
        for _ in progress(itertools.count(), "batches of sweeps", verbose, leave=False):
            sampler.adapt(chains)
            sums = map_threads(lambda c: sampler.advance(c, batches.length), chains, threads)
            batches.add(np.array(sums))
            is_last = batches.sweeps + batches.length > max_iter
            if batches.sweeps < _FEWEST_SWEEPS and not is_last:
                continue
            means = sampler.split(batches.means())
            inclusion = _inclusion(means)[..., :n_groups]
            errors = standard_error(inclusion)
            wanted = tol / 10 if batches.sweeps * sampler.sweep_cost < _EFFORT else tol
            if is_last or errors.max() <= wanted:
                break

        probability = inclusion.mean(axis=(0, 1)).clip(0, 1)
        self._set_inclusion(probability)
        self.inclusion_mc_errors_ = errors[design.groups.codes]
        by_chain = inclusion.mean(axis=0).clip(0, 1)[:, design.groups.codes]
        self.chain_inclusion_probabilities_ = np.where(self._always, 1.0, by_chain)
        self._set_draws(design, sampler.draws(chains, batches.warm_up), probability)
        states = self._set_traces(chains, batches.warm_up)
        coef = means.coef.mean(axis=(0, 1))  # the intercept is last, if it was sampled
        self._set_coefficients(design, coef[:p], coef[p:].sum())
        converged = batches.sweeps >= _FEWEST_SWEEPS and errors.max() <= tol
        self._set_convergence(batches.sweeps, converged, self._advice(tol))
        return states

    def _set_draws(self, design: Design, draws: sparse.csr_array, probability: Array) -> None:
        self._draws, self._intercepts = draws, None
        if draws.shape[1] > self.n_features_in_:
            self._draws, at_means = draws[:, :-1], draws[:, -1:].toarray().ravel()
            self._intercepts = design.y_mean + at_means - self._draws @ self._x_mean
        selected = self._draws.multiply(~self._always).tocsr()
        selected.eliminate_zeros()
        self._sets = SetFinder.build(design, selected, probability)

    def _set_traces(self, chains: list[Chain], warm_up: int) -> Array:
        states = np.array([np.vstack(chain.states)[warm_up:] for chain in chains])
        self.model_size_trace_ = states[..., SIZE].astype(int)
        self.slab_variance_ = float(np.median(states[..., SLAB]))
        self.inclusion_prior_ = float(np.median(states[..., SHARE]))
        return states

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

    def _pick(self, n: int, rng: np.random.Generator) -> Array:
        """Return the numbers of n stored draws."""
        stored = self._draws.shape[0]
        return rng.choice(stored, n, replace=n > stored)

    def _draw_coefficients(self, n: int, rng: np.random.Generator) -> Array:
        return self._draws[self._pick(n, rng)].toarray()

    def _draw_models(self, rng: np.random.Generator) -> tuple[Any, Array]:
        if self._intercepts is None:
            return super()._draw_models(rng)
        picked = np.concatenate(list(self._blocks(self._pick, rng)))
        return self._draws[picked], self._intercepts[picked]

    def _quantile(self, probability: float) -> Array:
        draws, quantiles = self._draws.tocsc(), np.zeros(self.n_features_in_)
        tail = min(probability, 1 - probability) * draws.shape[0]
        often = np.flatnonzero(np.diff(draws.indptr) >= tail - 1)  # for the others, it is 0
        for columns in np.array_split(often, 1 + len(often) // 256):
            block = draws[:, columns].toarray()
            quantiles[columns] = np.quantile(block, probability, axis=0, method="inverted_cdf")
        return quantiles


def _merge_repeats(data: Observations) -> Observations:
    """Merge equal rows by adding their weights, and put the rows in an order of their own.

    One seed then gives the same draws whether a row is weighted or repeated. A compact X is left
    as it is, since that would copy it.
    """
    X, y, offset = data.X, data.y, data.offset
    if stays_compact(X) or (data.weights is None and len(pd.unique(y)) == len(y)):
        return data
    mixing = np.random.default_rng(0).random(X.shape[1])
    X = sparse.csr_array(X).sorted_indices() if sparse.issparse(X) else X
    key = X @ mixing if sparse.issparse(X) else np.einsum("ij,j->i", X, mixing)
    if data.weights is None and len(pd.unique(key)) == len(y):
        return data
    order = np.lexsort([key, offset, y])
    X, y, offset = X[order], y[order], offset[order]
    differs = ((X[1:] != X[:-1]).sum(axis=1) > 0) | (np.diff(y) != 0) | (np.diff(offset) != 0)
    first = np.flatnonzero(np.append(True, differs))
    weights = np.ones(len(y)) if data.weights is None else data.weights[order]
    return Observations(X[first], y[first], np.add.reduceat(weights, first), offset[first], None)


def _inclusion(means: Sums) -> Array:
    """Blend two unbiased estimates of the inclusion probabilities, for each batch and chain.

    Summed conditionals are precise for a column that is seldom drawn, and treat rivals alike. The
    plain share of visits is the more precise for a column that is nearly always in the model.
    """
    conditional, visits, _ = means
    return conditional + visits.mean(axis=(0, 1)) ** 2 * (visits - conditional)
