"""Estimates and Monte Carlo errors from chains that run until they are long enough."""

import numpy as np

from bayesvs._support.types import Array

_FEWEST = 5  # batches in a chain; at twice as many, neighbours are merged


class Batches:
    """Each chain's sums over consecutive batches of sweeps. The first fifth is the warm-up.

    The batches stay few and grow long, so that their spread reflects slow mixing, and also any
    difference between the chains.
    """

    def __init__(self, length: int) -> None:
        self.length = length
        self._sums: list[Array] = []

    def add(self, sums: Array) -> None:
        """Add a batch of `length` sweeps, with a row for each chain; `length` may then double."""
        self._sums.append(sums)
        if len(self._sums) == 2 * _FEWEST:
            self._sums = [a + b for a, b in zip(self._sums[::2], self._sums[1::2], strict=True)]
            self.length *= 2

    @property
    def sweeps(self) -> int:
        """The length of each chain."""
        return len(self._sums) * self.length

    @property
    def warm_up(self) -> int:
        """The sweeps that are discarded."""
        return round(len(self._sums) / _FEWEST) * self.length

    def means(self) -> Array:
        """Return the means after the warm-up, of shape (batches, chains, quantities)."""
        return np.array(self._sums[self.warm_up // self.length :]) / self.length


def standard_error(means: Array) -> Array:
    """Return the standard error of the grand mean of batches of shape (batches, chains, ...)."""
    return means.std(axis=(0, 1), ddof=1) / np.sqrt(means.shape[0] * means.shape[1])
