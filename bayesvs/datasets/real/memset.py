"""The MEMset donor splice sites."""

import numpy as np
import pandas as pd

from bayesvs._support.checks import check_count, check_generator
from bayesvs._support.types import Seed
from bayesvs.datasets.dataset import Dataset
from bayesvs.datasets.real.sources import fetch


def load_memset(n_train: int = 1500, n_test: int = 4208, *, random_state: Seed = 0) -> Dataset:
    """Load random balanced samples of true (y = 1) and false human donor splice sites.

    The data are from Yeo and Burge (2004), and are downloaded on first use. X and `X_test` are
    DataFrames of the bases a, c, g, t at seven positions around the site, named "1" to "7".

    Parameters
    ----------
    n_train, n_test : int
        The sites of each class, at most 8,415 and 4,208. The defaults are those of Section 6.2 of
        Komodromos et al.
    random_state : int, Generator or None
    """
    rng = check_generator(random_state)
    X, y = _balanced("trainfile5_hs", check_count("n_train", n_train), rng)
    X_test, y_test = _balanced("testfile5_hs", check_count("n_test", n_test), rng)
    return Dataset(X, y, X_test=X_test, y_test=y_test)


def _balanced(file: str, count: int, rng: np.random.Generator) -> tuple[pd.DataFrame, pd.Series]:
    lines = np.array(fetch(file).read_text().replace(">", "").split())
    sequences, is_true = lines[1::2], lines[::2] == "5"
    if count > is_true.sum():
        raise ValueError(f"{file} has {is_true.sum():,} true sites; {count:,} were asked for.")
    classes = (np.flatnonzero(members) for members in (is_true, ~is_true))
    rows = np.concatenate([rng.choice(members, count, replace=False) for members in classes])
    bases = pd.DataFrame([list(sequence.lower()) for sequence in sequences[rows]])
    return bases.set_axis(list("1234567"), axis=1), pd.Series(1 * is_true[rows], name="is_true")
