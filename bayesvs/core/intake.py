"""The way in for data: from what the caller passes to a `Design`."""

from dataclasses import replace
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, is_classifier
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from bayesvs._support.checks import check_flag
from bayesvs._support.types import Array
from bayesvs.core.compact_columns import NARROW_TYPES, stays_compact
from bayesvs.core.covariates import Adjustment, covariate_mask, project_out
from bayesvs.core.data_checks import (
    as_numbers,
    as_pandas,
    check_complete,
    check_numeric_response,
    check_sizes,
    refuse_non_finite,
    warn_of_missing_genotypes,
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


class Intake(BaseEstimator):
    """The part of an estimator that checks X, y and their companions, in `fit` and after it."""

    _accepts_sparse: ClassVar[bool] = False
    #: Whether the fit can work on `CompactColumns`, and the rest of the class on a narrow type.
    _accepts_compact: ClassVar[bool] = False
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
        design = self._design(self._observe(X, y, sample_weight), centre_y=True)
        used = np.empty((len(design.y), 0)) if self._trusts_rows() else regressed_out(design)
        if beforehand := used.shape[1]:
            design = replace(design, freedom=design.freedom - beforehand)
        design = design.whitened()
        if self._always.any():
            design, self._adjustment, basis = project_out(design, self._always)
            used = np.hstack([used, basis])
        is_plain = isinstance(design.X, np.ndarray) and design.total_weight is None
        if self._keeps_rows or self._is_published or not used.size or not is_plain:
            return design
        # Columns that came as residuals were scaled as if they filled all the rows.
        shrink = np.sqrt(1 - beforehand / len(used)) if getattr(self, "standardize", True) else 1.0
        return drop_directions(design, used, getattr(self, "fit_intercept", True), shrink)

    def _trusts_rows(self) -> bool:
        """Say whether to skip the search for covariates that were regressed out beforehand."""
        return self._is_published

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
            compact=self._accepts_compact and stays_compact(X),
        )
        self._x_mean = design.unsort(design.x_mean)
        return replace(design, observed=data)

    def _check_training_data(self, X: Any, y: Any) -> tuple[Array, Array]:
        """Return X as finite numbers, and y as a vector as long, checked by `_check_y`."""
        check_sizes(X, y, self._accepts_compact)
        y, X = self._check_response(y, row_labels(X)), as_numbers("X", X)
        self._column_labels = column_labels(X)
        warn_of_missing_genotypes(X)
        X, y = validate_data(self, X, y, ensure_min_samples=2, **self._accepted_input())
        refuse_non_finite(X, self._names())
        return X, self._check_y(y)

    def _check_y(self, y: Array) -> Array:
        return check_numeric_response(y)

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
        warn_of_missing_genotypes(X := as_numbers("X", X))
        X = validate_data(self, X, reset=False, **self._accepted_input())
        refuse_non_finite(X, self._names())
        return X

    def _accepted_input(self) -> dict[str, Any]:
        formats = ["csc", "csr"] if self._accepts_sparse else False
        return {
            "accept_sparse": formats,
            "dtype": [np.float64, *(NARROW_TYPES if self._accepts_compact else [np.float32])],
            "ensure_all_finite": False,
        }


@lru_cache(maxsize=4)
def _default_names(count: int) -> Array:
    names = np.array([f"x{j}" for j in range(count)], dtype=object)
    names.flags.writeable = False
    return names
