"""Simulated traits on real genotypes, whose neighbouring columns are strongly correlated."""

from functools import cache

import numpy as np

from bayesvs._support.checks import check_count, check_generator, check_vector
from bayesvs._support.types import Array, Seed
from bayesvs.datasets.dataset import Dataset
from bayesvs.datasets.real.sources import read_r_file


def make_fine_mapping(
    n: int = 600,
    p: int = 1000,
    s: int = 5,
    *,
    signal_range: tuple[float, float] = (0.2, 0.5),
    random_state: Seed = None,
) -> Dataset:
    """Simulate a trait with unit noise on p adjacent SNPs of n random mice.

    The genotypes are those of 1,814 heterogeneous stock mice at 10,346 SNPs, from the R package
    BGLR, and are downloaded on first use. Columns are standardised. None is pruned, so some are
    identical.

    Parameters
    ----------
    n, p : int
    s : int
        The number of causal SNPs, drawn from those that vary among these mice.
    signal_range : (low, high)
        The sizes of their effects are uniform on this range, and the signs are random.
    random_state : int, Generator or None

    Examples
    --------
    >>> from bayesvs.datasets import make_fine_mapping
    >>> make_fine_mapping(200, 100, random_state=0)
    Dataset(200 rows, 100 columns)
    """
    n, p, s = check_count("n", n, low=2), check_count("p", p), check_count("s", s, low=0)
    low, high = check_vector("signal_range", signal_range, 2)
    rng, genotypes = check_generator(random_state), _genotypes()
    mice, snps = genotypes.shape
    if n > mice or p > snps:
        raise ValueError(f"There are {mice:,} mice and {snps:,} SNPs; got n={n} and p={p}.")
    first = rng.integers(snps - p + 1)
    X = genotypes[rng.choice(mice, n, replace=False), first : first + p].astype(float)
    spread = X.std(axis=0)
    X = (X - X.mean(axis=0)) / np.where(spread > 0, spread, 1)
    if s > len(varying := np.flatnonzero(spread)):
        raise ValueError(f"s={s} causal SNPs do not fit among the {len(varying)} that vary.")
    coef = np.zeros(p)
    coef[rng.choice(varying, s, replace=False)] = rng.uniform(low, high, s) * rng.choice([-1, 1], s)
    return Dataset(X, X @ coef + rng.standard_normal(n), coef, noise_std=1.0)


@cache
def _genotypes() -> Array:
    return np.asarray(read_r_file("mice.RData")["mice.X"]).astype(np.int8)
