"""The table of effects that people read: a row for each variable, with its levels beneath."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from bayesvs.tables.table import Table

INDENT = "  "  # of a level's row


def readable(number: float) -> str:
    """Write four significant digits, as 47,380 or 0.01250; only the extreme get an exponent."""
    if not 1e-7 <= abs(number) < 1e15:
        return f"{number + 0.0:.4g}"
    rounded = f"{number:.3e}"
    return f"{float(rounded):,.{max(3 - int(rounded.partition('e')[2]), 0)}f}"


def by_variable(table: Table, summary: pd.DataFrame) -> pd.DataFrame:
    """Return whether each variable is `selected` and its `probability`, the most probable first.

    Where a model selects a factor's levels one by one, the most probable stands for the factor.
    """
    probability = summary.get("inclusion_probability", summary.selected).astype(float)
    size = (summary.coef * table.X.std()).abs()
    rows = pd.DataFrame({"selected": summary.selected, "probability": probability, "size": size})
    variables = rows.groupby(table.variables, sort=False).max()
    variables["rank"] = variables.probability.round(3)  # among the certain, the largest first
    return variables.sort_values(["rank", "size"], ascending=False)[["selected", "probability"]]


def effects(
    table: Table,
    summary: pd.DataFrame,
    variables: pd.DataFrame,
    curved: Collection[str],
    ratio: str,
) -> pd.DataFrame:
    """Return some rows of `by_variable` as text. `ratio` is the name of exp(coef), if any."""
    numbers = summary.filter(["coef", "lower_95", "upper_95"])
    numbers = numbers.set_axis(
        [ratio or "coefficient", "95% from", "95% to"][: numbers.shape[1]], axis=1
    )
    if ratio:
        with np.errstate(over="ignore"):
            numbers = np.exp(numbers).assign(**{f"log {ratio}": summary.coef})
    has_probability = "inclusion_probability" in summary
    has_groups = not table.groups.equals(table.variables)

    def sizes(column: str) -> dict[str, str]:
        return numbers.loc[column].map(readable).to_dict()

    rows = []
    for name, probability in variables.probability.items():
        columns = table.variables.index[table.variables == name]
        row = {
            "variable": name,
            "group": table.groups[columns[0]],
            "probability": f"{probability:.3f}",
        }
        if name in curved:
            rows.append(row | {numbers.columns[0]: "a curve"})
        elif name not in table.levels:
            rows.append(row | sizes(name))
        else:
            reference, *levels = table.levels[name]
            rows += [row, {"variable": INDENT + reference, numbers.columns[0]: "reference"}]
            for level, column in zip(levels, columns, strict=True):
                rows.append({"variable": INDENT + level} | sizes(column))
                if has_probability and summary.inclusion_probability[columns].nunique() > 1:
                    rows[-1]["probability"] = f"{summary.inclusion_probability[column]:.3f}"
    headings = ["variable", *["group"] * has_groups, *["probability"] * has_probability, *numbers]
    return pd.DataFrame(rows, columns=headings, dtype=object).fillna("")


def as_lines(rows: pd.DataFrame) -> list[str]:
    """Lay a table of text out for a terminal: the names to the left, the rest to the right."""
    cells = [list(rows.columns), *rows.to_numpy().tolist()]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    return [
        "  ".join([name.ljust(first), *map(str.rjust, others, widths)]).rstrip()
        for name, *others in cells
    ]
