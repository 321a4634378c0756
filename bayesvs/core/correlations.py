"""The correlations of some columns with all others, without holding them all at once."""

from collections.abc import Iterator

import numpy as np

from bayesvs._support.types import Array
from bayesvs.core.design import Design

_BLOCK = 32  # columns whose correlations are held at a time


def correlation_rows(design: Design, columns: Array) -> Iterator[tuple[int, Array]]:
    """Yield each of these columns, with its correlation with every column (0 for a constant)."""
    lengths = np.sqrt(np.where(design.squared_norms > 0, design.squared_norms, np.inf))
    for first in range(0, len(columns), _BLOCK):
        block = columns[first : first + _BLOCK]
        rows = (design.X[:, block] / lengths[block]).T * design.counts @ design.X / lengths
        yield from zip(block, rows, strict=True)
