"""A user's table, read from a file and made ready for the estimators."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from bayesvs._support.checks import check_choice
from bayesvs._support.types import Array
from bayesvs.tables.columns import ColumnReader, Values
from bayesvs.tables.grid import Grid, find_name, key, listed, read_grid
from bayesvs.tables.groups import group_labels, read_groups
from bayesvs.tables.rows import check_size

Names = str | Iterable[str]

_MIN_ROWS = 3
_SHOWN = 30  # notes that are printed
_NO_NAME = re.compile(r"|Unnamed: \d+|\.\.\.\d+")  # as pandas and R's readr fill in a blank


@dataclass(frozen=True, repr=False)
class Table:
    """A file's content as a regression problem, with an account of how it was read.

    Attributes
    ----------
    X : DataFrame of shape (n, p)
        Numbers. A factor has a column "name=level" for each level but the first. The index counts
        the file's rows of data from 0.
    y : Series of shape (n,)
        Numbers, or a categorical if the response is text.
    groups : Series of shape (p,)
        The group of each column of X; pass it to an estimator as `groups`.
    variables : Series of shape (p,)
        The file's column behind each column of X.
    levels : dict
        The levels of each factor, starting with the one that the others are compared with.
    left_out : dict
        The reason for each of the file's columns that is not in X.
    notes : list of str
        What the reader decided.
    """

    X: pd.DataFrame
    y: pd.Series
    groups: pd.Series
    variables: pd.Series
    levels: dict[str, list[str]]
    left_out: dict[str, str]
    notes: list[str]

    def find(self, names: Names) -> list[str]:
        """Return the file's spelling of these variables, which must be in X."""
        every = [str(self.y.name), *self.left_out, *self.variables]
        found = _find_names(names, {key(name): name for name in every})
        for name in found:
            if name not in self.variables.array:
                reason = self.left_out.get(name, "the response")
                hint = " --keep would keep it." if "identifier" in reason else ""
                raise ValueError(f"Column {name!r} is not among the predictors ({reason}).{hint}")
        return found

    def __repr__(self) -> str:
        sizes = (
            f"{len(self.y):,} rows, the response {self.y.name!r}, and "
            f"{self.variables.nunique():,} variables in {self.X.shape[1]:,} columns."
        )
        lines = self.notes[:_SHOWN]
        if len(self.notes) > _SHOWN:
            lines.append(f"There are {len(self.notes) - _SHOWN:,} more notes.")
        if self.levels:
            factors = (f"{name!r} against {levels[0]!r}" for name, levels in self.levels.items())
            lines.append(f"Factors, each compared with its first level: {listed(factors)}.")
        for reason in dict.fromkeys(self.left_out.values()):
            names = (repr(name) for name, why in self.left_out.items() if why == reason)
            lines.append(f"Left out {listed(names, 100)} ({reason}).")
        return "\n".join([*lines, f"That gives {sizes}"])


def read_table(
    path: str | Path,
    response: str,
    *,
    groups: str | Path | Mapping[str, str] | None = None,
    drop: Names = (),
    keep: Names = (),
    factor: Names = (),
    missing: str = "refuse",
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read a CSV, TSV or xlsx file as people save them. Print the result to see what was decided.

    Names match whatever their letter case and spacing. A file that could be read in two ways
    raises a ValueError that names the option of `bayesvs fit` that settles it; the arguments here
    have the same names.

    Parameters
    ----------
    path : path
    response : str
        The column to explain.
    groups : path or mapping, optional
        A file with the columns `column` and `group`, or a mapping from one to the other. Other
        columns stand alone. The indicators of a factor always share a group.
    drop : names
        Columns to leave out.
    keep : names
        Columns to use although they look like identifiers.
    factor : names
        Columns whose values are levels exactly as written, even if they are numbers.
    missing : {"refuse", "drop", "mean"}
        Refuse missing values, drop their rows, or fill in the column's mean (for a factor, the
        levels' shares). "mean" drops the rows that lack the response.
    decimal : {".", ","}, optional
        By default, what the numbers in the file show.
    sheet : str, optional
        By default, the one sheet of a workbook that has the response.
    encoding : str, optional
        By default UTF-8, UTF-16 or Windows-1252, whichever fits.
    """
    check_choice("missing", missing, ["refuse", "drop", "mean"])
    grid = read_grid(Path(path).expanduser(), str(response), sheet, encoding)
    texts, left_out = _named_columns(grid)
    known = {key(name): name for name in texts}
    response = find_name(str(response), known)
    dropped, kept, factors = (set(_find_names(names, known)) for names in (drop, keep, factor))
    if conflict := dropped & {response, *kept, *factors}:
        raise ValueError(f"Column {min(conflict)!r} cannot be both dropped and used.")
    assigned = read_groups(groups, known, encoding)
    _check_rows(len(grid.row_numbers), "The table has")

    used = {name: text for name, text in texts.items() if name not in dropped}
    reader = ColumnReader.for_grid(grid, {k: used[k] for k in used if k not in factors}, decimal)
    columns: dict[str, Values] = {}
    for name, text in texts.items():
        if name in dropped:
            left_out[name] = "dropped on request"
        elif name in factors:
            columns[name] = reader.factor(name, text, exact=True)
        elif not isinstance(read := reader.read(name, text, name in kept or name == response), str):
            columns[name] = read
        elif name == response or name in kept:
            raise ValueError(f"Column {name!r} cannot be used as numbers or levels ({read}).")
        else:
            left_out[name] = read

    rows = _rows_to_use(columns, response, missing, grid)
    y = pd.Series(_subset(columns.pop(response), rows), rows, name=response)
    if y.nunique() < 2:
        raise ValueError(f"The response {response!r} has the same value in every row.")
    X, variables, levels = _encode(columns, rows, left_out)
    return Table(X, y, group_labels(variables, assigned), variables, levels, left_out, grid.notes)


def _find_names(names: Names, known: dict[str, str]) -> list[str]:
    """Return the file's spelling of each name. "a,b" is two names, unless a column has it."""
    given = [names] if isinstance(names, str) else [str(name) for name in names]
    split = [part for name in given for part in ([name] if key(name) in known else name.split(","))]
    return [find_name(name, known) for name in split]


def _named_columns(grid: Grid) -> tuple[dict[str, str], dict[str, str]]:
    """Return the text of the columns that have a name, and the reasons to leave out the others."""
    texts: dict[str, str] = {}
    positions: dict[str, int] = {}
    left_out = {}
    for position, (name, text) in enumerate(zip(grid.names, grid.columns, strict=True), 1):
        if _NO_NAME.fullmatch(name):
            if text.strip():
                left_out[name or f"column {position}"] = "no name" if texts else "row labels"
        elif (first := positions.setdefault(key(name), position)) != position:
            raise ValueError(
                f"The column name {name!r} is repeated, in columns {first} and {position}. "
                "Rename one."
            )
        else:
            texts[name] = text
    return texts, left_out


def _check_rows(count: int, subject: str) -> None:
    if count < _MIN_ROWS:
        raise ValueError(f"{subject} {count} rows of data; at least {_MIN_ROWS} are needed.")


def _rows_to_use(columns: dict[str, Values], response: str, missing: str, grid: Grid) -> Array:
    gaps = {name: gap for name, values in columns.items() if (gap := pd.isna(values)).any()}
    unusable = np.zeros(len(grid.row_numbers), dtype=bool)
    if not gaps:
        return np.flatnonzero(~unusable)
    counts = {name: int(gap.sum()) for name, gap in gaps.items()}
    tally = listed(f"{count:,} in {name!r}" for name, count in Counter(counts).most_common())
    numbers, incomplete = np.array(grid.row_numbers), np.any(list(gaps.values()), axis=0)
    if missing == "refuse":
        raise ValueError(
            f"Values are missing in {incomplete.sum():,} of {len(numbers):,} rows, first in row "
            f"{numbers[incomplete][0]}: {tally}. Use --missing drop to leave out those rows, "
            "--missing mean to fill in column means, or --drop to leave out columns."
        )
    unusable = incomplete if missing == "drop" else gaps.get(response, unusable)
    _check_rows(int((~unusable).sum()), f"Without the missing values ({tally}) there are")
    grid.notes.append(f"Missing values: {tally}.")
    if unusable.any():
        grid.notes.append(
            f"Left out {unusable.sum():,} of {len(numbers):,} rows for missing values: "
            f"{listed(numbers[unusable])}."
        )
    if (incomplete & ~unusable).any():
        grid.notes.append("Column means were filled in; results may look surer than they are.")
    return np.flatnonzero(~unusable)


def _subset(values: Values, rows: Array) -> Values:
    part = values[rows]
    return part.remove_unused_categories() if isinstance(part, pd.Categorical) else part


def _encode(
    columns: dict[str, Values], rows: Array, left_out: dict[str, str]
) -> tuple[pd.DataFrame, pd.Series, dict[str, list[str]]]:
    """Return X, the variable behind each of its columns, and the factors' levels."""
    widths = [len(v.categories) - 1 if hasattr(v, "categories") else 1 for v in columns.values()]
    check_size("cells", len(rows) * sum(widths), "With its factors as indicators, the table")
    variables: dict[str, str] = {}
    encoded, levels = [], {}
    for name in list(columns):
        values = _subset(columns.pop(name), rows)
        seen = ~pd.isna(values)
        if not seen.any() or (values[seen] == values[seen][0]).all():
            left_out[name] = "the same value in every row"
            continue
        parts = {name: values}
        if isinstance(values, pd.Categorical):
            levels[name] = list(values.categories)
            parts = {f"{name}={level}": values == level for level in levels[name][1:]}
        for label, part in parts.items():
            if variables.setdefault(label, name) != name:
                raise ValueError(f"{label!r} names both a column and a level. Rename the column.")
            encoded.append(part if seen.all() else np.where(seen, part, part[seen].mean()))
    if not encoded:
        reasons = listed(f"{name!r} ({reason})" for name, reason in left_out.items())
        raise ValueError(f"No column is left beside the response. Left out: {reasons or 'none'}.")
    X = pd.DataFrame(np.array(encoded, dtype=float).T, rows, list(variables), copy=False)
    return X, pd.Series(variables, name="variable"), levels
