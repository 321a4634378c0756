"""The Bayesian group lasso with a spike at zero."""

from typing import Any, ClassVar, Self

import numpy as np
from sklearn.utils import gen_batches
from sklearn.utils.validation import check_is_fitted

from bayesvs._support.checks import check_count, check_generator, check_optional
from bayesvs._support.memory import require_memory
from bayesvs._support.progress import progress
from bayesvs._support.types import Array, Seed
from bayesvs.baselines.orthonormal_path import orthonormalize
from bayesvs.baselines.vgpencr.kernels import bglss_sweeps
from bayesvs.core.base import Regressor
from bayesvs.core.design import Design

_ROUND = 100  # sweeps


class BGLSS(Regressor):
    """The Gibbs sampler of Xu and Ghosh (2015), set up as in the R package MBSGS 1.2.0.

    On centred, unscaled data::

        β_g ~ π δ₀ + (1 − π) N(0, σ² t_g I),    t_g ~ Gamma((p_g + 1)/2, λ²/2),    π ~ U(0, 1).

    The estimate is the posterior median of each coefficient, which is sparse, and a group is
    selected if any of its medians is not zero.

    Parameters
    ----------
    groups : array-like of shape (p,) or mapping, optional
    slab_rate : float or None
        λ. None estimates it by Monte Carlo EM in a pilot chain.
    pilot_rounds : int
        EM steps, of 100 sweeps each.
    n_sweeps, burn_in : int
        The sweeps kept, and those discarded before them.
    random_state : int, Generator or None
    verbose : bool

    Attributes
    ----------
    coef_, intercept_, slab_rate_, posterior_mean_
    inclusion_probabilities_, group_inclusion_probabilities_, group_labels_

    References
    ----------
    As used by Yu and Dang, arXiv:2601.16585.

    Examples
    --------
    >>> from bayesvs.baselines import BGLSS
    >>> from bayesvs.datasets import make_group_regression
    >>> data = make_group_regression(300, 30, m=3, s=1, random_state=0)
    >>> fit = BGLSS(groups=data.groups, random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([ 9, 10, 11])
    """

    standardize: ClassVar[bool] = False

    def __init__(
        self,
        *,
        groups: Any = None,
        slab_rate: float | None = None,
        pilot_rounds: int = 100,
        n_sweeps: int = 5000,
        burn_in: int = 5000,
        random_state: Seed = None,
        verbose: bool = False,
    ) -> None:
        self.groups = groups
        self.slab_rate = slab_rate
        self.pilot_rounds = pilot_rounds
        self.n_sweeps = n_sweeps
        self.burn_in = burn_in
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: Any, y: Any) -> Self:
        """Run the pilot chain if λ is to be estimated, and then the main chain from the start."""
        rate = check_optional("slab_rate", self.slab_rate)
        rounds = check_count("pilot_rounds", self.pilot_rounds)
        kept = check_count("n_sweeps", self.n_sweeps)
        burn_in = check_count("burn_in", self.burn_in, low=0)
        rng = check_generator(self.random_state)
        design = self._prepare(X, y)
        p, starts = design.X.shape[1], design.groups.offsets[:-1]
        require_memory(8 * p * (3 * kept + p + len(design.y)), f"Keeping {kept:,} draws")
        chain = Chain(design, rng)
        if rate is None:
            rate = 1.0
            for _ in progress(range(rounds), "pilot", self.verbose):
                rate = float(np.sqrt((p + len(starts)) / chain.run(rate, np.empty((_ROUND, p)))))
            chain.restart()
        for rows in progress(
            list(gen_batches(burn_in, _ROUND)) if burn_in else [], "burn-in", self.verbose
        ):
            chain.run(rate, np.empty((rows.stop - rows.start, p)))
        draws = np.empty((kept, p))
        for rows in progress(list(gen_batches(kept, _ROUND)), "sweeps", self.verbose):
            chain.run(rate, draws[rows])

        inclusion = np.mean(draws[:, starts] != 0, axis=0)
        common = np.flatnonzero(inclusion.repeat(design.groups.sizes) >= 0.5)
        median = np.zeros(p)  # a group that is mostly zero has a median of zero
        median[common] = np.median(chain.back[common] @ draws.T, axis=1)
        self._set_coefficients(design, median)
        self._set_inclusion(inclusion)
        self.slab_rate_ = rate
        self.posterior_mean_ = design.to_input_scale(chain.back @ draws.mean(axis=0))
        return self

    def _get_support_mask(self) -> Array:
        check_is_fitted(self, "coef_")
        return np.isin(self._groups.codes, self._groups.codes[self.coef_ != 0])


class Chain:
    """The sampler's state, on groups rotated to be orthogonal; `back` undoes the rotation."""

    def __init__(self, design: Design, rng: np.random.Generator) -> None:
        self._y, self._offsets, self._rng = design.y, design.groups.offsets, rng
        rotated, self.back = orthonormalize(design.X, self._offsets, rescale=False)
        self._columns, self._gram = rotated.T, rotated.T @ rotated
        self.restart()

    def restart(self) -> None:
        """Return to β = 0, t_g = 1, σ² = 1 and π = ½."""
        coef, scales = np.zeros(len(self._gram)), np.ones(len(self._offsets) - 1)
        self._state = coef, self._y.copy(), scales, np.array([1.0, 0.5])

    def run(self, rate: float, draws: Array) -> float:
        """Fill the rows of `draws`, and return the mean of Σ t_g. A rate of zero holds the t_g."""
        data = self._columns, self._gram, self._offsets
        return bglss_sweeps(*data, rate**2, *self._state, draws, self._rng)
