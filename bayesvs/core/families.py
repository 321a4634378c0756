"""Gaussian, two-class and count responses: their likelihoods, checks and predictions."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy.special import expit, logit, xlogy
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.metrics import accuracy_score, d2_tweedie_score
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets

from bayesvs._support.types import Array
from bayesvs.core.assumptions import warn_of_overdispersion, warn_of_separation
from bayesvs.core.base import Selector
from bayesvs.core.data_checks import as_pandas
from bayesvs.core.design import Design
from bayesvs.core.diagnosis import warn_caller
from bayesvs.core.labels import row_labels
from bayesvs.core.observations import Observations, log_exposure

_LARGEST_LOG_MEAN = 300.0  # the square of such a mean is still finite
_LARGEST_DRAWN_RATE = 1e18  # beyond it numpy draws no Poisson variable
_TINY = 1e-10


class Family(ABC):
    """An exponential family with its canonical link. Every method works entry by entry."""

    @abstractmethod
    def loss(self, y: Array, eta: Array) -> Array:
        """Return minus the log likelihood at the linear predictor η, up to terms in y alone."""

    @abstractmethod
    def mean(self, eta: Array) -> Array:
        """Return the mean of the response. The derivative of the loss is mean − y."""

    @abstractmethod
    def curvature(self, mean: Array) -> Array:
        """Return the second derivative of the loss, which is the variance at this mean."""

    @abstractmethod
    def link(self, mean: Any) -> Any:
        """Return the η with this mean, kept finite at the ends of the range."""

    def deviance(self, y: Array, eta: Array) -> Array:
        """Return twice the loss in excess of that of a perfect fit."""
        return 2 * self.loss(y, eta)


class _Gaussian(Family):
    def loss(self, y: Array, eta: Array) -> Array:
        return 0.5 * (y - eta) ** 2

    def mean(self, eta: Array) -> Array:
        return eta

    def curvature(self, mean: Array) -> Array:
        return np.ones_like(mean)

    def link(self, mean: Any) -> Any:
        return mean


class _Binomial(Family):
    def loss(self, y: Array, eta: Array) -> Array:
        return np.log1p(np.exp(-np.abs(eta))) + (np.maximum(eta, 0) - y * eta)

    def mean(self, eta: Array) -> Array:
        return expit(eta)

    def curvature(self, mean: Array) -> Array:
        return mean * (1 - mean)

    def link(self, mean: Any) -> Any:
        return logit(np.clip(mean, _TINY, 1 - _TINY))


class _Poisson(Family):
    def loss(self, y: Array, eta: Array) -> Array:
        return self.mean(eta) - y * np.minimum(eta, _LARGEST_LOG_MEAN)

    def mean(self, eta: Array) -> Array:
        return np.exp(np.minimum(eta, _LARGEST_LOG_MEAN))

    def curvature(self, mean: Array) -> Array:
        return mean

    def link(self, mean: Any) -> Any:
        return np.log(np.maximum(mean, _TINY))

    def deviance(self, y: Array, eta: Array) -> Array:
        return 2 * (self.loss(y, eta) + xlogy(y, y) - y)


GAUSSIAN, BINOMIAL, POISSON = _Gaussian(), _Binomial(), _Poisson()


def draw_poisson(rate: Array, rng: np.random.Generator) -> Array:
    """Draw a count for each rate, however large."""
    counts = rng.poisson(np.minimum(rate, _LARGEST_DRAWN_RATE))
    return np.where(rate < _LARGEST_DRAWN_RATE, counts, rate)


class Classifier(ClassifierMixin, Selector):
    """A selector for any two labels; the linear predictor is the log odds of `classes_[1]`."""

    _family: ClassVar[Family] = BINOMIAL

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def decision_function(self, X: Any) -> Array:
        """Return the log odds of the second class for each row of X."""
        return self._linear_predictor(X)

    def predict_proba(self, X: Any) -> Array:
        """Return the probability of each class, of shape (n_rows, 2)."""
        return expit(np.outer(self.decision_function(X), [-1, 1]))

    def predict(self, X: Any) -> Array:
        """Return the more probable label for each row of X."""
        is_second = self.decision_function(X) > 0
        return self.classes_[is_second.astype(int)]

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the share of rows whose label is predicted rightly."""
        return self._score(accuracy_score, self.predict(X), X, y, sample_weight)

    def _check_y(self, y: Array) -> Array:
        return y

    def _prepare(self, X: Any, y: Any, sample_weight: Any = None) -> Design:
        """Check, centre and scale X, store `classes_`, and code y as 0 and 1."""
        data = self._observe(X, y, sample_weight)
        try:
            classes, codes = np.unique(data.y, return_inverse=True)
        except TypeError:
            raise ValueError("y has missing labels, or mixes text with numbers.") from None
        if len(classes) == 1:
            raise ValueError(f"y needs two classes, but has one class: {classes.tolist()[0]!r}.")
        if len(classes) > 2:
            check_classification_targets(data.y)
            shown = ", ".join(map(repr, classes[:5].tolist())) + ", ..." * (len(classes) > 5)
            raise ValueError(
                f"Only binary classification is supported. y has {len(classes)} classes: {shown}."
            )
        self.classes_ = classes
        _warn_of_reversed_levels(as_pandas(y), *classes.tolist())
        return self._design(replace(data, y=codes), centre_y=False)

    def _check_assumptions(self, design: Design, data: Observations, eta: Array) -> None:
        order = design.groups.order
        warn_of_separation(design, self.coef_[order] * design.x_scale, self._names()[order])


def _warn_of_reversed_levels(y: Any, first: Any, second: Any) -> None:
    """Warn if y is categorical in the other order; scikit-learn's scorers need sorted classes."""
    dtype = y.dtypes.iloc[0] if isinstance(y, pd.DataFrame) else getattr(y, "dtype", None)
    levels = list(getattr(dtype, "categories", []))
    if first in levels and second in levels and levels.index(first) > levels.index(second):
        warn_caller(
            f"The positive class is {second!r}, since classes_ is sorted, although the categories "
            f"of y are in the other order. For the log odds of {first!r}, pass y == {first!r}."
        )


class CountRegressor(RegressorMixin, Selector):
    """A selector for counts, whose mean is exposure × exp(linear predictor)."""

    _family: ClassVar[Family] = POISSON
    _has_exposure = False

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags

    def predict(self, X: Any, exposure: Any = None) -> Array:
        """Return the expected count for each row of X, by default at unit exposure."""
        eta = self._linear_predictor(X)
        return POISSON.mean(eta + log_exposure(exposure, len(eta), row_labels(X)))

    def score(self, X: Any, y: Any, sample_weight: Any = None, exposure: Any = None) -> float:
        """Return D², the share of the Poisson deviance that the fit explains."""
        eta = self._linear_predictor(X)
        eta += log_exposure(exposure, len(eta), row_labels(X, y))
        mean = np.maximum(POISSON.mean(eta), np.finfo(float).tiny)
        if exposure is None:
            self._warn_if_exposed(
                "score",
                " In cross-validation, enable scikit-learn's metadata routing, and call "
                "set_fit_request and set_score_request with exposure=True.",
            )
        return self._score(partial(d2_tweedie_score, power=1), mean, X, y, sample_weight)

    def _warn_if_exposed(self, subject: str, advice: str = "") -> None:
        if self._has_exposure:
            warn_caller(
                f"The fit had an exposure, but {subject} has none, and so compares the counts with "
                f"the rates at unit exposure. Pass exposure=.{advice}"
            )

    def _prepare(self, X: Any, y: Any, sample_weight: Any = None, exposure: Any = None) -> Design:
        """Check, centre and scale X, and check the counts. The design holds their offsets."""
        data = self._observe(X, y, sample_weight, exposure)
        self._has_exposure = bool(data.offset.any())
        return self._design(data, centre_y=False)

    def _check_y(self, y: Array) -> Array:
        y = super()._check_y(y)
        if (negative := np.flatnonzero(y < 0)).size:
            raise ValueError(f"y holds a negative count, {y[negative[0]]:g}, in row {negative[0]}.")
        return y

    def _check_assumptions(self, design: Design, data: Observations, eta: Array) -> None:
        """Check the Poisson variance. A model that learns the dispersion overrides this."""
        mean = POISSON.mean(eta + data.offset)
        z = np.abs(self.coef_[design.groups.order]) * design.x_scale
        z *= np.sqrt(design.squared_norms * np.average(mean, weights=data.weights))
        warn_of_overdispersion(data.y, mean, data.weights, 1 + np.count_nonzero(z > 1))
