"""The posterior that GSVB approximates, by Markov chain Monte Carlo."""

import itertools
from collections.abc import Iterator
from typing import Any, ClassVar, Self

import numpy as np
from scipy import sparse
from scipy.special import logit
from sklearn.utils import Tags

from bayesvs._support.checks import (
    check_count,
    check_generator,
    check_number,
)
from bayesvs._support.types import Array, Seed
from bayesvs.baselines.gsvb.mcmc_kernels import Target, sample
from bayesvs.core.base import Regressor
from bayesvs.core.batch_means import Batches, standard_error
from bayesvs.core.design import Design
from bayesvs.core.families import BINOMIAL, GAUSSIAN, POISSON, Classifier, CountRegressor, Family
from bayesvs.core.marginal_sets import MarginalSets
from bayesvs.models.gsvb.blocks import corners, gram_spectra
from bayesvs.models.lasso.group_lasso import GroupLassoSolver

_BLOCK = 100  # sweeps in a call of the kernel, and in the first batches
_FEWEST_SWEEPS = 1000
_STARTS = [0.2, 0.1]  # a chain for each of these fractions of the largest group-lasso penalty
_NOISE_PRIOR = 1e-3


class _GroupSampler(MarginalSets):
    _family: ClassVar[Family] = GAUSSIAN
    fit_intercept = standardize = False

    def __init__(
        self,
        *,
        groups: Any = None,
        slab_rate: float = 1.0,
        inclusion_prior: float | Array | str = "1/(p+1)",
        max_iter: int = 50_000,
        tol: float = 0.05,
        random_state: Seed = None,
    ) -> None:
        self.groups = groups
        self.slab_rate = slab_rate
        self.inclusion_prior = inclusion_prior
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Run the chains until their Monte Carlo error is within `tol`."""
        max_iter = check_count("max_iter", self.max_iter)
        tol = check_number("tol", self.tol, closed=True)
        design = self._prepare(X, y)
        chains = self._chains(design)
        history: list[list[sparse.csr_array]] = []
        batches, error = Batches(_BLOCK), np.inf
        while batches.sweeps < max_iter and (error > tol or batches.sweeps < _FEWEST_SWEEPS):
            blocks = [[next(chain) for chain in chains] for _ in range(batches.length // _BLOCK)]
            history += blocks
            batches.add(np.array([_sums(sparse.vstack(own)) for own in zip(*blocks, strict=True)]))
            error = _monte_carlo_error(batches.means())

        kept = sparse.vstack([b for blocks in history[batches.warm_up // _BLOCK :] for b in blocks])
        inclusion, mean, _ = _sums(kept) / kept.shape[0]
        self._set_coefficients(design, mean)
        self._set_inclusion(inclusion[design.groups.offsets[:-1]])
        self._draws = sparse.csc_array(kept)[:, np.argsort(design.groups.order)]
        self.mc_error_ = error
        if self._family is GAUSSIAN:
            fitted = kept[:: max(kept.shape[0] // 200, 1)] @ design.X.T
            self.noise_std_ = float(np.sqrt(np.mean((design.y - fitted) ** 2)))
        advice = f"Its Monte Carlo error is {error:.2g}, against tol={tol:g}. Raise max_iter."
        self._set_convergence(batches.sweeps, error <= tol, advice)
        return self

    def _chains(self, design: Design) -> list[Iterator[sparse.csr_array]]:
        groups, rng = design.groups, check_generator(self.random_state)
        prior = design.inclusion_prior(self.inclusion_prior)
        if prior is None:
            raise ValueError("inclusion_prior must be given: this sampler does not learn it.")
        target = Target(
            [GAUSSIAN, BINOMIAL, POISSON].index(self._family),
            design.X.T,
            design.y,
            groups.offsets,
            corners(groups.sizes),
            logit(prior),
            check_number("slab_rate", self.slab_rate),
            _NOISE_PRIOR,
        )
        solver = GroupLassoSolver(design.X, design.y, groups.offsets, family=self._family)
        starts = solver.path(solver.largest_penalty() * np.array(_STARTS), 1e-3, 100).coef
        return [self._chain(design, target, start, rng) for start in starts]

    def _chain(
        self, design: Design, target: Target, coef: Array, rng: np.random.Generator
    ) -> Iterator[sparse.csr_array]:
        """Yield blocks of draws. The proposals' curvature is tuned on the first, and then fixed."""
        draws = np.tile(coef, (_BLOCK, 1))
        for done in itertools.count():
            if done < 2:
                fitted = self._family.mean(design.X @ draws[_BLOCK // 2 :].mean(axis=0))
                spectra = gram_spectra(design, self._family.curvature(fitted))
            sample(target, spectra, coef, design.X @ coef, draws, rng)
            yield sparse.csr_array(draws)

    def _draw_coefficients(self, n: int, rng: np.random.Generator) -> Array:
        return self._draws[rng.integers(self._draws.shape[0], size=n)].toarray()

    def _slab_draws(self) -> list[Array]:
        return np.split(self._draws.data, self._draws.indptr[1:-1])

    def _quantile(self, probability: float) -> Array:
        quantiles, count = np.zeros(self.n_features_in_), self._draws.shape[0]
        for j, values in enumerate(self._slab_draws()):
            if len(values) >= count * min(probability, 1 - probability):
                quantiles[j] = np.quantile(np.pad(values, (0, count - len(values))), probability)
        return quantiles

    def _slab_interval(self, mass: Array) -> tuple[Array, Array]:
        ends = np.zeros((2, self.n_features_in_))
        for j, values in enumerate(self._slab_draws()):
            if len(values) and mass[j] > 0:
                ends[:, j] = np.quantile(values, [(1 - mass[j]) / 2, (1 + mass[j]) / 2])
        return ends[0], ends[1]


def _sums(draws: Any) -> Array:
    """Return each column's number of inclusions, sum and sum of squares."""
    terms = [np.ones(draws.nnz), draws.data, draws.data**2]
    return np.array([np.bincount(draws.indices, term, draws.shape[1]) for term in terms])


def _monte_carlo_error(means: Array) -> float:
    """Return the largest error of a probability, or that of the mean relative to the spread."""
    _, mean, square = means.mean(axis=(0, 1))
    inclusion_error, mean_error, _ = standard_error(means)
    spread = np.sum(square - mean**2)
    relative = np.sqrt(mean_error @ mean_error / spread) if spread > 0 else float(mean.any())
    return float(max(inclusion_error.max(), relative))


class GroupMCMC(Regressor, _GroupSampler):
    """Draws from the posterior (3) of Komodromos et al., which `GSVB.as_published()` approximates.

    There is neither intercept nor scaling, and τ² ~ Γ⁻¹(0.001, 0.001). Unlike the paper's
    Algorithm 2, a move redraws a group's indicator and coefficients together, so that far fewer
    sweeps suffice. Two chains start from two group-lasso fits; the first fifth of each is dropped.

    Parameters
    ----------
    groups, slab_rate, inclusion_prior
        As in `GSVB`, but never learned.
    max_iter : int
        Stop at the end of the first batch that makes each chain this long.
    tol : float
        The Monte Carlo error to reach, by batch means: that of every inclusion probability, and
        the length of that of `coef_` relative to the length of the posterior standard deviations.
    random_state : int, Generator or None

    Attributes
    ----------
    coef_, inclusion_probabilities_ : ndarray of shape (p,)
    group_labels_, group_inclusion_probabilities_ : ndarray of shape (n_groups,)
    noise_std_, mc_error_ : float
    n_iter_ : int
        The sweeps of each chain.
    converged_ : bool

    References
    ----------
    As used by Komodromos, Ray, Evangelou and Filippi, arXiv:2309.10378.

    Examples
    --------
    >>> from bayesvs.baselines import GroupMCMC
    >>> from bayesvs.datasets import make_group_regression
    >>> data = make_group_regression(300, 30, m=3, s=1, random_state=0)
    >>> fit = GroupMCMC(groups=data.groups, random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([ 9, 10, 11])
    """


class GroupMCMCClassifier(Classifier, _GroupSampler):
    """`GroupMCMC` with the logistic likelihood; `predict_interval` is for the probability.

    References
    ----------
    As used by Komodromos, Ray, Evangelou and Filippi, arXiv:2309.10378.

    Examples
    --------
    >>> from bayesvs.baselines import GroupMCMCClassifier
    >>> from bayesvs.datasets import make_group_regression
    >>> data = make_group_regression(300, 30, m=3, s=1, family="binomial", random_state=0)
    >>> fit = GroupMCMCClassifier(groups=data.groups, random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([ 9, 10, 11])
    """

    def _draw_response(self, linear_predictor: Array, rng: np.random.Generator) -> Array:
        return BINOMIAL.mean(linear_predictor)


class GroupMCMCPoisson(CountRegressor, _GroupSampler):
    """`GroupMCMC` with the Poisson likelihood, at unit exposure.

    References
    ----------
    As used by Komodromos, Ray, Evangelou and Filippi, arXiv:2309.10378.

    Examples
    --------
    >>> from bayesvs.baselines import GroupMCMCPoisson
    >>> from bayesvs.datasets import make_group_regression
    >>> data = make_group_regression(300, 30, m=3, s=1, family="poisson", random_state=0)
    >>> fit = GroupMCMCPoisson(groups=data.groups, random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([ 9, 10, 11])
    """

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True  # scikit-learn's check needs an intercept
        return tags

    def _draw_response(self, linear_predictor: Array, rng: np.random.Generator) -> Array:
        return rng.poisson(POISSON.mean(linear_predictor))
