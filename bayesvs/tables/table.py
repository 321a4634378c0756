"""A user's table, read from a file and made ready for the estimators."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from bayesvs._support.checks import check_choice, check_flag
from bayesvs._support.types import Array
from bayesvs.tables import assembly
from bayesvs.tables.cells import Column
from bayesvs.tables.codes import warn_of_codes
from bayesvs.tables.columns import MARK_NAMES, ColumnReader, Findings
from bayesvs.tables.grid import Grid, read_grid
from bayesvs.tables.groups import group_labels, read_groups
from bayesvs.tables.layout import find_response, read_joined, transposed, warn_of_header
from bayesvs.tables.missing import CHOICES, fill, refusal, warn_of_dropping
from bayesvs.tables.names import Names, find_names, is_unnamed, key, listed
from bayesvs.tables.requests import Requests, Settings

_SHOWN = 30  # notes that are printed
_FILLED = {"mean": "Column means were", "regression": "Values predicted by the other columns were"}


@dataclass(frozen=True, repr=False)
class Table:
    """A file's content as a regression problem, with an account of how it was read.

    Attributes
    ----------
    X : DataFrame of shape (n, p)
        Numbers. A factor has a column "name=level" for each level but its reference. The index
        counts the file's rows of data from 0.
    y : Series of shape (n,)
        Numbers, or a categorical if the response is text. With `positive`, 1 for that class and 0
        for the other.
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
    warnings : sequence of str
        What may make a fit wrong, each with its remedy.
    weights, exposure : Series of shape (n,) or None
        Pass them to `fit` as `sample_weight` and `exposure`.
    classes : pair of str or None
        With `positive`, the labels that 0 and 1 stand for in y.

    Examples
    --------
    >>> import pandas as pd
    >>> from bayesvs.datasets import read_table
    >>> trial = pd.DataFrame({"dose": [1.5, 2.0, 4.5, 3.0], "y": [2.0, 3.1, 5.2, 3.9]})
    >>> trial.to_csv("trial.csv", index=False)
    >>> list(read_table("trial.csv", "y").X)
    ['dose']
    """

    X: pd.DataFrame
    y: pd.Series
    groups: pd.Series
    variables: pd.Series
    levels: dict[str, list[str]]
    left_out: dict[str, str]
    notes: list[str]
    warnings: Sequence[str] = ()
    weights: pd.Series | None = None
    exposure: pd.Series | None = None
    classes: tuple[str, str] | None = None

    def find(self, names: Names) -> list[str]:
        """Return the file's spelling of these variables, which must be in X."""
        aside = [str(s.name) for s in (self.y, self.weights, self.exposure) if s is not None]
        every = [*aside, *self.left_out, *self.variables]
        found = find_names(names, {key(name): name for name in every})
        for name in found:
            if name not in self.variables.array:
                reason = self.left_out.get(name, "the response, the weights or the exposure")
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
            lines.append(f"Factors, each compared with one level: {listed(factors)}.")
        for reason in dict.fromkeys(self.left_out.values()):
            names = (repr(name) for name, why in self.left_out.items() if why == reason)
            lines.append(f"Left out {listed(names, 100)} ({reason}).")
        warned = (f"Warning: {message}" for message in self.warnings)
        return "\n".join([*lines, f"That gives {sizes}", *warned])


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
    na: Settings = (),
    keep_na: Names = (),
    reference: Settings = (),
    positive: str | float | None = None,
    no_header: bool = False,
    transpose: bool = False,
    response_file: str | Path | None = None,
    weights: str | None = None,
    exposure: str | None = None,
) -> Table:
    """Read a table as people save them. Print the result to see what was decided.

    The file is delimited text, a workbook (xlsx, xls, ods), or from Parquet, SPSS, Stata or R; it
    may be compressed or in an archive. Names match whatever their letter case and spacing. One
    ValueError lists the table's problems, each with the option of `bayesvs fit` that settles it;
    the arguments here have the same names. What may be wrong, but need not be, gives a warning.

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
        Columns to use although they look like identifiers, are mostly empty, or are in
        `response_file`.
    factor : names
        Columns whose values are levels exactly as written, even if they are numbers.
    missing : {"refuse", "drop", "regression", "mean"}
        Refuse missing values, drop their rows, fill them in from the other predictors, or fill in
        the column's mean, which can get a correlated column selected. Rows that lack the response,
        the weight or the exposure are never filled in.
    decimal : {".", ","}, optional
        By default, what the numbers in the file show.
    sheet : str, optional
        By default, the one sheet of a workbook, or file of an archive, that has the response.
    encoding : str, optional
        By default UTF-8, UTF-16 or Windows-1252, whichever fits.
    na : code, codes, or mapping from column to codes
        More marks of a missing value, such as -999 or "?". "age=-9" holds in that column alone.
    keep_na : names
        Columns in which NA is a level.
    reference : mapping from column to level, or strings "column=level"
        The level that a factor's others are compared with; by default the commonest.
    positive : label, optional
        Which of two classes to predict.
    no_header : bool
        The first row is data. The columns are called V1, V2, ...
    transpose : bool
        The samples are in columns, and each row starts with its name.
    response_file : path, optional
        A table with the response, whose rows are matched to those of `path` by sample name.
    weights, exposure : str, optional
        The column that says how many times each row counts, and the one that holds the time or
        size over which a count was made.

    Examples
    --------
    >>> import pandas as pd
    >>> from bayesvs.datasets import read_table
    >>> trial = pd.DataFrame({"dose": [1.5, 2.0, 4.5, 3.0], "y": [2.0, 3.1, 5.2, 3.9]})
    >>> trial.to_csv("trial.csv", index=False)
    >>> read_table("trial.csv", "y").X.shape
    (4, 1)
    """
    check_choice("missing", missing, CHOICES)
    if decimal is not None:
        check_choice("decimal", decimal, MARK_NAMES)
    response, is_joined = str(response), response_file is not None
    factor, keep_na = (
        [names] if isinstance(names, str) else [*names] for names in (factor, keep_na)
    )
    verbatim = {
        key(part) for name in map(str, factor + keep_na) for part in [name, *name.split(",")]
    }
    grid = read_grid(
        path,
        None if check_flag("transpose", transpose) or is_joined else response,
        sheet,
        encoding,
        no_header=check_flag("no_header", no_header),
        decimal=decimal,
        verbatim=verbatim,
    )
    grid = transposed(grid, "sample name" if is_joined else "") if transpose else grid
    assembly.check_rows(len(grid.row_labels), "The table has")
    found = Findings(grid.notes)
    own = outcomes = _named_columns(grid, found)
    source = grid
    if response_file is not None:
        source = read_grid(response_file, response, encoding=encoding, verbatim=verbatim)
        outcomes = _named_columns(source, Findings([], problems=found.problems))
        found.notes += source.notes
    known = {key(name): name for name in outcomes}
    response = find_response(response, known, source, transpose and not is_joined)
    found.warnings += warn_of_header(source, response)
    if is_joined:
        known |= {key(name): name for name in own if key(name) != key(response)}
    requests = Requests.resolve(
        known,
        response,
        weights=weights,
        exposure=exposure,
        na=na,
        reference=reference,
        drop=drop,
        keep=keep,
        factor=factor,
        keep_na=keep_na,
    )
    assigned = read_groups(groups, known, encoding)

    found.left_out |= dict.fromkeys(sorted(requests.drop), "dropped on request")
    own = {name: column for name, column in own.items() if name not in requests.drop}
    if is_joined:
        index = read_joined(grid, own, source, outcomes, requests, found, decimal)
    else:
        ColumnReader(grid, requests, found).read_all(own, decimal)
        index = np.arange(len(grid.row_labels))
    labels = np.array(grid.row_labels)[index]
    table = _assemble(found, requests, index, labels, missing, positive, assigned)
    for message in table.warnings:
        warnings.warn(message, stacklevel=2)
    return table


def _named_columns(grid: Grid, found: Findings) -> dict[str, Column]:
    """Return the columns that have a name of their own, and note what is wrong with the others."""
    columns: dict[str, Column] = {}
    positions: dict[str, int] = {}
    for position, (name, column) in enumerate(zip(grid.names, grid.columns, strict=True), 1):
        if is_unnamed(name):
            if column.strip() if isinstance(column, str) else not np.isnan(column).all():
                found.left_out[name or f"column {position}"] = (
                    "no name" if columns else "row labels"
                )
        elif (first := positions.setdefault(key(name), position)) != position:
            found.problems.append(
                f"The column name {name!r} is repeated, in columns {first} and {position}. "
                "Rename one."
            )
        else:
            columns[name] = column
    return columns


def _assemble(
    found: Findings,
    requests: Requests,
    index: Array,
    labels: Array,
    missing: str,
    positive: str | float | None,
    assigned: dict[str, str],
) -> Table:
    """Return the table, or raise all of its problems."""
    columns, notes = found.columns, found.notes
    doubts = found.warnings + warn_of_codes(found.suspects, columns)
    assembly.check_requests(found, requests, labels)
    gaps = assembly.find_gaps(found, requests, missing)
    if gaps and missing == "refuse":
        factors = {name for name in gaps if isinstance(columns[name], pd.Categorical)}
        found.problems.append(refusal(gaps, labels, factors - requests.keep_na))
    assembly.raise_problems(found.problems, doubts)

    if gaps and missing == "drop":
        doubts += warn_of_dropping(gaps)
    rows = assembly.rows_to_use(gaps, gaps if missing == "drop" else requests.roles, labels, notes)
    aside = {
        name: pd.Series(assembly.subset(columns.pop(name), rows), index[rows], name=name)
        for name in requests.roles
    }
    y = aside[requests.response]
    if y.nunique() < 2:
        raise ValueError(f"The response {y.name!r} has the same value in every row.")
    y, classes = (y, None) if positive is None else assembly.two_classes(y, positive)
    notes += [
        f"Column {name!r} holds the {role}."
        for name, role in ((requests.weights, "weights"), (requests.exposure, "exposure"))
        if name
    ]
    X, variables, levels = assembly.encode(found, rows, requests.references)
    if missing in _FILLED and np.isnan(X).any():
        doubts += fill(X, variables, missing)
        notes.append(f"{_FILLED[missing]} filled in; results may look surer than they are.")
    return Table(
        pd.DataFrame(X, index[rows], list(variables.index), copy=False),
        y,
        group_labels(variables, assigned),
        variables,
        levels,
        found.left_out,
        notes,
        doubts,
        aside.get(requests.weights or ""),
        aside.get(requests.exposure or ""),
        classes,
    )
