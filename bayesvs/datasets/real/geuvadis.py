"""Gene expression, demography and genotypes of Europeans in the Geuvadis cohort."""

import numpy as np
import pandas as pd
from scipy.stats import zscore

from bayesvs._support.checks import check_count
from bayesvs._support.types import Array
from bayesvs.datasets.dataset import Dataset
from bayesvs.datasets.real.sources import fetch, read_r_file

_GENE = "ENSG00000100368.8"  # CSF2RB
_POPULATIONS = {"utahn": "CEU", "finnish": "FIN", "tuscan": "TSI"}


def load_geuvadis_standin(snps: int = 10_000) -> Dataset:
    """Load a stand-in for the data of Section 5.3 in the IRGA paper.

    The paper has the gene E2F2, 462 people and the whole genome, which is a download of 45 GB.
    Here y is the expression of CSF2RB in 316 Europeans of the same cohort, and the SNPs are those
    of its chromosome, 22. X is a DataFrame of indicators: gender (1 is female), and three
    populations against the British. ``extras["Z"]`` holds the allele counts of the `snps` SNPs
    most correlated with y, the strongest first. The files are downloaded on first use.
    """
    snps = check_count("snps", snps)
    expression = read_r_file("Data_GEUVADIS.rda")["data_GEUVADIS"]["Data_Q54"]["Data_EUR"]
    y = expression.to_pandas()[_GENE]
    people = pd.read_csv(fetch("covars.csv"), index_col=0)
    genotyped = pd.Index(pd.read_csv(fetch("1000G.EUR.22.fam"), sep=r"\s+", header=None)[1])
    genotypes = read_bed(fetch("1000G.EUR.22.bed").read_bytes(), len(genotyped))

    is_known = genotyped.isin(y.index) & genotyped.isin(people.index)
    ids = genotyped[is_known].rename("sample")
    people, y, Z = people.loc[ids], y.loc[ids].rename("CSF2RB"), genotypes[is_known]
    X = pd.DataFrame(
        {"gender": people.Sex == "FEMALE"}
        | {name: people.Population == code for name, code in _POPULATIONS.items()}
    )
    Z = Z[:, np.ptp(Z, axis=0) > 0]
    strongest = np.argsort(-np.abs(y.to_numpy() @ zscore(Z)), kind="stable")[:snps]
    return Dataset(X.astype(float), y, extras={"Z": Z[:, strongest]})


def read_bed(content: bytes, people: int) -> Array:
    """Decode a PLINK .bed file to allele counts, with a row for each person; NaN is missing."""
    packed = np.frombuffer(content, np.uint8, offset=3).reshape(-1, (people + 3) // 4)
    codes = (packed[..., None] >> np.arange(0, 8, 2, dtype=np.uint8)) & 3
    return np.array([2, np.nan, 1, 0])[codes.reshape(len(packed), -1)[:, :people].T]
