"""Four gene-expression studies of Feser and Evangelou, each with a stand-in.

A loader returns the paper's own file if it is in the data folder or can be downloaded. Otherwise
it returns other real data, and ``extras["stand_in"]`` says what they are.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from bayesvs._support.checks import check_generator
from bayesvs._support.types import Seed
from bayesvs.datasets.dataset import Dataset
from bayesvs.datasets.real.groupings import kmeans_groups
from bayesvs.datasets.real.r_matrices import regression_data
from bayesvs.datasets.real.sources import (
    is_available,
    local_file,
    read_r_file,
    read_r_path,
)
from bayesvs.datasets.simulated.sparse_groups import sparse_group_coefficients

_SAMPLED_COLUMNS = 10_000


def load_brca1(random_state: Seed = 0) -> Dataset:
    """Load the expression of BRCA1 in 536 breast tumours, and of 10,000 random other genes."""
    if is_available("brca1.rds"):
        study = read_r_file("brca1.rds")
        return _sample_columns(regression_data(study["X"], study["y"]), random_state)
    genes = read_r_file("brcaExampleTumorExpression.rda")["brcaExampleTumorExpression"]
    table = genes.to_pandas().T.dropna(axis="columns")
    data = regression_data(table.drop(columns="BRCA1"), table["BRCA1"])
    return _stand_in(data, "BRCA1 with 1,490 other genes in 533 TCGA tumours")


def load_carbotax(random_state: Seed = 0) -> Dataset:
    """Load the relative volume of 101 ovarian tumours, and 10,000 random probes."""
    if is_available("Koussounadis2014.rds"):
        study = read_r_file("Koussounadis2014.rds")
        return _sample_columns(regression_data(study["X"], study["y"]), random_state)
    rat = read_r_file("rat.rda")["rat"]
    data = _sample_columns(regression_data(rat["x"], rat["y"]), random_state)
    return _stand_in(data, "10,000 random Scheetz probes, unrelated to Carbotax")


def load_cancer(random_state: Seed = 0) -> Dataset:
    """Load 60 breast cancers (Ma and others, 2004) with gene sets, and simulate a response.

    The paper's C3 gene sets have no public file. One named `cancer-data-c3.RDS`, with `X` and
    `groups`, is used if it is in the data folder.
    """
    if own := local_file("cancer-data-c3.RDS"):
        study = read_r_path(own)
        return _semi_synthetic(study["X"], study["groups"], random_state)
    study = read_r_file("cancer-data-c8.RDS")
    data = _semi_synthetic(study["X"], study["groups"], random_state)
    return _stand_in(data, "the Cancer study with C8 instead of C3 gene sets")


def load_colitis(random_state: Seed = 0) -> Dataset:
    """Load 127 blood samples (Burczynski and others, 2006) with gene sets; simulate a response."""
    if is_available("colitis-data-c3.RDS"):
        study = read_r_file("colitis-data-c3.RDS")
        return _semi_synthetic(study["X"], study["groups"], random_state)
    X = read_r_file("GDS1615.rda")["GDS1615"]["x"]
    groups = kmeans_groups(X, X.shape[1] // 8)  # the paper's gene sets have 8 genes on average
    data = _semi_synthetic(X, groups, random_state)
    return _stand_in(data, "127 screened Colitis genes, grouped by k-means")


def _semi_synthetic(X: Any, groups: Any, random_state: Seed) -> Dataset:
    """Simulate y as Section 6.1 does."""
    rng, groups = check_generator(random_state), np.asarray(groups)
    coef = sparse_group_coefficients(groups, 0.2, 0.15, 5.0, rng)
    y = np.asarray(X) @ coef + rng.standard_normal(len(X))
    return replace(regression_data(X, y), coef=coef, groups=groups, noise_std=1.0)


def _sample_columns(data: Dataset, random_state: Seed) -> Dataset:
    chosen = check_generator(random_state).permutation(data.X.shape[1])[:_SAMPLED_COLUMNS]
    return replace(data, X=data.X.iloc[:, np.sort(chosen)])


def _stand_in(data: Dataset, description: str) -> Dataset:
    return replace(data, extras={"stand_in": description})
