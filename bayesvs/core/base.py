"""What every estimator shares: the way in for data, prediction, selection and the summary table."""

import warnings
from dataclasses import replace
from functools import lru_cache
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from bayesvs._support.checks import check_flag, check_number
from bayesvs._support.types import Array
from bayesvs.core.assumptions import warn_of_heavy_tails
from bayesvs.core.covariates import Adjustment, covariate_mask, project_out
from bayesvs.core.data_checks import (
    check_numeric_response,
    check_sizes,
    refuse_non_finite,
    refuse_text_columns,
)
from bayesvs.core.design import Design, Groups
from bayesvs.core.labels import in_row_order, row_labels
from bayesvs.core.observations import Observations


class Selector(SelectorMixin, BaseEstimator):
    """A linear model that selects columns.

    A subclass's `fit` checks its arguments, calls `_prepare`, iterates, and ends with
    `_set_coefficients` and `_set_convergence`. Columns count as selected where
    `inclusion_probabilities_` exceeds one half or, without those, where `coef_` is not zero.
    """

    #: The arguments in which the paper's algorithm differs from the defaults.
    _published: ClassVar[dict[str, Any]] = {}
    _accepts_sparse: ClassVar[bool] = False
    _adjustment: Adjustment | None = None

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = self._accepts_sparse
        return tags

    @classmethod
    def as_published(cls, **overrides: Any) -> Self:
        """Return the estimator with the paper's priors, start, order and stopping rule."""
        return cls(**{**cls._published, **overrides})

    def summary(self) -> pd.DataFrame:
        """Return what the fit says of each column, indexed by column name."""
        check_is_fitted(self, "coef_")
        return pd.DataFrame(
            self._summary_columns(), index=pd.Index(self._names(), name="column", copy=True)
        )

    def select(self, fdr: float = 0.1) -> Array:
        """Return a mask of the largest set whose expected false discovery rate is within `fdr`.

        That rate is the mean of one minus the inclusion probability over the set. With groups, it
        counts groups. Columns named in `always_include` are in the set, but do not count.
        """
        check_is_fitted(self, "coef_")
        fdr = check_number("fdr", fdr, 0, 1)
        if not hasattr(self, "inclusion_probabilities_"):
            raise ValueError(f"{type(self).__name__} has no inclusion probabilities.")
        probability, units = self.inclusion_probabilities_, np.arange(self.n_features_in_)
        by_group = getattr(self, "group_inclusion_probabilities_", None)
        if by_group is not None and np.array_equal(by_group[self._groups.codes], probability):
            probability, units = by_group, self._groups.codes
        ranked = np.argsort(-probability, kind="stable")
        ranked = ranked[(probability[ranked] > 0) & ~np.isin(ranked, units[self._always])]
        within = np.cumsum(1 - probability[ranked]) <= fdr * np.arange(1, len(ranked) + 1)
        return np.isin(units, ranked[within]) | self._always

    def _summary_columns(self) -> dict[str, Array]:
        columns = {"selected": self.get_support()}
        if getattr(self, "groups", None) is not None:
            columns["group"] = self._groups.labels[self._groups.codes]
        if hasattr(self, "inclusion_probabilities_"):
            columns["inclusion_probability"] = self.inclusion_probabilities_
        return columns | {"coef": self.coef_}

    def _get_support_mask(self) -> Array:
        check_is_fitted(self, "coef_")
        if hasattr(self, "inclusion_probabilities_"):
            return self.inclusion_probabilities_ > 0.5
        return self.coef_ != 0

    def _names(self) -> Array:
        """Return the column names, or x0, x1, ... where X had none."""
        if hasattr(self, "feature_names_in_"):
            return self.feature_names_in_
        return _default_names(self.n_features_in_)

    def _prepare(self, X: Any, y: Any, sample_weight: Any = None) -> Design:
        """Return the design of a model with Gaussian noise: weights and covariates are absorbed."""
        design = self._prepare_rows(X, y, sample_weight).whitened()
        if self._always.any():
            design, self._adjustment = project_out(design, self._always)
        return design

    def _prepare_rows(self, X: Any, y: Any, sample_weight: Any = None) -> Design:
        """Check, centre and scale data with a continuous response, and leave the rows apart."""
        data = self._observe(X, y, sample_weight)
        return self._design(replace(data, y=check_numeric_response(data.y)), centre_y=True)

    def _observe(
        self, X: Any, y: Any, sample_weight: Any = None, exposure: Any = None
    ) -> Observations:
        """Check what `fit` was given, match it to the rows, and drop those of weight zero."""
        labels = row_labels(X, y, sample_weight)
        X, y = self._check_training_data(X, y)
        return Observations.gather(X, y, labels, sample_weight, exposure)

    def _design(self, data: Observations, *, centre_y: bool) -> Design:
        """Apply `groups`, `fit_intercept` and `standardize`; find the columns always included."""
        X, self._adjustment = data.X, None
        centre = check_flag("fit_intercept", getattr(self, "fit_intercept", True))
        standardize = check_flag("standardize", getattr(self, "standardize", True))
        keys = getattr(self, "feature_names_in_", range(X.shape[1]))
        self._groups = Groups.from_labels(getattr(self, "groups", None), keys)
        if hasattr(self, "groups"):
            self.group_labels_ = self._groups.labels
        self._always = np.zeros(X.shape[1], dtype=bool)
        if (wanted := getattr(self, "always_include", None)) is not None:
            codes = self._groups.codes  # a column brings its whole group along
            self._always = np.isin(codes, codes[covariate_mask(wanted, self._names())])
        design = Design.build(
            X,
            data.y,
            self._groups,
            centre_x=centre,
            centre_y=centre and centre_y,
            standardize=standardize,
            weights=data.weights,
        )
        self._x_mean = design.unsort(design.x_mean)
        return replace(design, observed=data)

    def _check_training_data(self, X: Any, y: Any) -> tuple[Array, Array]:
        """Return X as finite numbers, and y as a vector of the same length and of any type."""
        check_sizes(X, y)
        refuse_text_columns(X)
        y = in_row_order("y", y, row_labels(X))
        X, y = validate_data(self, X, y, ensure_min_samples=2, **self._accepted_input())
        refuse_non_finite(X, self._names())
        return X, y

    def _check_new_data(self, X: Any) -> Array:
        check_is_fitted(self, "coef_")
        refuse_text_columns(X)
        X = validate_data(self, X, reset=False, **self._accepted_input())
        refuse_non_finite(X, self._names())
        return X

    def _accepted_input(self) -> dict[str, Any]:
        formats = ["csc", "csr"] if self._accepts_sparse else False
        return {
            "accept_sparse": formats,
            "dtype": [np.float64, np.float32],
            "ensure_all_finite": False,
        }

    def _linear_predictor(self, X: Any) -> Array:
        return self._check_new_data(X) @ self.coef_ + self.intercept_

    def _set_coefficients(self, design: Design, coef: Array, intercept: float = 0.0) -> None:
        """Store a solution found on the design's scale as `coef_` and `intercept_`; check it."""
        if not (np.isfinite(coef).all() and np.isfinite(intercept)):
            raise FloatingPointError(
                f"{type(self).__name__} overflowed: check the scale of X and y against that of "
                "the arguments."
            )
        self.coef_ = design.to_input_scale(coef)
        if self._adjustment:
            self.coef_[self._adjustment.columns] = self._adjustment.mean(self.coef_)
        self.intercept_ = float(
            design.y_mean - design.unsort(design.x_mean) @ self.coef_ + intercept
        )
        if data := design.observed:
            self._check_assumptions(design, data, data.X @ self.coef_ + self.intercept_)

    def _check_assumptions(self, design: Design, data: Observations, eta: Array) -> None:
        """Warn if the data contradict the likelihood, given the linear predictor of each row."""
        residuals = data.y - eta
        is_exact = np.abs(residuals).max() < 1e-4 * design.y_scale or not design.y.any()
        if getattr(self, "noise", "gaussian") == "gaussian" and not is_exact:
            warn_of_heavy_tails(residuals, data.weights)

    def _set_inclusion(self, by_group: Array) -> None:
        """Store the inclusion probabilities of the groups, which without groups are the columns."""
        by_group = by_group.copy()
        by_group[self._groups.codes[self._always]] = 1.0
        self.inclusion_probabilities_ = by_group[self._groups.codes]
        if hasattr(self, "groups"):
            self.group_inclusion_probabilities_ = by_group

    def _set_convergence(
        self, n_iter: int, converged: bool, advice: str = "Raise max_iter or tol."
    ) -> None:
        """Store `n_iter_` and `converged_`, and warn with `advice` if the fit did not converge."""
        self.n_iter_, self.converged_ = int(n_iter), bool(converged)
        if not converged:
            message = f"{type(self).__name__} did not converge in {n_iter} iterations. {advice}"
            warnings.warn(message, ConvergenceWarning, stacklevel=3)


class Regressor(RegressorMixin, Selector):
    """A selector for a continuous response."""

    def predict(self, X: Any) -> Array:
        """Return the fitted mean of the response for each row of X."""
        return self._linear_predictor(X)


@lru_cache(maxsize=4)
def _default_names(count: int) -> Array:
    names = np.array([f"x{j}" for j in range(count)], dtype=object)
    names.flags.writeable = False
    return names
