"""ebreg: a Metropolis chain over models, with slabs centred on least squares."""

import math
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.utils import gen_batches

from bayesvs._support.checks import (
    check_count,
    check_flag,
    check_generator,
    check_number,
    check_optional,
)
from bayesvs._support.types import Array, Seed
from bayesvs.baselines.sparsevb.ebreg_kernels import COLLINEAR, Chain, walk
from bayesvs.core.base import Regressor
from bayesvs.core.cross_validation import random_folds
from bayesvs.core.design import Design
from bayesvs.models.lasso.path import cross_validated_lasso

_BLOCK = 250  # steps between fresh factorisations, which clear the rounding of the updates


class EBReg(Regressor):
    """The empirical Bayes method of Martin, Mess and Walker (2017).

    A model S of size s, between 1 and n, has the posterior

        log π(S) = −0.05 s log p − log C(p, s) − α RSS_S/(2σ²) − (s/2) log(1 + α/(γσ²)).

    The chain starts at the cross-validated lasso, and proposes to add or drop one column. The
    estimate is the average of the least-squares fits that it visits.

    Parameters
    ----------
    likelihood_power, slab_precision : float
        α and γ.
    noise_std : float or None
        None takes the cross-validated lasso's estimate.
    n_draws : int
        Steps kept, after a fifth as many of burn-in.
    as_scripted : bool
        Replay what lies behind the rows of Ray and Szabó, as `as_published()` does. The authors'
        script omits the proposal ratio, and averages draws of β with an inflated covariance; and
        σ appears to have been passed in place of σ².
    fit_intercept : bool
    random_state : int, Generator or None

    Attributes
    ----------
    coef_, intercept_, inclusion_probabilities_, noise_std_

    References
    ----------
    As used by Ray and Szabó, arXiv:1904.07150.

    Examples
    --------
    >>> from bayesvs.baselines import EBReg
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = EBReg(random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([0, 1, 2])
    """

    _published: ClassVar[dict[str, Any]] = {"as_scripted": True, "fit_intercept": False}

    def __init__(
        self,
        *,
        likelihood_power: float = 0.99,
        slab_precision: float = 0.001,
        noise_std: float | None = None,
        n_draws: int = 5000,
        as_scripted: bool = False,
        fit_intercept: bool = True,
        random_state: Seed = None,
    ) -> None:
        self.likelihood_power = likelihood_power
        self.slab_precision = slab_precision
        self.noise_std = noise_std
        self.n_draws = n_draws
        self.as_scripted = as_scripted
        self.fit_intercept = fit_intercept
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Run the chain."""
        power = check_number("likelihood_power", self.likelihood_power, 0, 1)
        precision = check_number("slab_precision", self.slab_precision)
        noise_std = check_optional("noise_std", self.noise_std)
        n_draws = check_count("n_draws", self.n_draws)
        as_scripted = check_flag("as_scripted", self.as_scripted)
        rng = check_generator(self.random_state)
        design = self._prepare(X, y)
        n, p = design.X.shape
        lasso = cross_validated_lasso(design.X, design.y, random_folds(n, 10, rng))
        self.noise_std_ = noise_std or lasso.noise_std

        variance = self.noise_std_ if as_scripted else self.noise_std_**2
        inflation = 1 + power / (precision * variance)
        cost = 0.05 * math.log(p) + 0.5 * math.log(inflation)
        spread = math.sqrt(inflation) * as_scripted
        chain, s = _initial_chain(design, lasso.coef)
        for steps in (max(n_draws // 5, 1), n_draws):
            chain.visits[:] = chain.coef_sum[:] = 0.0  # forgets the burn-in
            for block in gen_batches(steps, _BLOCK) if s > 0 else ():
                _refit(design, chain, s)
                count, weight = block.stop - block.start, power / (2 * variance)
                s = walk(design.X.T, chain, s, count, weight, cost, not as_scripted, spread, rng)

        self._set_coefficients(design, chain.coef_sum / n_draws)
        self.inclusion_probabilities_ = chain.visits / n_draws
        return self


def _initial_chain(design: Design, lasso: Array) -> tuple[Chain, int]:
    """Start from the lasso's columns less collinear ones, or from the best single column."""
    (n, p), columns = design.X.shape, np.flatnonzero(lasso)[: design.freedom]
    if columns.size == 0:
        columns = np.abs(design.X.T @ design.y).argmax(keepdims=True)
    outside = np.diag(np.linalg.qr(design.X[:, columns], mode="r")) ** 2
    columns = columns[outside > COLLINEAR * design.squared_norms[columns]]
    order = np.concatenate([columns, np.setdiff1d(np.arange(p), columns)])
    largest = min(p, design.freedom)
    inverse, coef = np.zeros((largest, largest)), np.zeros(largest)
    return Chain(order, inverse, coef, np.empty(n), np.zeros(p), np.zeros(p)), len(columns)


def _refit(design: Design, chain: Chain, s: int) -> None:
    basis, triangle = np.linalg.qr(design.X[:, chain.columns[:s]])
    root, projection = np.linalg.inv(triangle), basis.T @ design.y
    chain.inverse[:s, :s], chain.coef[:s] = root @ root.T, root @ projection
    chain.residual[:] = design.y - basis @ projection
