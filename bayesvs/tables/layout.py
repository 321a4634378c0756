"""Tables in other shapes: with the samples in columns, or with the response in another file."""

import difflib
import re
from collections import Counter
from dataclasses import replace

import numpy as np

from bayesvs._support.types import Array
from bayesvs.tables.assembly import check_rows
from bayesvs.tables.cells import Column, cells_of, is_missing, is_number
from bayesvs.tables.columns import ColumnReader, Findings
from bayesvs.tables.grid import Grid
from bayesvs.tables.identifiers import names_samples
from bayesvs.tables.names import find_name, is_unnamed, key, listed, tidy
from bayesvs.tables.requests import Requests
from bayesvs.tables.rows import check_size

_WHOLE_NUMBER = re.compile(r"0*(\d+?)(?:\.0+)?")


def find_response(wanted: str, known: dict[str, str], grid: Grid, is_transposed: bool) -> str:
    """Return the file's spelling of the response, or say which layout would explain its absence."""
    if key(wanted) not in known:
        absent = f"There is no column {wanted!r} in {grid.file}"
        if key(wanted) in map(key, cells_of(grid.columns[0])):
            if is_transposed:
                raise ValueError(f"{wanted!r} is a column of the file. Leave out --transpose.")
            raise ValueError(
                f"{absent}, but a row has that name. If samples are in columns, use --transpose."
            )
        names = [name for name in grid.names if name]
        is_misspelt = len(wanted) > 3 and difflib.get_close_matches(key(wanted), known, 1, 0.7)
        if not (is_transposed or is_misspelt) and _header_looks_like_data(grid):
            raise ValueError(
                f"{absent}, and the first row looks like data: {listed(names, 4)}. --no-header "
                f"names the columns V1 to V{len(grid.names)}."
            )
    return find_name(wanted, known)


def warn_of_header(grid: Grid, response: str) -> list[str]:
    """Warn if the response is named by what seems to be its first value."""
    column = grid.columns[grid.names.index(response)]
    is_value = is_number(response) or (isinstance(column, str) and response in cells_of(column))
    if not (is_value and _header_looks_like_data(grid)):
        return []
    return [f"The first row of {grid.file} looks like data. If it is, use --no-header."]


def _header_looks_like_data(grid: Grid) -> bool:
    some = [pair for pair in zip(grid.names, grid.columns, strict=True) if pair[0]][:100]
    return 2 * sum(is_number(name) or name in cells_of(cells) for name, cells in some) >= len(some)


def transposed(grid: Grid, corner: str) -> Grid:
    """Turn rows into columns, named by their first cells. The header becomes column `corner`."""
    check_size("columns", len(grid.row_labels), f"Transposed, {grid.file}")
    samples = grid.names[1:]
    names, *columns = grid.columns
    if not (grid.row_labels and columns):
        raise ValueError(f"{grid.file} has only names, so there is nothing to transpose.")
    has_numbers = [not isinstance(c, str) or any(map(is_number, cells_of(c))) for c in columns]
    if any(has_numbers) and not all(has_numbers):  # such as a gene's description
        skipped = [repr(name) for name, keep in zip(samples, has_numbers, strict=True) if not keep]
        grid.notes.append(f"Columns without a number were skipped: {listed(skipped)}.")
        samples = [name for name, keep in zip(samples, has_numbers, strict=True) if keep]
        columns = [column for column, keep in zip(columns, has_numbers, strict=True) if keep]
    turned: list[Column]
    if any(isinstance(column, str) for column in columns):
        cells = (cells_of(column, grid.decimal or ".") for column in columns)
        turned = ["\n".join(row) for row in zip(*cells, strict=True)]
    else:
        turned = list(np.array(columns).T.copy())
    grid.notes.append(f"Transposed: {len(samples):,} columns of the file are the samples.")
    return replace(
        grid,
        names=[corner, *map(tidy, cells_of(names))],
        columns=["\n".join(samples), *turned],
        row_labels=samples,
        factors=(),
    )


def read_joined(
    grid: Grid,
    own: dict[str, Column],
    source: Grid,
    outcomes: dict[str, Column],
    requests: Requests,
    found: Findings,
    decimal: str | None,
) -> Array:
    """Read the columns of both files for the samples that they share. Return the rows of `grid`."""
    positions, keys = _match_samples(grid, source, requests.response)
    index = np.flatnonzero(positions >= 0)
    check_rows(len(index), "The two files share")
    found.left_out |= dict.fromkeys(sorted(keys & own.keys()), "the names of the samples")
    if copies := [name for name in own if key(name) == key(requests.response)]:
        found.notes.append(f"The column {copies[0]!r} of {grid.file} is not used.")
    own = {name: c for name, c in own.items() if name not in keys and name not in copies}
    ours, needed = set(map(key, own)), requests.needed
    theirs = {name: c for name, c in outcomes.items() if key(name) not in ours}
    for name in [name for name in theirs if name not in needed]:
        del theirs[name]
        if name not in keys:
            found.left_out.setdefault(name, f"in {source.file}; --keep would bring it along")
    for file, columns, rows in ((grid, own, index), (source, theirs, positions[index])):
        ColumnReader(file, requests, found).read_all(columns, decimal)
        for name in columns.keys() & found.columns.keys():
            found.columns[name] = found.columns[name][rows]
    if lost := needed - found.columns.keys():
        raise ValueError(f"Column {min(lost)!r} names the samples, so it cannot also be used.")
    return index


def _match_samples(grid: Grid, other: Grid, response: str) -> tuple[Array, set[str]]:
    """Return the row of `other` for each row of `grid`, or -1, and the columns that name them.

    Those are the two columns, one of each file, that have the most names in common.
    """
    ours, theirs = _sample_names(grid, response), _sample_names(other, response)

    def fitness(pair: tuple[int, int]) -> tuple[int, bool]:
        shared = set(map(_sample_key, ours[pair[0]])) & set(map(_sample_key, theirs[pair[1]]))
        return len(shared - {""}), key(grid.names[pair[0]]) == key(other.names[pair[1]])

    for file, candidates in ((grid.file, ours), (other.file, theirs)):
        if not candidates:
            raise ValueError(
                f"--response-file joins rows by sample name, never by position, and {file} has no "
                "column of names. Add one, or use --transpose if its samples are in columns."
            )
    left, right = max(((i, j) for i in ours for j in theirs), key=fitness)
    names, other_names = ours[left], theirs[right]
    if not fitness((left, right))[0]:
        raise ValueError(
            f"No sample is in both files: {grid.file} has {listed(names, 3)}, and {other.file} "
            f"has {listed(other_names, 3)}. Use the same names in both, or --transpose if the "
            f"samples of {grid.file} are in columns."
        )
    rows, other_rows = _rows_by_name(names, grid), _rows_by_name(other_names, other)
    positions = np.array([other_rows.get(_sample_key(name), -1) for name in names])
    grid.notes.append(
        f"Took {response!r} from {other.file}; {(positions >= 0).sum():,} samples match by name."
    )
    for cells, known, lack in (
        (names, other_rows, f"no {response!r} in {other.file}"),
        (other_names, rows, f"no data in {grid.file}"),
    ):
        if alone := [cell or "(no name)" for cell in cells if _sample_key(cell) not in known]:
            grid.notes.append(f"Left out the samples that have {lack}: {listed(alone, 20)}.")
    return positions, {grid.names[left], other.names[right]}


def _sample_names(grid: Grid, response: str) -> dict[int, list[str]]:
    """Return the cells of the columns that could name the samples, by position."""
    found = {}
    for position, (name, column) in enumerate(zip(grid.names, grid.columns, strict=True)):
        is_text = isinstance(column, str) and not is_number(first := column.split("\n", 1)[0])
        is_named = names_samples(name)
        if key(name) == key(response) or not (
            position == 0 or is_named or (is_text and not is_missing(first))
        ):
            continue
        cells = [tidy(cell) for cell in cells_of(column)]
        counts_rows = any(cells == [str(k + start) for k in range(len(cells))] for start in (0, 1))
        measures = any(is_number(cell) and not _WHOLE_NUMBER.fullmatch(cell) for cell in cells[:3])
        if is_named or not (
            (counts_rows and is_unnamed(name)) or measures or 2 * len(set(cells)) < len(cells)
        ):
            found[position] = cells
    return found


def _sample_key(cell: str) -> str:
    """Let 007, 7 and 7.0 be one name, since spreadsheets turn the one into the other."""
    if number := _WHOLE_NUMBER.fullmatch(cell):
        return number[1]
    return "" if is_missing(cell) else key(cell)


def _rows_by_name(names: list[str], grid: Grid) -> dict[str, int]:
    keys = [_sample_key(name) for name in names]
    rows = {name: row for row, name in enumerate(keys) if name}
    repeats = [
        f"{names[rows[name]]} occurs {'twice' if count == 2 else f'{count} times'}"
        for name, count in Counter(keys).items()
        if count > 1
        if name
    ]
    if repeats:
        raise ValueError(
            f"The sample {listed(repeats, 5)} in {grid.file}. Give each sample one row."
        )
    return rows
