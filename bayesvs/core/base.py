"""What every estimator shares: prediction, selection and the summary table."""

import warnings
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_selection import SelectorMixin
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted

from bayesvs._support.checks import check_number
from bayesvs._support.types import Array
from bayesvs.core.assumptions import warn_of_heavy_tails
from bayesvs.core.data_checks import refuse_masked
from bayesvs.core.design import Design
from bayesvs.core.intake import Intake
from bayesvs.core.labels import check_same_columns
from bayesvs.core.observations import Observations


class Selector(SelectorMixin, Intake):
    """A linear model that selects columns.

    A subclass's `fit` checks its arguments, calls `_prepare`, iterates, and ends with
    `_set_coefficients` and `_set_convergence`. Columns count as selected where
    `inclusion_probabilities_` exceeds one half or, without those, where `coef_` is not zero.
    """

    #: The arguments in which the paper's algorithm differs from the defaults.
    _published: ClassVar[dict[str, Any]] = {}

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

    def _linear_predictor(self, X: Any) -> Array:
        return _product(self._check_new_data(X), self.coef_) + self.intercept_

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
            self._check_assumptions(design, data, _product(data.X, self.coef_) + self.intercept_)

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


def _product(X: Any, coef: Array) -> Array:
    """Return X @ coef, which as written would first copy a narrow X into float64."""
    is_narrow = isinstance(X, np.ndarray) and X.dtype != float
    return np.einsum("ij,j", X, coef) if is_narrow else X @ coef
