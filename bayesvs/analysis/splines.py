"""Curves in place of straight lines, for the numeric variables of a user's table."""

from dataclasses import replace

import pandas as pd

from bayesvs.datasets.bases import NaturalSplines
from bayesvs.tables.names import Names, listed
from bayesvs.tables.rows import check_size
from bayesvs.tables.table import Table

_DF = 4
_FEWEST_VALUES = 10


def choose_curved(table: Table, splines: Names | bool) -> pd.DataFrame:
    """Return the columns named, or for True all numeric ones that have enough distinct values."""

    def can_curve(name: str) -> bool:
        return name not in table.levels and table.X[name].nunique() >= _FEWEST_VALUES

    need = f"a numeric column with at least {_FEWEST_VALUES} distinct values"
    if splines is True:
        names = list(filter(can_curve, table.variables))
        if not names:
            raise ValueError(f"--splines needs {need}, and there is none.")
    else:
        names = list(dict.fromkeys(table.find(splines or ())))
        if unfit := [name for name in names if not can_curve(name)]:
            raise ValueError(f"--splines needs {need}, which {unfit[0]!r} is not.")
    return table.X[names]


def with_splines(table: Table, curved: pd.DataFrame) -> tuple[Table, list[str]]:
    """Replace each of these columns by a natural cubic spline basis, which stays in its group."""
    if curved.empty:
        return table, []
    check_size("cells", table.X.size + (_DF - 1) * curved.size, "With its splines, the table")
    names = {name: [f"{name} (spline {k + 1})" for k in range(_DF)] for name in curved}
    columns = [part for parts in names.values() for part in parts]
    basis = pd.DataFrame(NaturalSplines(df=_DF).fit_transform(curved), curved.index, columns)
    source = pd.Series({new: old for old in table.X for new in names.get(old, [old])})
    expanded = replace(
        table,
        X=table.X.drop(columns=curved.columns).join(basis)[source.index],
        groups=source.map(table.groups),
        variables=source.map(table.variables),
    )
    note = f"Natural cubic splines of {_DF} columns replace {listed(map(repr, curved))}."
    return expanded, [note]
