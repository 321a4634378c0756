"""Studies whose predictors are genotypes, mutations or DNA bases."""

import numpy as np
import pandas as pd
from scipy.stats import zscore
from sklearn.utils import gen_batches

from bayesvs._support.checks import check_count, check_generator, check_number
from bayesvs._support.types import Array, Seed
from bayesvs.datasets.dataset import Dataset
from bayesvs.datasets.real.sources import fetch, read_r_file, regression_data

_GENE = "ENSG00000100368.8"  # CSF2RB
_POPULATIONS = {"utahn": "CEU", "finnish": "FIN", "tuscan": "TSI"}
_TWINS = 0.97  # the correlation beyond which a later SNP is dropped


def load_geuvadis_standin(snps: int = 10_000) -> Dataset:
    """Load a stand-in for the data of Section 5.3 in the IRGA paper.

    The paper has the gene E2F2, 462 people and the whole genome, which is a download of 45 GB.
    Here y is the expression of CSF2RB in 316 Europeans of the same cohort, and the SNPs are those
    of its chromosome, 22. X is a DataFrame of indicators: gender (1 is female), and three
    populations against the British. ``extras["Z"]`` holds the allele counts of the `snps` SNPs
    most correlated with y, the strongest first. The files are downloaded on first use.

    References
    ----------
    van den Boom, Reeves and Dunson, arXiv:1909.06753.

    Examples
    --------
    >>> from bayesvs.datasets import load_geuvadis_standin
    >>> data = load_geuvadis_standin()
    >>> len(data.X) == len(data.y)
    True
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


def load_mouse_ldl(*, rarest: float = 0.25, max_correlation: float = _TWINS) -> Dataset:
    """Load the LDL cholesterol of 1,637 mice, with 3,431 SNPs as groups of two indicators.

    The data are from Valdar et al. (2006), as the R package BGLR holds them, and are downloaded on
    first use. As in Appendix E.1 of Komodromos et al., the quarter of the SNPs with the lowest
    allele frequency is dropped, and then near copies of earlier ones. The indicators are for at
    least one and for two copies of the allele.

    Parameters
    ----------
    rarest : float
        The share of the SNPs that is dropped for its allele frequency.
    max_correlation : float
        The correlation with an earlier SNP beyond which one is dropped.

    References
    ----------
    Komodromos, Ray, Evangelou and Filippi, arXiv:2309.10378.

    Examples
    --------
    >>> from bayesvs.datasets import load_mouse_ldl
    >>> load_mouse_ldl().X.shape
    (1637, 6862)
    """
    if check_number("rarest", rarest, closed=True) >= 1:
        raise ValueError(f"rarest must be below 1, got {rarest!r}.")
    max_correlation = check_number("max_correlation", max_correlation)
    file = read_r_file("mice.RData")
    ldl = file["mice.pheno"]["Biochem.LDL"].to_numpy(dtype=float)
    copies = np.asarray(file["mice.X"])[~np.isnan(ldl)]
    frequency = copies.mean(axis=0)
    common = np.flatnonzero(frequency > np.quantile(frequency, rarest))
    kept = common[_unlike_earlier(copies[:, common], max_correlation)]

    labelled = np.asarray(file["mice.X"].coords[file["mice.X"].dims[1]])[kept]
    snps = [name.rpartition("_")[0].replace("-", ".") for name in labelled]  # less the allele
    indicators = (copies[:, kept, None] >= [1, 2]).reshape(len(copies), -1)
    names = [f"{snp}>={count}" for snp in snps for count in (1, 2)]
    y = pd.Series(ldl[~np.isnan(ldl)], name="ldl")
    return Dataset(pd.DataFrame(1.0 * indicators, columns=names), y, groups=np.repeat(snps, 2))


def _unlike_earlier(X: Array, limit: float = _TWINS) -> Array:
    """Return a mask of the columns that are not highly correlated with an earlier one kept."""
    rows = np.ascontiguousarray((X - X.mean(axis=0)).T)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    kept = np.ones(len(rows), dtype=bool)
    for batch in gen_batches(len(rows), 256):
        earlier = rows[: batch.start][kept[: batch.start]]
        kept[batch] = ~(np.abs(rows[batch] @ earlier.T) > limit).any(axis=1)
        is_twin = np.triu(np.abs(rows[batch] @ rows[batch].T) > limit, 1)
        for j, twins in enumerate(is_twin, batch.start):
            kept[batch] &= ~(twins & kept[j])
    return kept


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

    References
    ----------
    Komodromos, Ray, Evangelou and Filippi, arXiv:2309.10378.

    Examples
    --------
    >>> from bayesvs.datasets import load_memset
    >>> load_memset().X.shape
    (3000, 7)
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


def load_rhee() -> Dataset:
    """Load the log resistance of 842 isolates to nelfinavir, and 361 protease mutations (0 or 1).

    The data are from Rhee and others (2006). X is a DataFrame.

    References
    ----------
    Feser and Evangelou, arXiv:2606.08819.

    Examples
    --------
    >>> from bayesvs.datasets import load_rhee
    >>> load_rhee().X.shape
    (842, 361)
    """
    inhibitors = read_r_file("HIV_data.RData")["data"]["PI"]
    resistance = inhibitors["Y"]["NFV"].to_numpy()
    measured = ~np.isnan(resistance)
    return regression_data(inhibitors["X"][measured], np.log(resistance[measured]))
