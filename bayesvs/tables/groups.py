"""A user's assignment of columns to groups."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from bayesvs.tables.cells import cells_of
from bayesvs.tables.grid import read_grid
from bayesvs.tables.names import find_name, key, tidy


def read_groups(
    groups: str | Path | Mapping[str, str] | None, known: dict[str, str], encoding: str | None
) -> dict[str, str]:
    """Return the group of each of the file's columns that is given one."""
    if groups is None:
        return {}
    pairs = groups.items() if isinstance(groups, Mapping) else _group_file(groups, known, encoding)
    assigned: dict[str, str] = {}
    spellings: dict[str, str] = {}
    for column, group in pairs:
        name = find_name(str(column), known, "column for the --groups entry")
        if label := spellings.setdefault(key(str(group)), tidy(str(group))):
            first = assigned.setdefault(name, label)
            if first != label:
                raise ValueError(f"Column {name!r} is in two groups, {first!r} and {label!r}.")
    return assigned


def _group_file(
    path: str | Path, known: dict[str, str], encoding: str | None
) -> list[tuple[str, str]]:
    grid = read_grid(path, "column", encoding=encoding, verbatim={"column", "group"})
    columns = {key(n): [n, *cells_of(c)] for n, c in zip(grid.names, grid.columns, strict=True)}
    if {"column", "group"} <= columns.keys():
        pairs = list(zip(columns["column"], columns["group"], strict=True))[1:]
    elif len(named := [cells for name, cells in columns.items() if name]) == 2:
        pairs = list(zip(*named, strict=True))[key(named[0][0]) not in known :]  # header or not
    else:
        raise ValueError(f"{path} must have two columns: column and group.")
    return [pair for pair in pairs if any(pair)]


def group_labels(variables: pd.Series, assigned: dict[str, str]) -> pd.Series:
    """Return the group of each column of X; a variable without one is its own."""
    if clash := set(assigned.values()) & (set(variables) - set(assigned)):
        raise ValueError(
            f"{min(clash)!r} names both a group and a column outside it. Add the column to a "
            "group, or rename the group."
        )
    return variables.map(lambda name: assigned.get(name, name)).rename("group")
