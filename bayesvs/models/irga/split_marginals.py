"""Algorithm 1 for every split of the columns: the marginal posterior of each coefficient."""

from collections.abc import Callable, Sequence
from threading import Lock
from typing import NamedTuple

import numpy as np
from scipy.special import log_expit, logit

from bayesvs._support.progress import progress
from bayesvs._support.threads import map_threads
from bayesvs._support.types import Array
from bayesvs.models.irga.gaussian_slab import Hyperparameters
from bayesvs.models.irga.rotation import NuisanceFits, Spectrum, Splits
from bayesvs.models.irga.subsets import enumerate_subsets, subset_sums

_BATCH = 2**17  # numbers in an array of messages or of subsets, so that it stays in the cache


class Marginals(NamedTuple):
    """What its own split says of each column."""

    log_odds: Array
    mean: Array
    variance: Array
    noise_variance: Array
    n_iter: Array
    converged: Array


def split_marginals(
    spectrum: Spectrum,
    partitions: Sequence[Array],
    prior: Hyperparameters,
    fit_nuisance: Callable[[Spectrum, Splits, Hyperparameters], NuisanceFits],
    verbose: bool = False,
    n_jobs: int | None = None,
    screen: tuple[Marginals, Array] | None = None,
) -> Marginals:
    """Run the splits of each partition (a label for every column), and mix the partitions.

    `screen` holds marginals that will do, except in a split with a column of its mask.
    """
    values = np.empty((len(Marginals._fields), len(partitions), spectrum.B.shape[1]))
    needed = np.ones(spectrum.B.shape[1], dtype=bool)
    if screen is not None:
        values[:], needed = np.array(screen[0])[:, None], screen[1]
    batches = [(k, own) for k, labels in enumerate(partitions) for own in _batches(labels, needed)]
    bar, lock = iter(progress(batches, "splits", verbose)), Lock()

    def solve(batch: tuple[int, Array]) -> None:
        k, columns = batch
        splits = Splits.of(spectrum, columns)  # step 1
        fits = fit_nuisance(spectrum, splits, prior)  # step 2
        values[:3, k, columns.T] = _posterior(spectrum, splits, fits, prior)  # step 3
        for field, by_split in enumerate([fits.noise_variance, fits.n_iter, fits.converged], 3):
            values[field, k, columns.T] = by_split
        with lock:
            next(bar)

    map_threads(solve, batches, n_jobs)
    next(bar, None)  # closes it
    each = Marginals(*values)
    included, excluded = (np.logaddexp.reduce(log_expit(sign * each.log_odds)) for sign in (1, -1))
    return Marginals(
        included - excluded,
        each.mean.mean(axis=0),
        each.variance.mean(axis=0) + each.mean.var(axis=0),
        each.noise_variance.mean(axis=0),
        each.n_iter.max(axis=0),
        each.converged.min(axis=0) == 1,
    )


def _batches(labels: Array, needed: Array) -> list[Array]:
    """Return arrays with a needed split's columns in each row, so with one size to an array."""
    order = labels.argsort(kind="stable")
    sizes = np.bincount(labels)[labels[order]]
    batches = []
    for size in np.unique(sizes).tolist():
        splits = order[sizes == size].reshape(-1, size)
        splits = splits[needed[splits].any(axis=1)]
        step = max(min(max(_BATCH // len(labels), 16), _BATCH >> size), 1)
        batches += [splits[first : first + step] for first in range(0, len(splits), step)]
    return batches


def _posterior(
    spectrum: Spectrum, splits: Splits, fits: NuisanceFits, prior: Hyperparameters
) -> tuple[Array, Array, Array]:
    """Return the log odds, means and variances under (6): Mᵀy − μ̂ ~ N(Rβ, σ²I + Σ̂)."""
    own, R = splits.columns.T, splits.R
    observed = np.einsum("kij,ki->kj", splits.C, spectrum.z - fits.coef @ spectrum.B.T)
    covariance = fits.covariance + fits.noise_variance[:, None, None] * np.eye(R.shape[1])
    weighted = np.linalg.solve(covariance, R)
    slab = prior.slab_variance[own]
    precision = np.einsum("kia,kib->abk", R, weighted) + np.eye(len(own))[..., None] / slab
    shift = np.einsum("kia,ki->ak", weighted, observed)
    log_prior = subset_sums(logit(prior.inclusion[own]) - 0.5 * np.log(slab))
    sums = enumerate_subsets(precision, shift, log_prior)
    return sums.log_odds, sums.mean, np.einsum("iik->ik", sums.covariance)
