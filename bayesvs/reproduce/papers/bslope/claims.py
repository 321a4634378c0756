"""The tests of what Feser and Evangelou say of their figures, in the order of `data/claims.csv`.

Most go through `check_claim`, whose conditions get the means at every point as `m`.
"""

from typing import Any

import pandas as pd

from bayesvs.plots.style import plain_label
from bayesvs.reproduce.papers.bslope.rows import (
    BAYES,
    CORRELATION,
    LEARNERS,
    MAIN,
    OTHERS,
    RIVALS,
    SIGNAL,
    SWEEPS,
    TWO_STEP,
    by_ratio,
    by_start,
    judged,
    learned,
)
from bayesvs.reproduce.scores import Claim
from bayesvs.studies.sweeps import check_claim, leads, where

Parts = dict[str, Any]


def figure_3(fits: pd.DataFrame, *_: Any) -> list[Claim]:
    """Learning α takes more iterations."""
    counts = fits.set_index("method").iterations.filter(BAYES)
    slower = counts[LEARNERS].min() > counts[["bsgs", "sgslobe"]].max()
    return [(slower, f"iterations: {_listed(counts, '.0f')}")]


def figure_4(rows: pd.DataFrame) -> list[Claim]:
    """The start hardly matters, unless α is learned."""
    mse = by_start(rows).pivot_table("mse_beta", "model", "method")
    spread = mse.max() / mse.min()
    holds = (spread.drop(LEARNERS) <= 2).all()
    return [(holds, f"worst start over best: {_listed(spread, '.2f')}")]


def figure_6(rows: pd.DataFrame, *_: Any) -> list[Claim]:
    """Whatever the signal, the Bayesian models are safe and strongest, and only TSO is as safe."""

    def bayes(m: pd.DataFrame) -> Parts:
        groups = where(m, "model == 'model=gslope'")
        return {
            "Bayesian FDR < 0.1": _main_fdr(m) < 0.1,
            "highest power": leads(m.power, MAIN, RIVALS),
            "BGSLOPE nearly perfect": (groups.power.bgslope >= 0.95) & (groups.fdr.bgslope <= 0.02),
        }

    def tso(m: pd.DataFrame) -> Parts:
        return {
            "TSO's FDR ≤ 0.1": m.fdr.tso <= 0.1,
            "CV and knockoffs exceed it somewhere": m.fdr[["cv", "knockoffs"]].max() > 0.1,
            "TSO has no more power": leads(m.power, MAIN, ["tso"]),
        }

    return [check_claim(judged(rows, SIGNAL), parts) for parts in (bayes, tso)]


def figure_7(rows: pd.DataFrame) -> list[Claim]:
    """A Bayesian model is the most accurate."""

    def parts(m: pd.DataFrame) -> Parts:
        return {
            "lowest test error": leads(-m.oos_error, BAYES, OTHERS),
            "lowest MSE": leads(-m.mse_beta, BAYES, OTHERS),
            "highest F1": leads(m.f1, BAYES, OTHERS),
        }

    return [check_claim(judged(rows, SIGNAL), parts)]


def figure_9(rows: pd.DataFrame, *_: Any) -> list[Claim]:
    """Dimension does the Bayesian models no harm, and noise breaks those with groups."""

    def dimension(m: pd.DataFrame) -> Parts:
        return {
            "Bayesian FDR ≤ 0.1": _main_fdr(m) <= 0.1,
            "highest power": leads(m.power, MAIN, RIVALS),
            "TSO exceeds 0.1 beyond p = 750": where(m, "value > 750").fdr.tso.max() > 0.1,
        }

    def noise(m: pd.DataFrame) -> Parts:
        fdr, power = m.fdr.groupby("value").max(), m.power.groupby("value").max()
        return {
            "BGSLOPE exceeds 0.1 just at σ = 3": (fdr.bgslope > 0.1) == (fdr.index == 3),
            "BSGS exceeds 0.1 just at σ ≥ 2": (fdr.bsgs > 0.1) == (fdr.index >= 2),
            "their power ≥ 0.9": power[["bgslope", "bsgs"]] >= 0.9,
            "ABSLOPE and TSO stay within 0.1": fdr[["abslope", "tso"]] <= 0.1,
            "ABSLOPE loses power": power.abslope.iloc[-1] < power.abslope.iloc[0],
        }

    return [
        check_claim(judged(rows, ["p"]), dimension),
        check_claim(judged(rows, ["noise_std"]), noise),
    ]


def figure_10(rows: pd.DataFrame) -> list[Claim]:
    """The estimate of ABSLOPE does not follow the noise."""

    def parts(m: pd.DataFrame) -> Parts:
        error = m.mae_sigma.groupby("value").max()
        return {
            "its error grows with σ": error.abslope.is_monotonic_increasing,
            "it is the largest at σ ≥ 2": leads(error[error.index >= 2], ["abslope"], MAIN),
        }

    return [check_claim(judged(rows, ["noise_std"]), parts)]


def figure_11(rows: pd.DataFrame, *_: Any) -> list[Claim]:
    """A sparse prior keeps the FDR at any noise."""
    return [check_claim(rows, lambda m: {"FDR ≤ 0.1": m.fdr.bsgs_sparse <= 0.1})]


def figure_12(rows: pd.DataFrame, *_: Any) -> list[Claim]:
    """The Bayesian models withstand correlation, and their rivals do in part."""

    def bayes(m: pd.DataFrame) -> Parts:
        usual = where(m, "not (model == 'model=sgs' and value == 0.9)")
        across = where(m, "sweep == 'across_correlation'")
        return {
            "FDR ≤ 0.1": _main_fdr(usual) <= 0.1,
            "highest power": leads(across.power, MAIN, RIVALS),
        }

    def rivals(m: pd.DataFrame) -> Parts:
        m = where(m, "sweep == 'across_correlation'")
        claimed = where(m, "model == 'model=slope' or (model == 'model=sgs' and value >= 0.1)")
        return {
            "knockoffs' FDR ≤ 0.1": claimed.fdr.knockoffs <= 0.1,
            "TSO's FDR ≤ 0.1": where(m, "value <= 0.1").fdr.tso <= 0.1,
            "they have no more power": leads(m.power, MAIN, ["knockoffs", "tso"]),
        }

    return [check_claim(judged(rows, CORRELATION), parts) for parts in (bayes, rivals)]


def figure_13(results: pd.DataFrame, *_: Any) -> list[Claim]:
    """Only BSGS and TSO do well at every α."""

    def parts(m: pd.DataFrame) -> Parts:
        is_good = ((m.fdr <= 0.1) & (m.power >= 0.9)).all()
        return {
            "BSGS and TSO have FDR ≤ 0.1 and power ≥ 0.9": is_good[["bsgs", "tso"]],
            "no other non-Bayesian method has": ~is_good.filter(OTHERS).drop("tso"),
            "FDR falls for most": (m.fdr.iloc[-1] < m.fdr.iloc[0]).mean() > 0.5,
        }

    return [check_claim(by_ratio(results), parts)]


def figure_19(rows: pd.DataFrame) -> list[Claim]:
    """The learned α averages 0.70, or 0.75 with conditional means."""
    mean = learned(rows).groupby("method").learned_ratio.mean()
    holds = abs(mean.bsgs_alpha - 0.70) <= 0.1 and abs(mean.sgslobe_alpha - 0.75) <= 0.1
    return [(holds, f"mean α: {_listed(mean, '.2f')}")]


def figure_20(results: pd.DataFrame) -> list[Claim]:
    """With copies in their originals' groups, SGS fails to flip more often than the lasso."""
    rows = by_ratio(results)
    share = rows[rows.setting == "copies=together"].groupby("method").flip_failures.mean()
    return [(share.sgs > share.sgl, f"share that fail: {_listed(share, '.3f')}")]


def figure_22(rows: pd.DataFrame) -> list[Claim]:
    """Correlation spoils the noise estimates of CV and of scaled regression, and no others."""

    def parts(m: pd.DataFrame) -> Parts:
        error = m.mae_sigma.groupby(["sweep", "value"]).mean()
        across, cv = error.scaled["across_correlation"], error.cv.groupby("sweep")
        early = across.loc[:0.1].max()
        return {
            "CV's error rises": cv.last() > cv.first(),
            "scaled regression's grows tenfold beyond 0.1": across.max() > 10 * early,
            "AS-SGS's ≤ 0.2": error.as_sgs <= 0.2,
            "the Bayesian ones vary by ≤ 0.2": error[MAIN].max() - error[MAIN].min() <= 0.2,
        }

    return [check_claim(judged(rows, CORRELATION), parts)]


def figure_24(rows: pd.DataFrame, *_: Any) -> list[Claim]:
    """Learning α is always safe, and costs power where the signal is dense."""

    def parts(m: pd.DataFrame) -> Parts:
        m = where(m, "model == 'model=sgs'")
        power = m.power.bsgs_alpha["variable_share"]
        return {
            "FDR ≤ 0.1": m.fdr.bsgs_alpha <= 0.1,
            "least power at the densest signal": power.iloc[-1] < power.iloc[:-1].min(),
        }

    return [check_claim(judged(rows, SWEEPS), parts)]


def figure_25(rows: pd.DataFrame) -> list[Claim]:
    """A Bayesian model, or else scaled regression, is the most accurate."""

    def parts(m: pd.DataFrame) -> Parts:
        sizes, rest = where(m, "sweep in ['p', 'noise_std']"), where(m, f"sweep in {CORRELATION}")
        errors = ["mse_beta", "oos_error"]
        return {
            "over p and σ": [leads(-sizes[e], [*BAYES, "scaled"], OTHERS) for e in errors],
            "Bayesian alone, over correlation": [leads(-rest[e], BAYES, OTHERS) for e in errors],
        }

    return [check_claim(judged(rows, SWEEPS), parts)]


def figure_27(rows: pd.DataFrame) -> list[Claim]:
    """TSO scales best."""

    def parts(m: pd.DataFrame) -> Parts:
        first, last = (where(m, f"value == value.{end}()").runtime_s for end in ("min", "max"))
        return {
            "time grows with p": last.mean() > first.mean(),
            "TSO is quickest at the largest p": leads(-last, ["tso", "tso_bh"], BAYES + OTHERS),
        }

    return [check_claim(judged(rows, ["p"]), parts)]


def figure_28(rows: pd.DataFrame, *_: Any) -> list[Claim]:
    """Two of the three two-step methods keep the FDR under correlation."""

    def parts(m: pd.DataFrame) -> Parts:
        return {
            "TS-SLOPE and TS-GSLOPE within 0.1": m.fdr[TWO_STEP[:2]].max(axis=1).dropna() <= 0.1,
            "TS-SGS exceeds it somewhere": m.fdr.ts_sgs.max() > 0.1,
        }

    return [check_claim(judged(rows, CORRELATION), parts)]


def figure_31(rows: pd.DataFrame, *_: Any) -> list[Claim]:
    """BSGS is stricter with columns than with groups, and CV the other way round."""

    def parts(m: pd.DataFrame) -> Parts:
        excess = (m.group_fdr - m.fdr).groupby("sweep").mean()
        return {"BSGS: group FDR higher": excess.bsgs > 0, "CV: group FDR lower": excess.cv < 0}

    return [check_claim(rows[rows.model == "model=sgs"], parts)]


def figure_32(rows: pd.DataFrame, *_: Any) -> list[Claim]:
    """With equal groups only the Bayesian models and TSO keep the FDR."""

    def parts(m: pd.DataFrame) -> Parts:
        unsafe = ["cv", "knockoffs", "oracle", "scaled"]
        return {
            "their FDR ≤ 0.1": m.fdr[[*BAYES, "tso"]].max(axis=1) <= 0.1,
            "TSO has no more power": leads(m.power, MAIN, ["tso"]),
            "others exceed 0.1 somewhere": m.fdr[unsafe].max() > 0.1,
            "so does a two-step method": m.fdr[TWO_STEP].max(axis=None) > 0.1,
        }

    return [check_claim(judged(rows), parts)]


def _main_fdr(means: pd.DataFrame) -> pd.Series:
    return means.fdr[MAIN].max(axis=1)


def _listed(values: pd.Series, form: str) -> str:
    return ", ".join(f"{plain_label(name)} {value:{form}}" for name, value in values.items())
