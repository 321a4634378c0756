"""Finding the table among a file's rows: its header, its body, and what is neither."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import pandas as pd

from bayesvs.tables.bulk import read_in_bulk
from bayesvs.tables.cells import Column, as_text, is_number
from bayesvs.tables.formats import read_sheets
from bayesvs.tables.names import find_name, key, listed, tidy
from bayesvs.tables.rows import Sheet, check_size

Row = tuple[int, list[str]]  # its number as a spreadsheet shows it, and its cells

_HEAD = 50  # the header is among this many filled rows
_BATCH = 200_000  # cells held as separate strings at a time
_TOTAL = re.compile(r"((grand )?totals?|sum|mean|average):?")


@dataclass(frozen=True)
class Grid:
    """The columns of a file, before anything is decided about their meaning.

    `row_labels` tell a user where to find each row. `factors` are the columns that the file itself
    declares to be such, and `decimal` is the mark with which columns were parsed in bulk.
    """

    file: str
    names: list[str]
    columns: list[Column]
    row_labels: list[str]
    notes: list[str]
    delimiter: str = ""
    factors: Collection[str] = ()
    decimal: str = ""


def read_grid(
    path: str | Path,
    landmark: str | None,
    sheet: str | None = None,
    encoding: str | None = None,
    *,
    no_header: bool = False,
    decimal: str | None = None,
    verbatim: Collection[str] = (),
) -> Grid:
    """Read the table whose header should hold the name `landmark`, if one is known.

    Columns whose `key` is in `verbatim` keep the spelling of their cells, even in a large file.
    """
    path = Path(path).expanduser()
    landmark = None if no_header else landmark
    chosen, head, rest = _choose_sheet(read_sheets(path, encoding), landmark, sheet)
    if not head:
        raise ValueError(f"{path.name} is empty.")
    notes = [f"Read {path.name} as {chosen.description}."]
    if chosen.frame is not None:
        if no_header:
            raise ValueError(f"--no-header does not apply to {path.name}, which names its columns.")
        return _from_frame(path.name, chosen.frame, notes)

    at = _header_position(head, landmark)
    if at:
        notes.append(f"The table starts in row {head[at][0]}; the text above it was skipped.")
    check_size("columns", len(head[at][1]), path.name)
    if no_header:
        names, head = [f"V{k + 1}" for k in range(len(head[at][1]))], head[at:]
    else:
        names, head = [tidy(cell) for cell in head[at][1]], head[at + 1 :]
    if chosen.delimiter and _lacks_corner(names, head):
        names.insert(0, "")

    as_written = [0, *(k for k, name in enumerate(names) if verbatim and key(name) in verbatim)]
    bulk = read_in_bulk(chosen, head, len(names), as_written, decimal)
    if bulk and any(_without_footer([bulk.last_row], len(names), [])):
        columns, numbers, mark = _columns(bulk.frame), bulk.row_numbers, bulk.decimal
    else:
        body = _without_footer(chain(head, rest), sum(map(bool, names)), notes)
        (columns, numbers), mark = _by_column(body, len(names), chosen.delimiter, notes), ""
    return Grid(path.name, names, columns, [*map(str, numbers)], notes, chosen.delimiter, (), mark)


def _from_frame(file: str, frame: pd.DataFrame, notes: list[str]) -> Grid:
    names = [tidy(str(name)) for name in frame.columns]
    factors = {name for name, kind in zip(names, frame.dtypes, strict=True) if kind == "category"}
    labels = [str(k + 1) for k in range(len(frame))]
    return Grid(file, names, _columns(frame), labels, notes, factors=factors)


def _columns(frame: pd.DataFrame) -> list[Column]:
    """Return the columns that are stored as numbers as arrays, and the others as text."""
    return [
        values.to_numpy(float)
        if values.dtype.kind in "fiu"
        else "\n".join(map(as_text, values.astype(object).where(values.notna(), "NA")))
        for _, values in frame.items()
    ]


def _choose_sheet(
    sheets: list[Sheet], landmark: str | None, wanted: str | None
) -> tuple[Sheet, list[Row], Iterator[Row]]:
    """Return the sheet that holds the table, its first filled rows, and its other ones."""
    if wanted is not None:
        if not sheets[0].name:
            raise ValueError("--sheet applies to workbooks and archives; this file has one table.")
        name = find_name(wanted, {key(sheet.name): sheet.name for sheet in sheets}, "sheet")
        sheets = [sheet for sheet in sheets if sheet.name == name]
    opened = []
    for sheet in sheets:
        rows = (row for row in enumerate(sheet.rows, 1) if any(map(str.strip, row[1])))
        opened.append((sheet, list(islice(rows, _HEAD)), rows))
    filled = [entry for entry in opened if entry[1]] or opened
    if len(filled) == 1:
        return filled[0]
    if landmark is None:
        tables = [e for e in filled if e[0].frame is not None or _looks_like_a_table(e[1])]
        if len(tables) > 1:
            names = listed(repr(sheet.name) for sheet, _, _ in tables)
            raise ValueError(f"The sheets {names} all hold a table. Choose with --sheet.")
        return (tables or filled)[0]
    fitting = [e for e in filled if _holds(e[1][_header_position(e[1], landmark)][1], landmark)]
    if len(fitting) > 1:
        names = listed(repr(sheet.name) for sheet, _, _ in fitting)
        raise ValueError(f"The sheets {names} all have a column {landmark!r}. Choose with --sheet.")
    return fitting[0] if fitting else max(filled, key=lambda entry: len(entry[1]))


def _filled(cells: list[str]) -> list[str]:
    return list(filter(str.strip, cells))


def _looks_like_a_table(head: list[Row]) -> bool:
    return sum(any(map(is_number, cells[1:])) for _, cells in head) > 2


def _holds(cells: list[str], name: str | None) -> bool:
    return name is not None and key(name) in map(key, cells)


def _header_position(head: list[Row], landmark: str | None) -> int:
    """Return the first wide row, unless a row of names is wider or has the landmark."""

    def is_of_names(row: list[str]) -> bool:
        return not any(map(is_number, row)) and 2 * len(set(row)) > len(row)

    rows = [_filled(cells) for _, cells in head]
    width = max(map(len, rows))
    first_wide = next(k for k, row in enumerate(rows) if len(row) > width / 2)
    candidates = [
        k
        for k, row in enumerate(rows)
        if (k == first_wide or is_of_names(row)) and _holds(row, landmark)
    ]
    return max(candidates, key=lambda k: len(rows[k]), default=first_wide)


def _lacks_corner(names: list[str], rows: list[Row]) -> bool:
    """Tell whether every row starts with a label that the header skips, as R writes them."""
    return (
        all(len(cells) == len(names) + 1 for _, cells in rows)
        and any(cells[-1].strip() for _, cells in rows)
        and len({cells[0] for _, cells in rows}) == len(rows) > 1
    )


def _without_footer(rows: Iterable[Row], width: int, notes: list[str]) -> Iterator[Row]:
    """Yield all rows but the remarks and totals at the end."""
    held: list[Row] = []
    labels_rows = False  # a word such as "mean" that also starts rows of data is a level
    for row in rows:
        first, *others = islice(filter(str.strip, row[1]), 2)
        is_remark = not others and (width > 2 or len(row[1]) == 1) and not is_number(first)
        is_total = not labels_rows and _TOTAL.fullmatch(first.strip().lower())
        if is_remark or is_total:
            held.append(row)
            continue
        labels_rows = labels_rows or any(len(_filled(cells)) > 1 for _, cells in held)
        yield from held
        yield row
        held = []
    for number, cells in held:
        text = tidy(_filled(cells)[0])[:40]
        notes.append(f"Row {number} ({text!r}) was skipped as a remark or total below the table.")


def _by_column(
    rows: Iterator[Row], width: int, delimiter: str, notes: list[str]
) -> tuple[list[Column], list[int]]:
    pieces: list[list[str]] = [[] for _ in range(width)]
    numbers, short = [], []
    while batch := list(islice(rows, max(_BATCH // width, 20))):
        for number, cells in batch:
            if extra := _filled(cells[width:]):
                hint = f" A value that holds {delimiter!r} needs quotation marks." * bool(delimiter)
                raise ValueError(
                    f"Row {number} has more cells than the header: {extra[0]!r} is under no name."
                    + hint
                )
            if len(cells) < width and delimiter:
                short.append(number)
            cells[width:] = [""] * (width - len(cells))
            numbers.append(number)
        check_size("cells", len(numbers) * width)
        for piece, column in zip(pieces, zip(*(c for _, c in batch), strict=True), strict=True):
            piece.append("\n".join(column))
    if 0 < len(short) < len(numbers):
        notes.append(f"Rows shorter than the header, taken to end in blanks: {listed(short)}.")
    columns: list[Column] = ["\n".join(pieces.pop()) for _ in range(width)]
    return columns[::-1], numbers
