"""The scorecard: a row for every published value and claim, put together from the items' scores."""

import json
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from bayesvs._support.files import read_own_table, write_atomically, write_table
from bayesvs.reproduce import evidence, published

FORMAT = 1
OURS = ["reproduced", "mc_se", "replicates", "verdict", "reason"]
COLUMNS = [*published.KEY, "published", *OURS, "evidence", "replayed"]
_REPLAY = [*published.KEY, "reason", "replayed", "replay_verdict"]


def paths(out: Path, paper: str, item: str) -> list[Path]:
    """Return the file of an item's scores, and the others that scoring it rewrites."""
    scores = out / "scores" / paper / f"{item}.csv"
    return [scores, out / "figures" / "scorecard.csv", out / "figures" / "format.json"]


def replay_path(out: Path, paper: str, reason: str, item: str) -> Path:
    """Return the file of what an explanation gave for an item."""
    return out / "scores" / paper / "replays" / f"{reason}.{item}.csv"


def write_scores(out: Path, paper: str, item: str, scores: pd.DataFrame) -> None:
    """Replace the scores of one item."""
    columns = [*published.KEY, *OURS, "tolerance"]
    write_table(paths(out, paper, item)[0], scores.reindex(columns=columns))


def write_replay(out: Path, paper: str, reason: str, item: str, scores: pd.DataFrame) -> None:
    """Replace the scores of an explanation on one item, and bring the scorecard up to date."""
    rows = scores.assign(reason=reason, replayed=scores.reproduced, replay_verdict=scores.verdict)
    write_table(replay_path(out, paper, reason, item), rows[_REPLAY])
    write_scorecard(out)


def withdraw_scores(out: Path, paper: str, item: str, reason: str) -> None:
    """Mark an item as not run, so that the scores of an earlier run cannot pass for new ones."""
    rows = published.values_of(paper, item)
    write_scores(out, paper, item, rows.assign(verdict="not-run", reason=reason))


def read_scorecard(out: Path) -> pd.DataFrame:
    """Return the scorecard of the scores under `out`, with each row's `tolerance`.

    A damaged file of scores counts as not run, until its notebook writes it again.
    """
    scores = _gather(out.glob("scores/*/[!.]*.csv"), published.KEY + OURS)
    scores = scores.reindex(columns=[*published.KEY, *OURS, "tolerance"])
    card = published.values().merge(scores.drop_duplicates(published.KEY), "left", published.KEY)
    card = card.fillna({"verdict": "not-run", "reason": "no notebook has made this value"})
    card = card.astype(object).fillna("").rename(columns={"value": "published"})
    replays = _gather(out.glob("scores/*/replays/[!.]*.csv"), _REPLAY)
    return evidence.weigh(card, replays.drop_duplicates([*published.KEY, "reason"]))


def write_scorecard(out: Path) -> pd.DataFrame:
    """Write `figures/scorecard.csv` from the scores under `out`, and return it."""
    card = read_scorecard(out)
    write_table(out / "figures" / "scorecard.csv", card[COLUMNS])
    write_atomically(out / "figures" / "format.json", json.dumps({"format": FORMAT}) + "\n")
    return card


def _gather(files: Iterable[Path], columns: list[str]) -> pd.DataFrame:
    # In reverse, so that "table_1.csv" comes before a stray "table_1 copy.csv".
    parts = (read_own_table(path, columns) for path in sorted(files, reverse=True))
    return pd.concat([pd.DataFrame(columns=columns), *parts])
