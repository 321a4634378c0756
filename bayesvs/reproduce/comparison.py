"""Our numbers beside the published ones, laid out for reading."""

import math

import pandas as pd

from bayesvs.plots.style import plain_label

NOTE = (
    "Ours ± standard deviation (standard error where the paper prints one)  [published].\n"
    "≠ differs from the published value.  † includes unconverged fits.  ‡ some fits failed."
)


def side_by_side(scores: pd.DataFrame, across: str = "setting") -> pd.DataFrame:
    """Return a table of text with one column for each setting, metric or method."""
    cells = pd.DataFrame(
        {
            "metric": scores.metric.map(plain_label),
            "method": scores.method.map(plain_label),
            "setting": scores.setting.str.replace(";", ", "),
            "cell": scores.apply(_cell, axis=1),
        }
    )
    down = [name for name in ("metric", "method", "setting") if name != across]
    down = [name for name in down if cells[name].nunique() > 1] or down[:1]
    first_seen = cells[down].apply(lambda column: pd.factorize(column)[0])
    rows = cells.loc[first_seen.sort_values(down).index].set_index(down).index.unique()
    table = cells.pivot(index=down, columns=across, values="cell")
    table = table.reindex(index=rows, columns=cells[across].unique()).fillna("")
    return table.rename_axis(index=[name.capitalize() for name in down], columns=None)


def _cell(row: pd.Series) -> str:
    text = _number(row["reproduced"])
    spread = row["mc_se"] if row["spread_kind"] == "se" else row["sd"]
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
        return (
            f"{value:.2g}"
            if abs(value) < 0.0005
            else f"{value:.3f}"
            if abs(value) > 0.005
            else f"{value:.4f}"
        )
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.2f}"
