"""X, y and groups: centred, scaled and sorted once, and mapped back afterwards."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from bayesvs._support.checks import check_vector
from bayesvs._support.types import Array
from bayesvs.core.sparse_columns import SparseColumns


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
    """

    labels: Array
    codes: Array
    order: Array
    offsets: Array

    @classmethod
    def from_labels(cls, groups: Any, names: Sequence[Any] | Array) -> Self:
        """Read one label per column, a mapping from column name to label, or None."""
        if groups is None:
            alone = np.arange(len(names))
            return cls(np.asarray(names), alone, alone, np.arange(len(names) + 1))
        codes, labels = pd.factorize(pd.Series(_label_per_column(groups, names), dtype=object))
        if (codes < 0).any():
            raise ValueError(f"groups has a missing label for column {names[codes.argmin()]!r}.")
        offsets = np.concatenate([[0], np.cumsum(np.bincount(codes))])
        return cls(np.asarray(labels.infer_objects()), codes, codes.argsort(kind="stable"), offsets)

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def sizes(self) -> Array:
        """The number of columns in each group."""
        return np.diff(self.offsets)


def _label_per_column(groups: Any, names: Sequence[Any] | Array) -> list[Any]:
    if isinstance(groups, pd.Series) and groups.index.isin(names).any():
        groups = groups.to_dict()
    if isinstance(groups, Mapping):
        if missing := [name for name in names if name not in groups]:
            raise ValueError(f"groups has no label for column {missing[0]!r}.")
        return [groups[name] for name in names]
    if isinstance(groups, str) or not np.iterable(groups) or getattr(groups, "ndim", 1) != 1:
        raise ValueError(f"groups must hold one label per column, got {groups!r}.")
    labels = list(groups)
    if len(labels) != len(names):
        raise ValueError(f"groups has {len(labels)} labels, but X has {len(names)} columns.")
    return labels


@dataclass(frozen=True)
class Design:
    """The data as the solvers see them: a private copy, with each group's columns adjacent.

    Attributes
    ----------
    X : ndarray or SparseColumns of shape (n, p)
        Column-major. Centred if there is an intercept, so that a constant column is exactly
        zero; with root mean square 1 if standardised.
    y : ndarray of shape (n,)
        In its own units, and centred if asked.
    x_mean, x_scale : ndarray of shape (p,)
        What was taken off each sorted column, and what it was then divided by.
    y_mean : float
    groups : Groups
    freedom : int
        The number of rows, less one for the intercept and for each covariate projected out of y.
    """

    X: Any
    y: Array
    x_mean: Array
    x_scale: Array
    y_mean: float
    groups: Groups
    freedom: int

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
    ) -> Self:
        """Prepare finite arrays, which are left unchanged."""
        n, p = X.shape
        if groups is None:
            groups = Groups.from_labels(None, np.arange(p))
        is_sorted = (np.diff(groups.codes) >= 0).all()
        prepare = _prepare_sparse if sparse.issparse(X) else _prepare_dense
        X, x_mean, x_scale = prepare(X if is_sorted else X[:, groups.order], centre_x, standardize)
        y = np.array(y, dtype=float)
        y_mean = float(_centre(y)) if centre_y else 0.0
        return cls(X, y, x_mean, x_scale, y_mean, groups, n - centre_y)

    @cached_property
    def squared_norms(self) -> Array:
        """The squared length of each column."""
        if isinstance(self.X, SparseColumns):
            return self.X.squared_norms()
        return np.vecdot(self.X.T, self.X.T)

    @cached_property
    def y_scale(self) -> float:
        """The root mean square of y, or 1 if y is zero: the unit for scale-free defaults."""
        return float(np.sqrt(np.mean(self.y**2))) or 1.0

    @cached_property
    def coef_scale(self) -> float:
        """The coefficient with which an average column would explain all of y."""
        entries = len(self.y) * (int(np.count_nonzero(self.squared_norms)) or 1)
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
        return check_vector(name, coef, self.X.shape[1])[self.groups.order] * self.x_scale

    def intercept(self, coef: Array) -> float:
        """Return the caller's intercept for coefficients on the solver's scale."""
        return float(self.y_mean - self.x_mean @ (coef / self.x_scale))


def _prepare_dense(X: Array, centre: bool, standardize: bool) -> tuple[Any, Array, Array]:
    X, (n, p) = np.array(X, dtype=float, order="F"), X.shape
    mean, scale = _centre(X) if centre else np.zeros(p), np.ones(p)
    if standardize:
        scale = np.sqrt(np.vecdot(X.T, X.T) / n)
        scale[scale == 0] = 1.0
        X /= scale
    return X, mean, scale


def _prepare_sparse(X: Any, centre: bool, standardize: bool) -> tuple[Any, Array, Array]:
    stored, (n, p) = sparse.csc_array(X, dtype=float, copy=True), X.shape
    stored.sum_duplicates()
    mean = stored.mean(axis=0) if centre else np.zeros(p)
    columns = SparseColumns(stored, np.full((n, int(centre)), n**-0.5))
    squared_norms = columns.squared_norms()
    scale = np.where(standardize & (squared_norms > 0), np.sqrt(squared_norms / n), 1.0)
    return columns.scale((squared_norms > 0) / scale), mean, scale


def _centre(values: Array) -> Array:
    """Centre along the first axis in place, and return the means."""
    first = values[0].copy()
    values -= first  # constants become exactly zero, which their rounded mean would not achieve
    rest = values.mean(axis=0)
    values -= rest
    return first + rest
