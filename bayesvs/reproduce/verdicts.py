"""The rule that compares one of our numbers with a published one. See docs/scorecard.md."""

import math
from decimal import Decimal

import pandas as pd

from bayesvs.reproduce import published

FEWEST_REPLICATES = 3


def judge(row: pd.Series, paper_replicates: int) -> tuple[str, str]:
    """Return the verdict and its reason, for a row that holds both numbers."""
    if row["metric"].startswith("runtime"):
        return "timing", ""
    if row["replicates"] == 0:
        return "not-run", "every fit failed"
    if "suspect" in row["note"] or "garbled" in row["note"]:
        return "inconclusive", f"the published value is marked {row['note']}"
    is_partial = row["replicates"] < paper_replicates
    if is_partial and row["replicates"] < FEWEST_REPLICATES:
        return "inconclusive", "too few replicates"

    target, allowed = float(row["value"]), tolerance(row, paper_replicates)
    if not abs(row["reproduced"] - target) <= allowed * (1 + 1e-9):
        return "differs", published.reason(row)
    if is_partial and allowed > max(0.5 * abs(target), 0.05):
        return "inconclusive", "too few replicates"
    return "agrees", ""


def tolerance(row: pd.Series, paper_replicates: int) -> float:
    """Return three standard errors of the difference, plus the rounding of the published value."""
    rounding = 0.5 * 10.0 ** int(Decimal(row["value"]).as_tuple().exponent)
    error = _combined_se(row, paper_replicates)
    return rounding + (0.1 * abs(float(row["value"])) if math.isnan(error) else 3 * error)


def judge_claim(
    row: pd.Series, holds: bool | None, replicates: int, paper_replicates: int
) -> tuple[str, str]:
    """Return the verdict and its reason, for a claim that a notebook has checked."""
    if row["kind"] == "timing":
        return "timing", ""
    if holds is None or replicates < min(FEWEST_REPLICATES, paper_replicates):
        return "inconclusive", "too few replicates"
    return ("agrees", "") if holds else ("differs", published.reason(row))


def _combined_se(row: pd.Series, paper_replicates: int) -> float:
    """Return the standard error of the difference, or NaN if neither side has a spread."""
    ours, scale = row["mc_se"], math.sqrt(row["replicates"] / paper_replicates)
    if row["spread_kind"] not in ("sd", "se"):
        return math.hypot(ours, ours * scale)  # their runs are taken to vary as ours do
    theirs = float(row["spread"]) / (
        math.sqrt(paper_replicates) if row["spread_kind"] == "sd" else 1
    )
    # A few runs can miss the rare failures that make up most of the published spread.
    if math.isnan(ours) or scale < 1:
        ours = max(theirs / scale, 0 if math.isnan(ours) else ours)
    return math.hypot(ours, theirs)
