"""What every estimator shares: the way in for data, prediction, selection and the summary table."""

import warnings
from dataclasses import replace
from functools import lru_cache
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin, is_classifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_selection import SelectorMixin
from sklearn.metrics import r2_score
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from bayesvs._support.checks import check_flag, check_number
from bayesvs._support.types import Array
from bayesvs.core.assumptions import warn_of_heavy_tails
from bayesvs.core.covariates import Adjustment, covariate_mask, project_out
from bayesvs.core.data_checks import (
    as_numbers,
    as_pandas,
    check_complete,
    check_numeric_response,
    check_sizes,
    refuse_masked,
    refuse_non_finite,
)
from bayesvs.core.design import Design, Groups
from bayesvs.core.freedom import drop_directions, regressed_out
from bayesvs.core.labels import (
    check_same_columns,
    column_labels,
    in_row_order,
    is_counting,
    row_labels,
)
from bayesvs.core.observations import Observations, check_weights


class Selector(SelectorMixin, BaseEstimator):
    """A linear model that selects columns.

    A subclass's `fit` checks its arguments, calls `_prepare`, iterates, and ends with
    `_set_coefficients` and `_set_convergence`. Columns count as selected where
    `inclusion_probabilities_` exceeds one half or, without those, where `coef_` is not zero.
    """

    #: The arguments in which the paper's algorithm differs from the defaults.
    _published: ClassVar[dict[str, Any]] = {}
    _accepts_sparse: ClassVar[bool] = False
    #: Whether the fit reads `Design.freedom` itself, or has further data for each row. If not, the
    #: degrees of freedom that covariates use up are taken from it as rows.
    _keeps_rows: ClassVar[bool] = False
    #: Set by `as_published`: the papers count every row, whatever covariates have used up.
    _is_published = False
    _adjustment: Adjustment | None = None
    _column_labels: pd.Index | None = None  # names that are not text

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = self._accepts_sparse
        return tags

    @classmethod
    def as_published(cls, **overrides: Any) -> Self:
        """Return the estimator with the paper's priors, start, order and stopping rule."""
        estimator = cls(**{**cls._published, **overrides})
        estimator._is_published = True
        return estimator

    def __sklearn_clone__(self) -> Self:
        twin = super().__sklearn_clone__()
        if self._is_published:
            twin._is_published = True
        return twin

    def transform(self, X: Any) -> Any:
        """Return the selected columns of X."""
        refuse_masked("X", X)
        check_same_columns(X, self._column_labels)
        return super().transform(X)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the names of the selected columns, as text."""
        if input_features is None and self._column_labels is not None:
            input_features = [str(name) for name in self._names()]
        return super().get_feature_names_out(input_features)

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
        keys = self._keys()
        return _default_names(len(keys)) if isinstance(keys, range) else keys

    def _keys(self) -> Any:
        """Return the column names, or the positions where X had none."""
        if self._column_labels is not None and not is_counting(self._column_labels):
            return self._column_labels.to_numpy(dtype=object)
        return getattr(self, "feature_names_in_", range(self.n_features_in_))

    def _prepare(self, X: Any, y: Any, sample_weight: Any = None) -> Design:
        """Return the design of a model with Gaussian noise: weights and covariates are absorbed."""
        design = self._prepare_rows(X, y, sample_weight)
        used = np.empty((len(design.y), 0)) if self._is_published else regressed_out(design)
        if beforehand := used.shape[1]:
            design = replace(design, freedom=design.freedom - beforehand)
        design = design.whitened()
        if self._always.any():
            design, self._adjustment, basis = project_out(design, self._always)
            used = np.hstack([used, basis])
        if self._keeps_rows or self._is_published or not used.size or design.total_weight:
            return design
        # Columns that came as residuals were scaled as if they filled all the rows.
        shrink = np.sqrt(1 - beforehand / len(used)) if getattr(self, "standardize", True) else 1.0
        return drop_directions(design, used, getattr(self, "fit_intercept", True), shrink)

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
        self._groups = Groups.from_labels(getattr(self, "groups", None), self._keys())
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
        y, X = self._check_response(y, row_labels(X)), as_numbers("X", X)
        self._column_labels = column_labels(X)
        X, y = validate_data(self, X, y, ensure_min_samples=2, **self._accepted_input())
        refuse_non_finite(X, self._names())
        return X, y

    def _check_response(self, y: Any, labels: pd.Index | None) -> Any:
        y = as_pandas(in_row_order("y", y, labels))
        return check_complete(y if is_classifier(self) else as_numbers("y", y))

    def _score(self, metric: Any, predicted: Array, X: Any, y: Any, sample_weight: Any) -> float:
        """Apply a metric, with y and the weights matched to the rows as in `fit`."""
        labels = row_labels(X, y)
        weights = check_weights(sample_weight, len(predicted), labels)
        return float(metric(self._check_response(y, labels), predicted, sample_weight=weights))

    def _check_new_data(self, X: Any) -> Array:
        check_is_fitted(self, "coef_")
        check_same_columns(X, self._column_labels)
        X = validate_data(self, as_numbers("X", X), reset=False, **self._accepted_input())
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
        if getattr(self, "noise", "gaussian") == "gaussian":
            warn_of_heavy_tails(data.y, eta, data.weights)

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

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return R², the share of the variance of y that the fit explains."""
        return self._score(r2_score, self.predict(X), X, y, sample_weight)


@lru_cache(maxsize=4)
def _default_names(count: int) -> Array:
    names = np.array([f"x{j}" for j in range(count)], dtype=object)
    names.flags.writeable = False
    return names
