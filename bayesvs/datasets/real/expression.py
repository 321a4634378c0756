"""Studies of gene expression.

Four of those of Feser and Evangelou have a stand-in. Their loaders return the paper's own file if
it is in the data folder or can be downloaded. Otherwise they return other real data, and
``extras["stand_in"]`` says what those are.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from bayesvs._support.checks import check_generator
from bayesvs._support.types import Seed
from bayesvs.datasets.dataset import Dataset
from bayesvs.datasets.real.groupings import kmeans_groups
from bayesvs.datasets.real.sources import (
    is_available,
    local_file,
    read_r_file,
    read_r_path,
    regression_data,
)
from bayesvs.datasets.simulated.sparse_groups import sparse_group_coefficients

_SAMPLED_COLUMNS = 10_000


def load_leukemia() -> Dataset:
    """Load 3,571 standardised expression levels of 72 patients, and their type of leukemia (0/1).

    The data are from Golub et al. (1999), as Friedman, Hastie and Tibshirani (2010) prepare them.
    The file is downloaded on first use.

    References
    ----------
    van den Boom, Reeves and Dunson, arXiv:1909.06753.

    Examples
    --------
    >>> from bayesvs.datasets import load_leukemia
    >>> load_leukemia().X.shape
    (72, 3571)
    """
    data = read_r_file("leukemia.RData")["leukemia"]
    return Dataset(np.array(data["x"], dtype=float), np.array(data["y"], dtype=int))


def load_scheetz() -> Dataset:
    """Load the expression of TRIM32 in 120 rats, and of 18,975 probes (Scheetz and others, 2006).

    X is a DataFrame. Its columns bear the probes' names if the file that has them is at hand or can
    be downloaded, and are otherwise x0, x1, ...

    References
    ----------
    Komodromos, Ray, Evangelou and Filippi, arXiv:2309.10378.

    Examples
    --------
    >>> from bayesvs.datasets import load_scheetz
    >>> data = load_scheetz()
    >>> len(data.X) == len(data.y)
    True
    """
    return _study("Scheetz2006.rds") if is_available("Scheetz2006.rds") else _unnamed_scheetz()


def load_brca1(random_state: Seed = 0) -> Dataset:
    """Load the expression of BRCA1 in 536 breast tumours, and of 10,000 random other genes.

    Without that file, 1,490 genes of 533 tumours stand in; ``extras["stand_in"]`` then says so.

    References
    ----------
    Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs.datasets import load_brca1
    >>> data = load_brca1()
    >>> len(data.X) == len(data.y)
    True
    """
    if is_available("brca1.rds"):
        return _sample_columns(_study("brca1.rds"), random_state)
    genes = read_r_file("brcaExampleTumorExpression.rda")["brcaExampleTumorExpression"]
    table = genes.to_pandas().T.dropna(axis="columns")
    data = regression_data(table.drop(columns="BRCA1"), table["BRCA1"])
    return _stand_in(data, "BRCA1 with 1,490 other genes in 533 TCGA tumours")


def load_carbotax(random_state: Seed = 0) -> Dataset:
    """Load the relative volume of 101 ovarian tumours, and 10,000 random probes.

    Without that file, unrelated Scheetz probes stand in; ``extras["stand_in"]`` then says so.

    References
    ----------
    Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs.datasets import load_carbotax
    >>> data = load_carbotax()
    >>> len(data.X) == len(data.y)
    True
    """
    if is_available("Koussounadis2014.rds"):
        return _sample_columns(_study("Koussounadis2014.rds"), random_state)
    data = _sample_columns(_unnamed_scheetz(), random_state)
    return _stand_in(data, "10,000 random Scheetz probes, unrelated to Carbotax")


def load_cancer(random_state: Seed = 0) -> Dataset:
    """Load 60 breast cancers (Ma and others, 2004) with gene sets, and simulate a response.

    The paper's C3 gene sets have no public file. One named `cancer-data-c3.RDS`, with `X` and
    `groups`, is used if it is in the data folder.

    References
    ----------
    Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs.datasets import load_cancer
    >>> data = load_cancer()
    >>> len(data.X) == len(data.y)
    True
    """
    if own := local_file("cancer-data-c3.RDS"):
        study = read_r_path(own)
        return _semi_synthetic(study["X"], study["groups"], random_state)
    study = read_r_file("cancer-data-c8.RDS")
    data = _semi_synthetic(study["X"], study["groups"], random_state)
    return _stand_in(data, "the Cancer study with C8 instead of C3 gene sets")


def load_colitis(random_state: Seed = 0) -> Dataset:
    """Load 127 blood samples (Burczynski and others, 2006) with gene sets; simulate a response.

    Without that file, 127 screened genes stand in; ``extras["stand_in"]`` then says so.

    References
    ----------
    Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs.datasets import load_colitis
    >>> data = load_colitis()
    >>> len(data.X) == len(data.y)
    True
    """
    if is_available("colitis-data-c3.RDS"):
        study = read_r_file("colitis-data-c3.RDS")
        return _semi_synthetic(study["X"], study["groups"], random_state)
    X = read_r_file("GDS1615.rda")["GDS1615"]["x"]
    groups = kmeans_groups(X, X.shape[1] // 8)  # the paper's gene sets have 8 genes on average
    data = _semi_synthetic(X, groups, random_state)
    return _stand_in(data, "127 screened Colitis genes, grouped by k-means")


def _study(file: str) -> Dataset:
    study = read_r_file(file)
    return regression_data(study["X"], study["y"])


def _unnamed_scheetz() -> Dataset:
    rat = read_r_file("rat.rda")["rat"]
    return regression_data(rat["x"], rat["y"])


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
