"""The part of a design that the group lasso is working on."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bayesvs._support.types import Array
from bayesvs.models.lasso.group_kernels import Blocks


class WorkingSet:
    """A growing dense copy of some groups, each rotated so that its columns are orthogonal.

    Rotation leaves ‖β_g‖ as it is. Directions in which a group has no variation become columns of
    zeros. The intercept is one more group, numbered after the others, and column p. With `root`,
    each row of the copy is multiplied by its entry.

    Attributes
    ----------
    blocks : Blocks
    coef : ndarray
        The rotated coefficients.
    groups : ndarray
        The groups held, in order of arrival.
    is_outside : ndarray of bool of shape (n_groups,)
    """

    def __init__(
        self, X: Any, offsets: Array, ridge: Array, fit_intercept: bool, root: Array | None = None
    ) -> None:
        self._root = root
        self._X, self._offsets, self._ridge = X, offsets, np.append(ridge, 0.0)
        (n, p), count = X.shape, len(offsets) - 1
        none, no_index = np.empty(0), np.empty(0, dtype=np.intp)
        self._storage = np.empty((0, n))
        self._rotation = no_index, no_index, none  # rows, columns and values of a sparse matrix
        self.blocks = Blocks(self._storage, np.zeros(1, dtype=np.intp), none, none, none)
        self.coef, self.groups, self.is_outside = none, no_index, np.ones(count, dtype=bool)
        if fit_intercept:
            self._append(np.array([count]), np.array([[p]]), np.ones((1, 1, n)))

    def add(self, groups: Array) -> None:
        """Bring these groups in, with coefficients of zero."""
        self.is_outside[groups] = False
        for alike, columns in groups_by_size(self._offsets, groups):
            values = self._X[:, columns.ravel()].T.reshape(*columns.shape, -1)
            self._append(alike, columns, np.ascontiguousarray(values, dtype=float))

    def solution(self) -> Array:
        """Return the p coefficients of X, followed by the intercept."""
        rows, columns, values = self._rotation
        size = self._X.shape[1] + 1
        return np.bincount(rows, values * self.coef[columns], size).astype(float, copy=False)

    def _append(self, groups: Array, columns: Array, values: Array) -> None:
        count, size, n = values.shape
        values = values if self._root is None else values * self._root
        start, stop = len(self.coef), len(self.coef) + count * size
        if stop > len(self._storage):
            self._storage = np.empty((min(4 * stop, self._X.shape[1] + 1), n))
            self._storage[:start] = self.blocks.columns
        rotated = self._storage[start:stop].reshape(values.shape)
        if size == 1:
            rotated[:] = values
            curvature, vectors = np.vecdot(rotated, rotated), np.ones(count)
        else:
            curvature, vectors = principal_axes(values)
            np.matmul(vectors.mT, values, out=rotated)

        positions = np.arange(start, stop).reshape(count, size)
        entries = columns.repeat(size), positions.repeat(size, axis=0), vectors
        self._rotation = tuple(map(_extend, self._rotation, entries))  # type: ignore[assignment]
        self.blocks = Blocks(
            self._storage[:stop],
            _extend(self.blocks.offsets, positions[:, -1] + 1),
            _extend(self.blocks.curvature, curvature),
            _extend(self.blocks.ridge, self._ridge[groups]),
            _extend(self.blocks.unit, np.sqrt(curvature[:, -1])),
        )
        self.coef = _extend(self.coef, np.zeros(stop - start))
        self.groups = _extend(self.groups, groups)


def groups_by_size(offsets: Array, groups: Array) -> Iterator[tuple[Array, Array]]:
    """Yield those of the groups that have one size, and their columns in a row for each."""
    sizes = offsets[groups + 1] - offsets[groups]
    for size in np.bincount(sizes).nonzero()[0]:
        alike = groups[sizes == size]
        yield alike, offsets[alike, None] + np.arange(size)


def principal_axes(values: Array) -> tuple[Array, Array]:
    """Diagonalise the Gram matrices of a stack of transposed groups; null axes become zero."""
    squares, axes = np.linalg.eigh(values @ values.mT)
    is_real = squares > 1e-14 * values.shape[1] * squares[:, -1:]
    return squares * is_real, axes * is_real[:, None, :]


def _extend(vector: Array, more: Array) -> Array:
    return np.concatenate((vector, more.ravel()))
