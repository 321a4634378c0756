"""The folds of a cross-validation."""

from typing import Any

import numpy as np

from bayesvs._types import Array, Seed
from bayesvs.checks import check_count, check_generator, check_vector


def random_folds(n: int, count: int, rng: np.random.Generator) -> Array:
    """Return the fold of each of n rows, for folds as equal as possible."""
    return rng.permutation(np.arange(n) % count)


def check_folds(cv: Any, n: int, random_state: Seed) -> Array:
    """Return the fold of each of n rows; `cv` is the number of folds, or those very labels."""
    if np.ndim(cv) == 0:
        if (count := check_count("cv", cv, low=2)) > n:
            raise ValueError(f"cv={count} folds need at least {count} rows, but X has {n} rows.")
        return random_folds(n, count, check_generator(random_state))
    if np.ptp(folds := check_vector("cv", cv, n)) == 0:
        raise ValueError("cv must name at least two folds.")
    return folds
