"""ebreg: a Metropolis chain over models, with slabs centred on least squares."""

import math
from typing import Any, ClassVar, Self

import numpy as np
from scipy import linalg

from bayesvs._types import Array, Seed
from bayesvs.checks import check_count, check_flag, check_generator, check_number, check_optional
from bayesvs.design import Design
from bayesvs.models.base import Regressor
from bayesvs.models.folds import random_folds
from bayesvs.models.lasso import cross_validated_lasso

_COLLINEAR = 1e-10  # a column with a smaller share of its square outside the model cannot join it


class _Model:
    """Least squares on a set of columns, ready to price any addition or removal."""

    def __init__(self, design: Design, columns: list[int]) -> None:
        self.design, self.columns = design, columns
        self.basis, triangle = linalg.qr(design.X[:, columns], mode="economic", check_finite=False)
        self.root = np.linalg.inv(triangle)  # root @ root.T is the inverse of the Gram matrix
        projection = self.basis.T @ design.y
        self.coef = self.root @ projection
        self.residual = design.y - self.basis @ projection

    def gain(self, j: int) -> float:
        """Return the fall in RSS from adding column j, or removing it if it is in the model."""
        if j in self.columns:
            k = self.columns.index(j)
            return -(self.coef[k] ** 2) / (self.root[k] @ self.root[k])
        x, square = self.design.X[:, j], self.design.squared_norms[j]
        inside = x @ self.basis
        outside = square - inside @ inside
        return (x @ self.residual) ** 2 / outside if outside > _COLLINEAR * square else -math.inf

    def toggled(self, j: int) -> "_Model":
        """Return the model with column j added or removed."""
        return _Model(self.design, sorted({*self.columns} ^ {j}))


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
        model = _initial_model(design, lasso.coef)
        coef, visits = np.zeros(p), np.zeros(p)
        for step in range(-(n_draws // 5), n_draws):
            model = self._step(model, power / (2 * variance), cost, rng)
            if step >= 0:
                visits[model.columns] += 1
                coef[model.columns] += model.coef
                if as_scripted:
                    draw = model.root @ rng.standard_normal(len(model.columns))
                    coef[model.columns] += math.sqrt(inflation) * draw

        self._set_coefficients(design, coef / n_draws)
        self.inclusion_probabilities_ = visits / n_draws
        return self

    def _step(self, model: _Model, weight: float, cost: float, rng: np.random.Generator) -> _Model:
        """Make one Metropolis step; `weight` multiplies the RSS and `cost` the size in −log π."""
        s, p = len(model.columns), model.design.X.shape[1]
        largest = min(p, model.design.freedom)
        if largest == 1 or s == 0:  # no move is possible
            return model

        def chance_to_add(size: int) -> float:
            return 1.0 if size == 1 else 0.0 if size == largest else 0.5

        is_addition = rng.random() < chance_to_add(s)
        j = model.columns[int(s * rng.random())]
        while is_addition and j in model.columns:
            j = int(p * rng.random())
        smaller = s if is_addition else s - 1
        if self.as_scripted:
            log_factor = math.log((smaller + 1) / (p - smaller))
        else:  # the proposal ratio cancels the binomial coefficients
            log_factor = math.log((1 - chance_to_add(smaller + 1)) / chance_to_add(smaller))
        log_ratio = weight * model.gain(j) + (log_factor - cost) * (1 if is_addition else -1)
        return model.toggled(j) if rng.exponential() > -log_ratio else model


def _initial_model(design: Design, lasso: Array) -> _Model:
    """Return the lasso's columns less collinear ones, or the best single column if it has none."""
    columns = np.flatnonzero(lasso)
    if columns.size == 0:
        columns = np.abs(design.X.T @ design.y).argmax(keepdims=True)
    columns = columns[: design.freedom]
    outside = np.diag(np.linalg.qr(design.X[:, columns], mode="r")) ** 2
    return _Model(design, columns[outside > _COLLINEAR * design.squared_norms[columns]].tolist())
