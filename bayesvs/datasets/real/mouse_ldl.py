"""LDL cholesterol and genotypes of laboratory mice."""

import numpy as np
import pandas as pd
from sklearn.utils import gen_batches

from bayesvs._support.types import Array
from bayesvs.datasets.dataset import Dataset
from bayesvs.datasets.real.sources import read_r_file

_TWINS = 0.97  # the correlation beyond which a later SNP is dropped


def load_mouse_ldl() -> Dataset:
    """Load the LDL cholesterol of 1,637 mice, with 3,431 SNPs as groups of two indicators.

    The data are from Valdar et al. (2006), as the R package BGLR holds them, and are downloaded on
    first use. As in Appendix E.1 of Komodromos et al., the quarter of the SNPs with the lowest
    allele frequency is dropped, and then near copies of earlier ones. The indicators are for at
    least one and for two copies of the allele.
    """
    file = read_r_file("mice.RData")
    ldl = file["mice.pheno"]["Biochem.LDL"].to_numpy(dtype=float)
    copies = np.asarray(file["mice.X"])[~np.isnan(ldl)]
    frequency = copies.mean(axis=0)
    common = np.flatnonzero(frequency > np.quantile(frequency, 0.25))
    kept = common[_unlike_earlier(copies[:, common])]

    labelled = np.asarray(file["mice.X"].coords[file["mice.X"].dims[1]])[kept]
    snps = [name.rpartition("_")[0].replace("-", ".") for name in labelled]  # less the allele
    indicators = (copies[:, kept, None] >= [1, 2]).reshape(len(copies), -1)
    names = [f"{snp}>={count}" for snp in snps for count in (1, 2)]
    y = pd.Series(ldl[~np.isnan(ldl)], name="ldl")
    return Dataset(pd.DataFrame(1.0 * indicators, columns=names), y, groups=np.repeat(snps, 2))


def _unlike_earlier(X: Array) -> Array:
    """Return a mask of the columns that are not highly correlated with an earlier one kept."""
    rows = np.ascontiguousarray((X - X.mean(axis=0)).T)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    kept = np.ones(len(rows), dtype=bool)
    for batch in gen_batches(len(rows), 256):
        earlier = rows[: batch.start][kept[: batch.start]]
        kept[batch] = ~(np.abs(rows[batch] @ earlier.T) > _TWINS).any(axis=1)
        is_twin = np.triu(np.abs(rows[batch] @ rows[batch].T) > _TWINS, 1)
        for j, twins in enumerate(is_twin, batch.start):
            kept[batch] &= ~(twins & kept[j])
    return kept
