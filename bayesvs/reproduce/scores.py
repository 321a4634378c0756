"""An item's numbers and claims, joined to the published ones and judged."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesvs.reproduce import published, verdicts

#: Whether a claim holds (None: the run cannot tell), and the measurements that say so.
Claim = tuple[bool | None, str]
_OPTIONAL = {"mc_se": np.nan, "sd": np.nan, "replicates": 1, "failed": 0, "unconverged": 0}


@dataclass(frozen=True)
class Scorer:
    """Gives the verdicts of one table or figure, or `withheld` with its reason in their place."""

    paper: str
    item: str
    withheld: tuple[str, str] | None = None

    def values(self, summary: pd.DataFrame, stand_in: Mapping[str, str]) -> pd.DataFrame:
        """Return our rows with the published `value` and a verdict, both empty for extra rows."""
        absent = {name: value for name, value in _OPTIONAL.items() if name not in summary}
        rows = summary.assign(paper=self.paper, item=self.item, **absent).fillna(_OPTIONAL)
        rows = rows.merge(published.values(), on=published.KEY, how="left", validate="1:1")
        rows = rows.fillna(dict.fromkeys(["value", "spread", "spread_kind", "note"], ""))

        def judged(row: pd.Series) -> tuple[str, str, float]:
            if not row["value"]:
                return "", "", np.nan
            substitute = next((v for k, v in stand_in.items() if k in row["setting"]), "")
            count = row.get("paper_replicates")
            count = self._paper_replicates() if pd.isna(count) else int(count)
            verdict = self._unjudged(substitute) or verdicts.judge(row, count)
            is_compared = verdict[0] in ("agrees", "differs")
            return *verdict, verdicts.tolerance(row, count) if is_compared else np.nan

        columns = ["verdict", "reason", "tolerance"]
        ours = pd.DataFrame([judged(row) for _, row in rows.iterrows()], columns=columns)
        return rows.drop(columns=["note", "kind", "paper_replicates"], errors="ignore").join(ours)

    def claims(self, claims: Sequence[Claim], replicates: int, stand_in: str) -> pd.DataFrame:
        """Return the published claims with our evidence and a verdict.

        The last ones, which restate a part of another claim, may go unchecked.
        """
        rows = published.values_of(self.paper, self.item)
        rows = rows[rows.metric.str.startswith("claim_")]
        if not (whole := sum(rows.kind != "part")) <= len(claims) <= len(rows):
            raise ValueError(
                f"{self.item} has {whole} published claims; {len(claims)} were checked."
            )
        rows, ours = rows.iloc[: len(claims)], []
        for (_, row), (holds, evidence) in zip(rows.iterrows(), claims, strict=True):
            verdict = verdicts.judge_claim(row, holds, replicates, self._paper_replicates())
            ours.append((evidence, *(self._unjudged(stand_in) or verdict)))
        columns = ["reproduced", "verdict", "reason"]
        return rows.join(pd.DataFrame(ours, rows.index, columns)).assign(replicates=replicates)

    def _unjudged(self, stand_in: str) -> tuple[str, str] | None:
        return self.withheld or (("stand-in", stand_in) if stand_in else None)

    def _paper_replicates(self) -> int:
        return int(published.items().replicates[self.paper, self.item] or 1)
