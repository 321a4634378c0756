"""Transformers that expand each variable into a group of columns, and label the groups."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from itertools import combinations, product
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.interpolate import BSpline
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from bayesvs._support.checks import check_count, check_vector
from bayesvs._support.memory import require_memory
from bayesvs._support.types import Array
from bayesvs.core.covariates import covariate_mask
from bayesvs.core.data_checks import as_numbers, as_pandas, refuse_masked
from bayesvs.core.labels import check_same_columns, column_labels, is_counting


class _Basis(TransformerMixin, BaseEstimator):
    """A transformer whose `groups_` gives the group of each output column, by its name."""

    _column_labels: pd.Index | None = None  # names that are not text

    @abstractmethod
    def _layout(self, names: Sequence[str]) -> Iterable[tuple[str, str]]:
        """Yield the name and the group of each output column."""

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the names of the output columns."""
        check_is_fitted(self, "groups_")
        names = self._names() if input_features is None else list(input_features)
        if len(names) != self.n_features_in_:
            raise ValueError(f"input_features should have length equal to {self.n_features_in_}.")
        if hasattr(self, "feature_names_in_") and names != self._names():
            raise ValueError("input_features is not equal to feature_names_in_.")
        return np.array([name for name, _ in self._layout(names)], dtype=object)

    def _names(self) -> list[str]:
        return [str(name) for name in self._labels()]

    def _labels(self) -> list[Any]:
        if self._column_labels is not None and not is_counting(self._column_labels):
            return list(self._column_labels)
        default = (f"x{j}" for j in range(self.n_features_in_))
        return list(getattr(self, "feature_names_in_", default))

    def _validate(self, X: Any, reset: bool, **options: Any) -> Any:
        if reset:
            self._column_labels = column_labels(X)
        check_same_columns(X, self._column_labels)
        return validate_data(self, X, reset=reset, **options)

    def _numbers(self, X: Any, reset: bool = False, **options: Any) -> Array:
        return self._validate(as_numbers("X", X), reset, dtype=float, **options)

    def _set_groups(self) -> Self:
        layout = list(self._layout(self._names()))
        columns, groups = [name for name, _ in layout], [group for _, group in layout]
        self.groups_ = pd.Series(groups, columns, dtype=object, name="group")
        return self


class NaturalSplines(_Basis):
    """A natural cubic spline basis for each column, as R's ``ns(x, df)`` builds it.

    Knots lie at quantiles of the training values, and the splines go on linearly beyond their
    range. There is no constant term. Where ties merge knots, the spare columns are zero.

    Parameters
    ----------
    df : int
        Columns for each variable. One gives a straight line.

    Attributes
    ----------
    groups_ : Series
        The variable behind each output column: pass it to an estimator as `groups`.

    Examples
    --------
    >>> import numpy as np
    >>> from bayesvs.datasets import NaturalSplines
    >>> NaturalSplines(df=3).fit_transform(np.arange(20.0).reshape(10, 2)).shape
    (10, 6)
    """

    def __init__(self, *, df: int = 4) -> None:
        self.df = df

    def fit(self, X: Any, y: Any = None) -> Self:
        """Place the knots."""
        df = check_count("df", self.df)
        X = self._numbers(X, reset=True)
        quantiles = np.quantile(X, np.linspace(0, 1, df + 1), axis=0).T
        self._splines = [_natural_spline(_distinct(knots), df) for knots in quantiles]
        return self._set_groups()

    def transform(self, X: Any) -> Array:
        """Return the basis, with each variable's columns adjacent."""
        check_is_fitted(self, "groups_")
        X = self._numbers(X)
        return np.hstack([_evaluate(*pair) for pair in zip(self._splines, X.T, strict=True)])

    def _layout(self, names: Sequence[str]) -> Iterable[tuple[str, str]]:
        return _numbered(names, self._splines[0].c.shape[1])


class Factors(_Basis):
    """Indicators for categorical columns and their interactions, against each one's first level.

    Main effects come first, then pairs, and so on. A combination of levels that never occurs
    gives a column of zeros.

    Parameters
    ----------
    order : int
        The most factors in one interaction; 1 gives main effects alone.
    levels : sequence, optional
        The levels that all columns share, the reference first. By default each column has those
        of its pandas categorical type, or else its sorted training values.

    Attributes
    ----------
    groups_ : Series
        The term behind each output column, such as "a" or "a:b": pass it on as `groups`.
    levels_ : list of Index

    Examples
    --------
    >>> import pandas as pd
    >>> from bayesvs.datasets import Factors
    >>> Factors().fit_transform(pd.DataFrame({"site": ["a", "b", "c", "a"]})).shape
    (4, 2)
    """

    def __init__(self, *, order: int = 1, levels: Sequence[Any] | None = None) -> None:
        self.order = order
        self.levels = levels

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.categorical = tags.input_tags.string = True
        return tags

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the levels."""
        order, table = check_count("order", self.order), self._table(X, reset=True)
        if self.levels is not None and not (
            pd.api.types.is_list_like(self.levels) and 0 < len(set(self.levels)) == len(self.levels)
        ):
            raise ValueError(f"levels must be a list of distinct values, got {self.levels!r}.")
        self.levels_ = [pd.Categorical(values).categories for _, values in table.items()]
        if self.levels is not None:
            self.levels_ = [pd.Index(list(self.levels))] * table.shape[1]
        widths = np.zeros(min(order, table.shape[1]) + 1)  # the columns of each order
        widths[0] = 1
        for levels in self.levels_:
            widths[1:] += (len(levels) - 1) * widths[:-1]
        width = widths[1:].sum()
        require_memory((8 * len(table) + 200) * width, f"A basis of {width:,.0f} indicators")
        varying = [j for j, levels in enumerate(self.levels_) if len(levels) > 1]
        self._terms = [term for k in range(1, len(widths)) for term in combinations(varying, k)]
        return self._set_groups()

    def transform(self, X: Any) -> Array:
        """Return the indicators, with each term's columns adjacent."""
        check_is_fitted(self, "groups_")
        table, codes = self._table(X, reset=False), []
        for name, levels, (_, values) in zip(
            self._names(), self.levels_, table.items(), strict=True
        ):
            codes.append(pd.Index(levels, dtype=object).get_indexer(values.astype(object)))
            if unseen := values[codes[-1] < 0].tolist():
                raise ValueError(
                    f"Column {name!r} has the unseen level {unseen[0]!r}; its levels are "
                    f"{levels[:20].tolist()}. Declare rare ones in `levels` or a categorical type."
                )
        basis, start = np.zeros((len(table), len(self.groups_)), order="F"), 0
        for term in self._terms:
            shape = [len(self.levels_[j]) - 1 for j in term]
            rows = np.flatnonzero(np.all([codes[j] for j in term], axis=0))
            basis[rows, start + np.ravel_multi_index([codes[j][rows] - 1 for j in term], shape)] = 1
            start += int(np.prod(shape))
        return basis

    def _table(self, X: Any, reset: bool) -> pd.DataFrame:
        refuse_masked("X", X := as_pandas(X))
        if isinstance(X, list):
            X = np.array(X, dtype=object)  # or a column of text would turn the others into text
        is_table = isinstance(X, pd.DataFrame) and not X.empty
        options = {"dtype": None, "ensure_all_finite": False, "skip_check_array": is_table}
        table = pd.DataFrame(self._validate(X, reset, **options)).infer_objects()
        if (bad := np.argwhere(table.isna() | table.isin([np.inf, -np.inf]))).size:
            name = self._names()[bad[0, 1]]
            raise ValueError(f"Column {name!r} holds NaN or infinity in row {bad[0, 0]}.")
        return table

    def _layout(self, names: Sequence[str]) -> Iterable[tuple[str, str]]:
        for term in self._terms:
            cells = ([f"{names[j]}={level}" for level in self.levels_[j][1:]] for j in term)
            group = ":".join(names[j] for j in term)
            yield from ((":".join(cell), group) for cell in product(*cells))


class VaryingCoefficients(_Basis):
    """Each covariate times a cubic B-spline basis in time, so that its effect is a curve β(t).

    Knots are equally spaced, and the curves go on linearly beyond the range of time.

    Parameters
    ----------
    time : int or str
        The position or name of the column of X that holds time. It is not itself expanded.
    df : int
        Columns for each covariate, at least 4.
    time_range : (low, high), optional
        By default the range of the training times.

    Attributes
    ----------
    groups_ : Series
        The covariate behind each output column: pass it to an estimator as `groups`.

    References
    ----------
    Yu and Dang, arXiv:2601.16585.

    Examples
    --------
    >>> import numpy as np
    >>> from bayesvs.datasets import VaryingCoefficients
    >>> X = np.column_stack([np.linspace(0, 1, 30), np.ones(30)])
    >>> VaryingCoefficients(time=0, df=5).fit_transform(X).shape
    (30, 5)
    """

    def __init__(
        self, *, time: int | str = 0, df: int = 8, time_range: tuple[float, float] | None = None
    ) -> None:
        self.time = time
        self.df = df
        self.time_range = time_range

    def fit(self, X: Any, y: Any = None) -> Self:
        """Place the knots."""
        df = check_count("df", self.df, low=4)
        X = self._numbers(X, reset=True, ensure_min_samples=2, ensure_min_features=2)
        try:
            self._time = int(covariate_mask([self.time], self._labels(), "time").argmax())
        except ValueError:
            message = f"time must be the position or name of a column, got {self.time!r}."
            raise ValueError(message) from None
        seen = X[:, self._time].min(), X[:, self._time].max()
        low, high = check_vector(
            "time_range", seen if self.time_range is None else self.time_range, 2
        )
        if len(_distinct(np.array([low, high]))) < 2:
            raise ValueError(f"Time must span a range, but runs from {low:g} to {high:g}.")
        self._spline = BSpline(_clamped(np.linspace(low, high, df - 2)), np.eye(df), 3)
        return self._set_groups()

    def transform(self, X: Any) -> Array:
        """Return the products, with each covariate's columns adjacent."""
        check_is_fitted(self, "groups_")
        X = self._numbers(X)
        covariates = np.delete(X, self._time, axis=1)
        basis = _evaluate(self._spline, X[:, self._time])
        return (covariates[:, :, None] * basis[:, None, :]).reshape(len(X), -1)

    def curves(self, coef: Any, times: Any) -> pd.DataFrame:
        """Return β(t) for a fit's `coef_`, with a row for each time and a column per covariate."""
        check_is_fitted(self, "groups_")
        coef, times = check_vector("coef", coef, len(self.groups_)), check_vector("times", times)
        values = _evaluate(self._spline, times) @ coef.reshape(self.n_features_in_ - 1, -1).T
        return pd.DataFrame(values, pd.Index(times, name="time"), self.groups_.unique())

    def _layout(self, names: Sequence[str]) -> Iterable[tuple[str, str]]:
        return _numbered([*names[: self._time], *names[self._time + 1 :]], len(self._spline.c))


def _numbered(names: Sequence[str], count: int) -> Iterable[tuple[str, str]]:
    return ((f"{name}_{k + 1}", name) for name in names for k in range(count))


def _distinct(knots: Array) -> Array:
    """Keep the knots that exceed the one before by more than rounding."""
    return knots[np.append(True, np.diff(knots) > 1e-14 * np.abs(knots[1:]))]


def _clamped(knots: Array) -> Array:
    return np.concatenate([knots[[0, 0, 0]], knots, knots[[-1, -1, -1]]])


def _natural_spline(knots: Array, df: int) -> BSpline:
    """Combine all B-splines but the first so that they have no curvature at either end."""
    if len(knots) == 1:
        return BSpline(_clamped(np.arange(2.0)), np.zeros((4, df)), 3)
    clamped, count = _clamped(knots), len(knots) + 2
    curvature = BSpline.construct_fast(clamped, np.eye(count), 3)(knots[[0, -1]], nu=2)
    coef = np.zeros((count, df))
    coef[1:, : count - 3] = np.linalg.qr(curvature[:, 1:].T, mode="complete").Q[:, 2:]
    return BSpline.construct_fast(clamped, coef, 3)


def _evaluate(spline: BSpline, x: Array) -> Array:
    """Evaluate a spline, which goes on linearly beyond its knots."""
    inside = x.clip(spline.t[0], spline.t[-1])
    values, beyond = spline(inside), np.flatnonzero(x != inside)
    if beyond.size:
        values[beyond] += (x - inside)[beyond, None] * spline(inside[beyond], nu=1)
    return values
