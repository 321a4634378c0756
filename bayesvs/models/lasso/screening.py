"""The gradient of the groups outside a working set, with as few passes over X as will do."""

from collections import deque
from functools import cached_property
from typing import Any

import numpy as np

from bayesvs._support.types import Array
from bayesvs.models.lasso.group_kernels import some_gradient_norms

_MEMORY = 4  # passes
_LARGE = 2**21  # entries of X, from which a pass costs far more than a forecast


class Screen:
    """Finds the groups whose ‖X_gᵀr‖ exceeds a threshold.

    Along a path, r is a mix of earlier residuals but for a small remainder e. The same mix of
    their gradients is then within ‖X_g‖‖e‖ of the truth, which clears most groups unread.
    """

    def __init__(self, X: Any, offsets: Array) -> None:
        self._X, self._offsets = X, offsets
        self._is_plain = isinstance(X, np.ndarray) and X.flags.f_contiguous and X.dtype == float
        memory = _MEMORY if self._is_plain and X.size >= _LARGE else 0
        self._passes: deque[tuple[Array, Array]] = deque(maxlen=memory)

    def all_norms(self, residual: Array) -> Array:
        """Return ‖X_gᵀr‖ for every group."""
        gradient = self._X.T @ residual
        self._passes.append((residual, gradient))
        return group_norms(gradient, self._offsets[:-1])

    def norms(self, residual: Array, groups: Array, thresholds: Array) -> Array:
        """Return a norm for every group. For `groups` it is exact if it may pass its threshold."""
        count = len(self._offsets) - 1
        if len(self._passes) < _MEMORY:
            norms, reads_all = np.zeros(count), not self._is_plain or len(groups) >= 0.9 * count
        else:
            residuals, gradients = map(np.array, zip(*self._passes, strict=True))
            gram = residuals @ residuals.T
            gram.flat[:: _MEMORY + 1] += 1e-12 * gram.trace() + 1e-300  # any mix gives a true bound
            mix = np.linalg.solve(gram, residuals @ residual)
            norms = group_norms(mix @ gradients, self._offsets[:-1])
            bounds = norms + self._lengths * np.linalg.norm(residual - mix @ residuals)
            groups = groups[bounds[groups] > (1 - 1e-6) * thresholds[groups]]
            reads_all = len(groups) > 0.4 * count  # which also sharpens the next forecasts
        if reads_all:
            return self.all_norms(residual)
        norms[groups] = some_gradient_norms(self._X.T, self._offsets, groups, residual)[groups]
        return norms

    @cached_property
    def _lengths(self) -> Array:
        return np.sqrt(np.add.reduceat(np.vecdot(self._X.T, self._X.T), self._offsets[:-1]))


def group_norms(values: Array, starts: Array) -> Array:
    """Return the length of each group of entries along the last axis, given where each starts."""
    if len(starts) == values.shape[-1]:
        return np.abs(values)
    return np.sqrt(np.add.reduceat(values**2, starts, axis=-1))
