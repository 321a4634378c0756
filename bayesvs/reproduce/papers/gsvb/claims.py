"""The tests of what Komodromos et al. say of their figures, in the order of `data/claims.csv`."""

import numpy as np
import pandas as pd

from bayesvs.plots.style import plain_label
from bayesvs.reproduce import published
from bayesvs.reproduce.papers.gsvb.items import RECOVERY, unpacked
from bayesvs.reproduce.scores import Claim
from bayesvs.studies.summary import summarise

_VARIANTS = ["gsvb_d", "gsvb_b"]


def figure_1(results: pd.DataFrame) -> list[Claim]:
    """GSVB-B is as accurate as the sampler, and its sets lie between the sampler's and GSVB-D's."""
    error, auc, coverage, size = _medians(results)
    cells = [
        ((error.gsvb_b / error.mcmc - 1).abs() <= 0.2) & ((auc.gsvb_b - auc.mcmc).abs() <= 0.03),
        (coverage.mcmc >= coverage.gsvb_b) & (coverage.gsvb_b >= coverage.gsvb_d),
        (size.mcmc > size.gsvb_b) & (size.gsvb_b > size.gsvb_d),
    ]
    return [(holds.mean() >= 0.8, _count(holds)) for holds in cells]


def figure_2(results: pd.DataFrame) -> list[Claim]:
    """GSVB is no worse than SSGL, the block's sets are wider, and correlation makes all harder."""
    error, auc, coverage, size = _medians(results)
    no_worse = error[_VARIANTS].max(axis=1) <= error.ssgl
    no_worse &= auc[_VARIANTS].min(axis=1) >= auc.ssgl
    wider = (coverage.gsvb_b >= coverage.gsvb_d) & (size.gsvb_b > size.gsvb_d)
    theirs = published.values_of("gsvb", "figure_2").query("method != ''").astype({"value": float})
    ours = _rises(summarise(results, RECOVERY, "median"), "reproduced")
    saved = _rises(theirs, "value")
    return [
        (no_worse.mean() > 0.5, _count(no_worse)),
        (wider.mean() >= 0.8, _count(wider)),
        (ours.all(), f"{ours.sum()} of {len(ours)} medians rise; of the authors', {saved.sum()}"),
    ]


def figure_3(results: pd.DataFrame) -> list[Claim]:
    """GSVB does well up to 25 and worse beyond, most of all in designs 3 and 4."""
    fits = results[results.method.isin(_VARIANTS)]
    medians = fits.groupby(["s", "design", "method"])[RECOVERY].median()
    least_auc = medians.auc.loc[:25].min()
    growth = medians.l2_error.loc[50:].groupby(["design", "method"]).mean()
    growth -= medians.l2_error.loc[:25].groupby(["design", "method"]).max()
    easy, hard = growth.loc[:2].mean(), growth.loc[3:].mean()
    evidence = (
        f"with s in place of the group size: AUC at least {least_auc:.2f} up to 25; beyond, the "
        f"error grows by {easy:.1f} in designs 1 and 2, and {hard:.1f} in 3 and 4; "
        f"{(results.error != '').sum()} fits gave no result"
    )
    return [(least_auc >= 0.95 and growth.min() > 0 and hard > easy, evidence)]


def figure_5(fits: pd.DataFrame) -> list[Claim]:
    """Each variant selects the main effects and its own few interactions."""
    effects, shared = unpacked(fits, "effects").query("selected"), {*"1234567", "2:4", "6:7"}
    expected = {"gsvb_d": shared | {"5:7"}, "gsvb_b": shared | {"2:6", "4:6", "2:4:6"}}
    chosen = {method: list(effects.group[effects.method == method]) for method in expected}
    evidence = "; ".join(f"{plain_label(m)}: {', '.join(terms)}" for m, terms in chosen.items())
    return [(all(set(chosen[method]) == expected[method] for method in expected), evidence)]


def _medians(results: pd.DataFrame) -> list[pd.DataFrame]:
    table = results.pivot_table(RECOVERY, "setting", "method", aggfunc="median", sort=False)
    return [table[metric] for metric in RECOVERY]


def _count(holds: pd.Series) -> str:
    return f"in {holds.sum()} of {len(holds)} cells"


def _rises(table: pd.DataFrame, column: str) -> pd.Series:
    """Say of each median error and set size in designs 3 and 4 whether it exceeds the first's."""
    table = table[table.metric.isin(["l2_error", "set_size"])].sort_values("setting")
    row, _, design = table.setting.str.rpartition("=").T.to_numpy()
    first = table.groupby([row, "method", "metric"])[column].transform("first")
    return (table[column] > first)[np.isin(design, ["3", "4"])]
