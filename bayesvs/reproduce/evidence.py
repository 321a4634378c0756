"""How much each verdict of the scorecard shows. docs/scorecard.md gives the rules in words."""

import pandas as pd

from bayesvs.reproduce import published

WIDEST_FOR_A_RATE = 0.1
WIDEST_SHARE = 0.5  # of any other published value


def weigh(card: pd.DataFrame, replays: pd.DataFrame) -> pd.DataFrame:
    """Add the columns `evidence` and `replayed`; withdraw a reason whose replay mostly misses."""
    card = card.merge(replays, "left", [*published.KEY, "reason"])
    card = card.fillna({"replayed": "", "replay_verdict": ""})
    card["evidence"] = [_evidence(row) for row in card.to_dict("records")]
    tested = card[card.evidence.str.startswith("replay-")]
    share = (tested.evidence == "replay-agrees").groupby(tested.reason).mean()
    card.loc[card.reason.isin(share.index[share < 0.5]), "reason"] = "unexplained"
    return card


def counts(card: pd.DataFrame) -> pd.DataFrame:
    """Count, for each paper, the rows that were judged, by what they show."""
    agrees, differs = card.verdict == "agrees", card.verdict == "differs"
    unexplained = differs & (card.reason == "unexplained")
    explained = (card.evidence == "replay-agrees") & ~unexplained
    kinds = {
        "Informative agreements": card.evidence == "informative",
        "Differences that a replay explains": explained,
        "Other agreements": agrees & (card.evidence != "informative"),
        "Differences with an unconfirmed reason": differs & ~explained & ~unexplained,
        "Unexplained": unexplained,
        "Not judged": ~agrees & ~differs,
    }
    return pd.DataFrame(kinds).groupby(card.paper).sum()


def _evidence(row: dict[str, str]) -> str:
    if row["verdict"] == "agrees":
        return _of_agreement(row)
    if row["verdict"] != "differs":
        return ""
    if row["replay_verdict"] in ("agrees", "differs"):
        return f"replay-{row['replay_verdict']}"
    known = published.explanation(row, ["replay", "argued"])
    return "argued" if known and known["test"] == "argued" else ""  # or a replay is still to run


def _of_agreement(row: dict[str, str]) -> str:
    if published.explanation(row, ["fault"]):
        return "fault-replayed"
    if row["metric"].startswith("claim_"):
        return "informative"
    if not row["tolerance"]:  # scored by an earlier release
        return ""
    value, is_rate = float(row["published"]), published.about(row["metric"])["is_rate"]
    if value == 0 or (is_rate and value == 1):
        return "trivial"
    widest = WIDEST_FOR_A_RATE if is_rate else WIDEST_SHARE * abs(value)
    return "wide" if float(row["tolerance"]) > widest else "informative"
