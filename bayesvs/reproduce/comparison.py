"""Our numbers beside the published ones, laid out for reading."""

import math

import pandas as pd

from bayesvs.plots.style import plain_label


def legend(scores: pd.DataFrame) -> str:
    """Return the line that explains a table's cells, and the marks that occur in them."""
    column, name = _spread(scores)
    layout = "Ours" + f" ± {name}" * bool(scores[column].notna().any())
    marks = {
        "≠ differs from the published value.": scores.verdict == "differs",
        "† includes unconverged fits.": scores.unconverged > 0,
        "‡ some fits failed.": scores.failed > 0,
    }
    used = [mark for mark, rows in marks.items() if rows.any()]
    return "  ".join([layout + "  [published]" * bool((scores.value != "").any()) + ".", *used])


def side_by_side(scores: pd.DataFrame, across: str = "setting") -> pd.DataFrame:
    """Return a table of text with one column for each setting, metric or method."""
    cells = pd.DataFrame(
        {
            "metric": scores.metric.map(plain_label),
            "method": scores.method.map(plain_label),
            "setting": scores.setting.str.replace(";", ", "),
            "cell": scores.apply(_cell, axis=1, spread_column=_spread(scores)[0]),
        }
    )
    down = [name for name in ("metric", "method", "setting") if name != across]
    down = [name for name in down if cells[name].nunique() > 1] or down[:1]
    first_seen = cells[down].apply(lambda column: pd.factorize(column)[0])
    rows = cells.loc[first_seen.sort_values(down).index].set_index(down).index.unique()
    table = cells.pivot(index=down, columns=across, values="cell")
    table = table.reindex(index=rows, columns=cells[across].unique()).fillna("")
    return table.rename_axis(index=[name.capitalize() for name in down], columns=None)


def _spread(scores: pd.DataFrame) -> tuple[str, str]:
    """Return the column and the name of our spread, which is of the kind that the paper prints."""
    is_error = (scores.spread_kind == "se").any()
    return ("mc_se", "standard error") if is_error else ("sd", "standard deviation")


def _cell(row: pd.Series, spread_column: str) -> str:
    value, spread = float(row["reproduced"]), row[spread_column]
    text = f"{value:.0f}" if value.is_integer() and pd.isna(spread) else _number(value)
    if pd.notna(spread):
        text += f" ± {_number(spread)}"
    text += "†" * bool(row["unconverged"]) + "‡" * bool(row["failed"])
    if row["value"]:
        has_spread = row["spread_kind"] in ("sd", "se")
        text += f"  [{row['value']} ± {row['spread']}]" if has_spread else f"  [{row['value']}]"
    return text + " ≠" * (row["verdict"] == "differs")


def _number(value: float) -> str:
    if not math.isfinite(value):
        return "–"
    if 0 < abs(value) < 0.1:
        return f"{value:.2g}"
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.2f}"
