"""Our numbers beside the published ones, laid out for reading."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from bayesvs.plots.style import plain_label, setting_label
from bayesvs.plots.table_text import as_html
from bayesvs.plots.tables import Cell, TextTable
from bayesvs.reproduce import published


def lay_out(
    scores: pd.DataFrame,
    title: str,
    notes: Sequence[str],
    across: str,
    among: str,
    headings: Mapping[str, str] | None = None,
) -> TextTable:
    """Arrange scores with a column for each value of `across`, and mark the best `among` these.

    Both name "metric", "method", "setting", or a key of settings such as "scenario=i;lambda=1".
    """
    scores = scores.reset_index(drop=True)
    keys = _keys(scores, split="setting" not in (across, among))
    if across not in keys:
        raise ValueError(f"across must be one of {', '.join(keys)}; got {across!r}.")
    down = [name for name in keys if name != across]
    down = [name for name in down if keys[name].nunique() > 1] or down[:1]

    digits = scores.metric.map({name: _digits(own) for name, own in scores.groupby("metric")})
    spread, spread_name = _spread(scores)
    is_best = _best(scores, digits, keys.drop(columns=among, errors="ignore"))
    cells = [
        Cell(_ours(row, row[spread], digits[k]), _published(row), is_best[k])
        for k, row in scores.iterrows()
    ]
    if headings:
        keys = keys.replace({across: dict(headings)})
        if keys.duplicated().any():
            raise ValueError("`headings` puts two numbers in one cell.")
    places = dict(zip(keys[[*down, across]].itertuples(False, None), cells, strict=True))
    first_seen = keys[down].apply(lambda column: pd.factorize(column)[0])
    rows = keys.loc[first_seen.sort_values(down).index, down].drop_duplicates().to_numpy()
    columns = keys[across].unique()
    return TextTable(
        title,
        [plain_label(name) for name in down],
        [_heading(across, column, in_full=True) for column in columns],
        [[_heading(*pair) for pair in zip(down, row, strict=True)] for row in rows],
        [[places.get((*row, column), Cell()) for column in columns] for row in rows],
        [_legend(scores, spread, spread_name, is_best.any()), *notes],
    )


class ShownTable(pd.DataFrame):
    """A table's cells as text, which a notebook shows as the table."""

    @classmethod
    def of(cls, table: TextTable) -> "ShownTable":
        """Return the frame of a table."""
        names = pd.DataFrame(table.names, columns=table.stubs).set_index(table.stubs).index
        cells = [[f"{c.ours}  {c.published}".strip() for c in row] for row in table.cells]
        shown = cls(cells, names, table.columns)
        shown.attrs["html"] = as_html(table)
        return shown

    def _repr_html_(self) -> Any:
        return self.attrs["html"]


def _keys(scores: pd.DataFrame, split: bool) -> pd.DataFrame:
    """Return what tells the numbers apart; if `split`, with a column for each key of a setting."""
    parts = [[part.partition("=") for part in setting.split(";")] for setting in scores.setting]
    if split and all(sign for setting in parts for _, sign, _ in setting):
        settings = pd.DataFrame([{key: value for key, _, value in own} for own in parts]).fillna("")
        if not {"metric", "method"} & set(settings):
            return pd.concat([scores.metric, settings, scores.method], axis=1)
    return scores[["metric", "setting", "method"]]


def _heading(name: str, value: str, in_full: bool = False) -> str:
    if name in ("metric", "method") or not value:
        return plain_label(value)
    return setting_label(value) if name == "setting" else setting_label(f"{name}={value}", in_full)


def _digits(scores: pd.DataFrame) -> int:
    """Return a metric's decimals: as in the paper, or else three figures for a typical value."""
    ours = scores.reproduced.astype(float).dropna()
    if (ours == ours.round()).all() and scores.sd.isna().all():
        return 0
    typical = ours[ours != 0].abs().median()
    needed = 1 - math.floor(math.log10(typical)) if 0 < typical < math.inf else 2
    printed = [len(value.partition(".")[2]) for value in scores.value if "e" not in value and value]
    most = 3 if published.about(scores.metric.iloc[0])["is_rate"] else 4
    return min(max(*printed, needed, 0) if printed else max(needed + 1, 0), most)


def _best(scores: pd.DataFrame, digits: pd.Series, contests: pd.DataFrame) -> pd.Series:
    """Say of each number whether, as shown, it is the best of a contest that some other loses."""
    signs = [{"lowest": -1, "highest": 1}.get(published.about(m)["best"]) for m in scores.metric]
    shown = [round(float(value), d) for value, d in zip(scores.reproduced, digits, strict=True)]
    merit = pd.Series(signs, dtype=float) * shown
    rivals = merit.groupby([contests[name] for name in contests])
    return (merit == rivals.transform("max")) & (merit > rivals.transform("min"))


def _spread(scores: pd.DataFrame) -> tuple[str, str]:
    """Return the column and the name of our spread, which is of the kind that the paper prints."""
    is_error = (scores.spread_kind == "se").any()
    return ("mc_se", "standard error") if is_error else ("sd", "standard deviation")


def _ours(row: pd.Series, spread: float, digits: int) -> str:
    text = _number(float(row["reproduced"]), digits)
    if pd.notna(spread):
        text += f" ± {_number(spread, digits)}"
    text += "†" * bool(row["unconverged"]) + "‡" * bool(row["failed"])
    return text + " ≠" * (row["verdict"] == "differs")


def _published(row: pd.Series) -> str:
    spread = f" ± {row['spread']}" * (row["spread_kind"] in ("sd", "se"))
    return f"[{row['value']}{spread}]" * bool(row["value"])


def _number(value: float, digits: int) -> str:
    if not math.isfinite(value):
        return "–"
    return (
        f"{value:.1e}" if abs(value) >= 1e6 else re.sub(r"^-(?=[0.]+$)", "", f"{value:.{digits}f}")
    )


def _legend(scores: pd.DataFrame, spread: str, spread_name: str, has_best: bool) -> str:
    """Return the line that explains a table's cells, and the marks that occur in them."""
    marks = {
        "Ours" + f" ± {spread_name}" * bool(scores[spread].notna().any()) + ".": True,
        "[Published values] are in brackets and italics.": (scores.value != "").any(),
        "Bold: the best of ours.": has_best,
        "≠ differs from the published value.": (scores.verdict == "differs").any(),
        "† includes unconverged fits.": (scores.unconverged > 0).any(),
        "‡ some fits failed.": (scores.failed > 0).any(),
    }
    return " ".join(mark for mark, occurs in marks.items() if occurs)
