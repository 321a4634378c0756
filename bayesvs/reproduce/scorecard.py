"""The scorecard: a row for every published value and claim, put together from the items' scores."""

import json
from pathlib import Path

import pandas as pd

from bayesvs._support.files import read_text_table, write_atomically, write_table
from bayesvs.reproduce import published

FORMAT = 1
OURS = ["reproduced", "mc_se", "replicates", "verdict", "reason"]


def write_scores(out: Path, paper: str, item: str, scores: pd.DataFrame) -> None:
    """Replace the scores of one item."""
    write_table(_path(out, paper, item), scores.reindex(columns=published.KEY + OURS))


def withdraw_scores(out: Path, paper: str, item: str, reason: str) -> None:
    """Mark an item as not run, so that the scores of an earlier run cannot pass for new ones."""
    rows = published.values_of(paper, item)
    write_scores(out, paper, item, rows.assign(verdict="not-run", reason=reason))


def _path(out: Path, paper: str, item: str) -> Path:
    return out / "scores" / paper / f"{item}.csv"


def write_scorecard(out: Path) -> pd.DataFrame:
    """Write `figures/scorecard.csv` from the scores under `out`, and return it."""
    parts = [read_text_table(path) for path in sorted(out.glob("scores/*/*.csv"))]
    scores = pd.concat([pd.DataFrame(columns=published.KEY + OURS), *parts])
    card = published.values().merge(scores, on=published.KEY, how="left")
    card = card.rename(columns={"value": "published"})[[*published.KEY, "published", *OURS]]
    card = card.fillna({"verdict": "not-run", "reason": "no notebook has made this value"})
    write_table(out / "figures" / "scorecard.csv", card)
    write_atomically(out / "figures" / "format.json", json.dumps({"format": FORMAT}) + "\n")
    return card
