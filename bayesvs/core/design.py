"""X, y and groups: centred, scaled and sorted once, and mapped back afterwards."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesvs._support.checks import check_inclusion_prior, check_vector
from bayesvs._support.types import Array
from bayesvs.core.labels import in_label_order, in_row_order
from bayesvs.core.observations import Observations
from bayesvs.core.scaling import centre_and_scale, centre_and_scale_compact, sums_of_squares
from bayesvs.core.sparse_columns import ImplicitColumns


@dataclass(frozen=True)
class Groups:
    """A partition of the columns.

    Attributes
    ----------
    labels : ndarray of shape (n_groups,)
        In order of first appearance.
    codes : ndarray of shape (p,)
        The group of each column, in the caller's order.
    order : ndarray of shape (p,)
        The caller's columns, sorted by group.
    offsets : ndarray of shape (n_groups + 1,)
        Group k owns the sorted columns ``offsets[k]:offsets[k + 1]``.
    names : sequence
        Of the columns, in the caller's order.
    """

    labels: Array
    codes: Array
    order: Array
    offsets: Array
    names: Any = None

    @classmethod
    def from_labels(cls, groups: Any, names: Sequence[Any] | Array) -> Self:
        """Read one label per column, a mapping from column name to label, or None."""
        if groups is None:
            alone = np.arange(len(names))
            return cls(np.asarray(names), alone, alone, np.arange(len(names) + 1), names)
        codes, labels = pd.factorize(pd.Series(_label_per_column(groups, names), dtype=object))
        if (codes < 0).any():
            raise ValueError(f"groups has a missing label for column {names[codes.argmin()]!r}.")
        offsets = np.concatenate([[0], np.cumsum(np.bincount(codes))])
        order = codes.argsort(kind="stable")
        return cls(np.asarray(labels.infer_objects()), codes, order, offsets, names)

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def sizes(self) -> Array:
        """The number of columns in each group."""
        return np.diff(self.offsets)


def _label_per_column(groups: Any, names: Sequence[Any] | Array) -> list[Any]:
    groups = in_label_order("groups", groups, names, "column")
    if isinstance(groups, str) or not np.iterable(groups) or getattr(groups, "ndim", 1) != 1:
        raise ValueError(f"groups must hold one label per column, got {groups!r}.")
    labels = list(groups)
    if len(labels) != len(names):
        raise ValueError(f"groups has {len(labels)} labels, but X has {len(names)} columns.")
    return labels


@dataclass(frozen=True)
class Design:
    """The data as the solvers see them, with each group's columns adjacent.

    Attributes
    ----------
    X : ndarray or ImplicitColumns of shape (n, p)
        Column-major. Centred if there is an intercept, so that a constant column is exactly
        zero; with root mean square 1 if standardised.
    y : ndarray of shape (n,)
        In its own units, and centred if asked.
    x_mean, x_scale : ndarray of shape (p,)
        What was taken off each sorted column, and what it was then divided by.
    y_mean : float
    groups : Groups
    freedom : int or float
        `n_samples`, less one for the intercept and for each covariate projected out of y.
    weights : ndarray of shape (n,) or None
        How many times each row counts, in the likelihood and in every mean and norm here.
    total_weight : float or None
        The sum of the weights, which outlasts `whitened`.
    observed : Observations or None
        What the design was made from.
    rows : ndarray or None
        Which of the observations its rows stand for, if covariates have used some up.
    """

    X: Any
    y: Array
    x_mean: Array
    x_scale: Array
    y_mean: float
    groups: Groups
    freedom: Any
    weights: Array | None = None
    total_weight: float | None = None
    observed: Observations | None = None
    rows: Array | None = None

    @classmethod
    def build(
        cls,
        X: Any,
        y: Array,
        groups: Groups | None = None,
        *,
        centre_x: bool,
        centre_y: bool,
        standardize: bool,
        weights: Array | None = None,
        compact: bool = False,
    ) -> Self:
        """Prepare finite arrays, which are left unchanged. Weights must be positive.

        With `compact`, a dense X becomes `CompactColumns`, and not a private float64 copy.
        """
        n, p = X.shape
        if groups is None:
            groups = Groups.from_labels(None, np.arange(p))
        order = None if (np.diff(groups.codes) >= 0).all() else groups.order
        if compact:
            X, x_mean, x_scale = centre_and_scale_compact(X, order, centre_x, standardize, weights)
        else:
            X = X if order is None else X[:, order]
            X, x_mean, x_scale = centre_and_scale(X, centre_x, standardize, weights)
        y, y_mean, _ = centre_and_scale(np.asarray(y)[:, None], centre_y, False, weights)
        total = None if weights is None else float(weights.sum())
        freedom = (total or n) - centre_y
        return cls(X, y[:, 0], x_mean, x_scale, float(y_mean[0]), groups, freedom, weights, total)

    def whitened(self) -> Self:
        """Multiply each row by the root of its weight, for least squares. X is used up."""
        if self.weights is None:
            return self
        root = np.sqrt(self.weights)
        if isinstance(self.X, ImplicitColumns):
            X = replace(self.X, row_factors=None)
        else:
            X = np.multiply(self.X, root[:, None], out=self.X)
        return replace(self, X=X, y=root * self.y, weights=None)

    @property
    def n_samples(self) -> float:
        """The number of rows, each counted as often as its weight says."""
        return self.total_weight or len(self.y)

    @cached_property
    def counts(self) -> Array:
        """The weights, or a one for each row."""
        return np.ones(len(self.y)) if self.weights is None else self.weights

    @property
    def offset(self) -> Array:
        """The log of each row's exposure."""
        data = self.observed
        return data.offset if data and self.rows is None else np.zeros(len(self.y))

    @cached_property
    def squared_norms(self) -> Array:
        """The squared length of each column."""
        if isinstance(self.X, ImplicitColumns):
            return self.X.squared_norms()
        return sums_of_squares(self.X, self.weights)

    @cached_property
    def y_scale(self) -> float:
        """The root mean square of y, or 1 if y is zero: the unit for scale-free defaults."""
        return float(np.sqrt(np.sum(self.counts * self.y**2) / self.n_samples)) or 1.0

    @cached_property
    def coef_scale(self) -> float:
        """The coefficient with which an average column would explain all of y."""
        entries = self.n_samples * (int(np.count_nonzero(self.squared_norms)) or 1)
        return self.y_scale / (float(np.sqrt(self.squared_norms.sum() / entries)) or 1.0)

    @property
    def noise_floor(self) -> float:
        """The least noise level that a fit may report, which keeps exact data finite."""
        return 1e-6 * self.y_scale

    def unsort(self, values: Array) -> Array:
        """Put per-column values (along the last axis) in the caller's column order."""
        restored = np.empty_like(values)
        restored[..., self.groups.order] = values
        return restored

    def to_input_scale(self, coef: Array) -> Array:
        """Map coefficients, or their standard deviations, to the caller's units and order."""
        return self.unsort(coef / self.x_scale)

    def from_input_scale(self, name: str, coef: Any) -> Array:
        """Check the argument `name`, which holds coefficients, and map it to the solver's scale."""
        coef = check_vector(name, self.by_column(name, coef), self.X.shape[1])
        return coef[self.groups.order] * self.x_scale

    def by_column(self, name: str, value: Any) -> Any:
        """Put an argument that is labelled by column in the caller's column order."""
        return in_label_order(name, value, self.groups.names, "column")

    def by_row(self, name: str, value: Any) -> Any:
        """Match an argument to the rows of an unweighted design, if it has an entry for each."""
        if self.observed is None or np.shape(value)[:1] != self.observed.y.shape:
            return value
        value = in_row_order(name, value, self.observed.labels)
        return value if self.rows is None else np.asanyarray(value)[self.rows]

    def inclusion_prior(self, value: Any) -> Array | None:
        """Check that argument, which holds a probability for each group, perhaps by its label."""
        kind = "column" if len(self.groups) == self.X.shape[1] else "group"
        value = in_label_order("inclusion_prior", value, self.groups.labels, kind)
        return check_inclusion_prior(value, len(self.groups))

    def intercept(self, coef: Array) -> float:
        """Return the caller's intercept for coefficients on the solver's scale."""
        return float(self.y_mean - self.x_mean @ (coef / self.x_scale))
