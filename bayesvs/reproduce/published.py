"""What the papers print, and the known reasons why a reproduction differs from it."""

from fnmatch import fnmatchcase
from functools import cache

import pandas as pd

from bayesvs._support.files import DATA, read_text_table

KEY = ["paper", "item", "method", "setting", "metric"]


@cache
def items() -> pd.DataFrame:
    """Return every table and figure, indexed by paper and item."""
    return read_text_table(DATA / "items.csv").set_index(["paper", "item"])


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
def differences(paper: str) -> pd.DataFrame:
    """Return the patterns of rows whose difference from the paper has a known reason."""
    path = DATA / "differences" / f"{paper}.csv"
    return read_text_table(path) if path.exists() else pd.DataFrame()


def reason(row: pd.Series) -> str:
    """Return the entry of docs/differences.md that explains a row, or "unexplained"."""
    for known in differences(row["paper"]).to_dict("records"):
        if all(
            any(fnmatchcase(row[k], pattern) for pattern in known[k].split("|")) for k in KEY[1:]
        ):
            return known["reason"]
    return "unexplained"
