"""The families of methods, and the rows of results that both layouts and claims start from."""

import pandas as pd

from bayesvs.studies.sweeps import split_methods

MAIN = ["abslope", "bgslope", "bsgs"]
LEARNERS = ["bsgs_alpha", "sgslobe_alpha"]  # of α
SLOBES = ["slobe", "gslobe", "sgslobe"]
BAYES = [*MAIN, *SLOBES, *LEARNERS]
RIVALS = ["cv", "knockoffs", "tso"]
TWO_STEP = ["ts_slope", "ts_gslope", "ts_sgs"]
OTHERS = [*RIVALS, *TWO_STEP, "oracle", "scaled", "as_sgs", "tso_bh"]
DEFAULTS = ["bgslope_default", "bsgs_default"]  # ours, and in none of the paper's figures

SIGNAL = ["variable_share", "signal"]
SIZE = ["p", "noise_std"]
CORRELATION = ["within_correlation", "across_correlation"]
SWEEPS = [*SIGNAL, *SIZE, *CORRELATION]
RATES = ["fdr", "power", "f1"]


def judged(rows: pd.DataFrame, sweeps: list[str] | None = None) -> pd.DataFrame:
    """Return these sweeps, with group SLOPE judged by its groups and the others by their columns.

    A method that names no model is compared with those for SLOPE.
    """
    rows = rows if sweeps is None else rows[rows.sweep.isin(sweeps)]
    by_group = rows.model == "model=gslope"
    rates = {rate: rows[rate].mask(by_group, rows[f"group_{rate}"]) for rate in RATES}
    return rows.assign(**rates, model=rows.model.replace("", "model=slope"))


def by_start(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the fits of the sensitivity study that differ in their start."""
    return rows[rows.model.str.startswith("init")]


def by_prior(rows: pd.DataFrame) -> pd.DataFrame:
    """Return those that differ in their prior. Scheme 1 is the lasso start under another name."""
    first = rows[rows.model == "init=lasso"].assign(model="scheme=1")
    return pd.concat([first, rows[rows.model.str.startswith("scheme")]])


def by_ratio(results: pd.DataFrame) -> pd.DataFrame:
    """Return fits whose methods are named "α/method" as a sweep over α."""
    rows = split_methods(results)
    return rows.assign(sweep="l1_ratio", value=rows.model.astype(float), model="model=sgs")


def learned(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the fits that learn α."""
    return rows[rows.method.isin(LEARNERS)]
