"""What the papers print, and the known reasons why a reproduction differs from it."""

from collections.abc import Collection, Mapping
from fnmatch import fnmatchcase
from functools import cache

import pandas as pd

from bayesvs._support.files import DATA, read_text_table

KEY = ["paper", "item", "method", "setting", "metric"]


@cache
def items() -> pd.DataFrame:
    """Return every table and figure, indexed by paper and item."""
    return read_text_table(DATA / "items.csv").set_index(["paper", "item"])


def item_name(item: str) -> str:
    """Return "Table S1" for "table_s1", and the words of any other name."""
    kind, _, number = item.partition("_")
    is_printed = kind in ("table", "figure")
    return f"{kind.title()} {number.upper()}" if is_printed else item.replace("_", " ")


@cache
def values() -> pd.DataFrame:
    """Return every published value, as text. A figure's claims are the metrics claim_1, ..."""
    claims = read_text_table(DATA / "claims.csv").rename(columns={"claim": "value"})
    number = claims.groupby(["paper", "item"]).cumcount() + 1
    claims["metric"] = "claim_" + number.astype(str)
    numbers = [read_text_table(path) for path in sorted(DATA.glob("values*.csv"))]
    return pd.concat([*numbers, claims], ignore_index=True).fillna("")


def values_of(paper: str, item: str) -> pd.DataFrame:
    """Return the published values and claims of one item."""
    rows = values()
    return rows[(rows.paper == paper) & (rows["item"] == item)]


@cache
def differences(paper: str) -> list[dict[str, str]]:
    """Return the patterns of rows that a known cause bears on, with its `reason` and `test`."""
    path = DATA / "differences" / f"{paper}.csv"
    return read_text_table(path).to_dict("records") if path.exists() else []


def explanation(
    row: Mapping[str, str] | pd.Series, tests: Collection[str]
) -> dict[str, str] | None:
    """Return the first line of `differences` that covers a row, and has one of these tests."""
    for known in differences(row["paper"]):
        if known["test"] in tests and all(_matches(row[k], known[k]) for k in KEY[1:]):
            return known
    return None


def reason(row: pd.Series) -> str:
    """Return the entry of docs/differences.md that may explain a row, or "unexplained"."""
    known = explanation(row, ["replay", "argued"])
    return known["reason"] if known else "unexplained"


def unconverged_cause(paper: str, method: str) -> str:
    """Return why some of a method's fits do not converge in the paper's experiments, if known."""
    causes = read_text_table(DATA / "unconverged.csv").query("paper == @paper")
    name = method.rpartition("/")[2]
    return next((row["cause"] for _, row in causes.iterrows() if _matches(name, row["method"])), "")


@cache
def about(metric: str) -> dict[str, str]:
    """Return whether the "lowest" or the "highest" of a metric is `best`, and if it `is_rate`."""
    kinds = read_text_table(DATA / "metrics.csv").to_dict("records")
    return next((k for k in kinds if _matches(metric, k["metric"])), {"best": "", "is_rate": ""})


def _matches(text: str, patterns: str) -> bool:
    return any(fnmatchcase(text, pattern) for pattern in patterns.split("|"))
