"""Columns of XᵀWX, for weights W on the rows, computed when a sampler first asks for them."""

from typing import NamedTuple

import numpy as np

from bayesvs._support.jit import kernel
from bayesvs._support.types import Array


class Gram(NamedTuple):
    """A cache of columns of XᵀWX, from which the one unused for longest is dropped."""

    transposed: Array  # Xᵀ
    weights: Array  # the diagonal of W
    lines: Array  # (capacity, p)
    line_of: Array  # for each column of X, its line or −1
    owner: Array  # for each line, the column that it was last given to
    last_used: Array
    clock: Array  # one counter

    @property
    def is_given(self) -> bool:
        """Whether it holds all that will be asked for. It then never changes."""
        return not self.clock.size


def given_gram(lines: Array, columns: Array) -> Gram:
    """Return a cache that holds just these columns of XᵀWX, and that threads can share."""
    line_of, none = np.full(lines.shape[1], -1), np.empty(0, dtype=np.int64)
    line_of[columns] = np.arange(len(columns))
    return Gram(np.empty((0, 0)), np.empty(0), lines, line_of, none, none, none)


@kernel
def gram_column(gram: Gram, j: int) -> Array:
    """Return column j of XᵀWX, as a view that the next call may overwrite."""
    line = gram.line_of[j]
    if not gram.clock.size:
        return gram.lines[line]
    if line < 0:
        line = 0
        for other in range(gram.last_used.size):
            if gram.last_used[other] < gram.last_used[line]:
                line = other
        if gram.last_used[line] > 0:
            gram.line_of[gram.owner[line]] = -1
        gram.line_of[j], gram.owner[line] = line, j
        columns, weighted = gram.transposed, np.empty(gram.weights.size)
        for i in range(weighted.size):
            weighted[i] = gram.weights[i] * columns[j, i]
        for other in range(columns.shape[0]):
            total = 0.0
            for i in range(columns.shape[1]):
                total += columns[other, i] * weighted[i]
            gram.lines[line, other] = total
    gram.clock[0] += 1
    gram.last_used[line] = gram.clock[0]
    return gram.lines[line]
