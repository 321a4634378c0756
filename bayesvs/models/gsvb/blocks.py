"""A design matrix, dense or sparse, read a few groups at a time."""

from collections.abc import Iterator

import numpy as np
from sklearn.utils import gen_batches

from bayesvs._support.types import Array
from bayesvs.core.design import Design
from bayesvs.models.gsvb.kernels import Spectra
from bayesvs.models.lasso.working_set import groups_by_size

_ENTRIES = 2**18  # of X that are copied at a time


def corners(sizes: Array) -> Array:
    """Return where each of some flattened square blocks begins, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(sizes**2)])


def diagonal_blocks(diagonal: Array, sizes: Array) -> Array:
    """Return flattened square blocks that are zero off this diagonal."""
    first_entry, owner = corners(sizes), np.repeat(np.arange(len(sizes)), sizes)
    within = np.arange(len(diagonal)) - (np.cumsum(sizes) - sizes)[owner]
    blocks = np.zeros(first_entry[-1])
    blocks[first_entry[owner] + within * (sizes[owner] + 1)] = diagonal
    return blocks


def dense_columns(design: Design, order: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Yield dense columns as rows, the first row of each of some groups, and those groups."""
    offsets = design.groups.offsets
    if isinstance(design.X, np.ndarray):
        yield design.X.T, offsets[order], order
        return
    sizes = design.groups.sizes
    batch = np.cumsum(sizes[order]) * len(design.y) // _ENTRIES
    for groups in np.split(order, np.flatnonzero(np.diff(batch)) + 1):
        starts = np.cumsum(sizes[groups]) - sizes[groups]
        columns = np.repeat(offsets[groups] - starts, sizes[groups])
        yield design.X[:, columns + np.arange(len(columns))].T, starts, groups


def gram_spectra(design: Design, weights: Array | None = None) -> Spectra:
    """Diagonalise XₖᵀWXₖ for every group. Eigenvalues that are mere rounding become zero."""
    (n, p), sizes = design.X.shape, design.groups.sizes
    first_entry = corners(sizes)
    spectra = Spectra(np.empty(p), np.empty(first_entry[-1]), np.empty(p))
    for alike, all_columns in groups_by_size(design.groups.offsets, np.arange(len(sizes))):
        m = all_columns.shape[1]
        for batch in gen_batches(len(alike), max(_ENTRIES // (n * m), 1)):
            columns = all_columns[batch]
            first, last = columns[0, 0], columns[-1, -1] + 1
            where = slice(first, last) if last - first == columns.size else columns.ravel()
            blocks = design.X[:, where].T.reshape(-1, m, n)  # a slice spares the copy
            grams = blocks @ (blocks if weights is None else blocks * weights).mT
            values, vectors = np.linalg.eigh(grams)
            spectra.values[columns] = np.where(values > 1e-14 * values[:, -1:], values, 0.0)
            spectra.diagonal[columns] = grams.diagonal(axis1=1, axis2=2)
            entries = first_entry[alike[batch], None] + np.arange(m * m)
            spectra.vectors[entries] = vectors.mT.reshape(-1, m * m)
    return spectra
