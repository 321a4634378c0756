"""Finding the table among a file's rows: its header, its body, and what is neither."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from bayesvs.tables.cells import is_number
from bayesvs.tables.rows import Sheet, check_size, read_sheets

Row = tuple[int, list[str]]  # its number as a spreadsheet shows it, and its cells

_HEAD = 50  # the header is among this many filled rows
_BATCH = 200_000  # cells held as separate strings at a time
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
_INVISIBLE |= dict.fromkeys([*range(32), *range(127, 160)], " ")
_TOTAL = re.compile(r"((grand )?totals?|sum|mean|average):?")


@dataclass(frozen=True)
class Grid:
    """A table of text. Each column is one string with a line per cell, which keeps it small."""

    names: list[str]
    columns: list[str]
    row_numbers: list[int]
    delimiter: str
    notes: list[str]


def tidy(text: str) -> str:
    """Return text without stray spaces and control characters, and with accents composed."""
    return " ".join(unicodedata.normalize("NFC", text.translate(_INVISIBLE)).split())


def key(text: str) -> str:
    """Return what all spellings of a name or a level have in common."""
    return tidy(text).casefold()


def listed(items: Iterable[object], most: int = 8) -> str:
    """Join items with commas, and count those beyond the first few."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def find_name(wanted: str, known: dict[str, str], kind: str = "column") -> str:
    """Look a name up in a mapping from `key` to name, or suggest the nearest."""
    if key(wanted) in known:
        return known[key(wanted)]
    if nearest := difflib.get_close_matches(key(wanted), known, 1):
        raise ValueError(f"There is no {kind} {wanted!r}. Did you mean {known[nearest[0]]!r}?")
    raise ValueError(
        f"There is no {kind} {wanted!r}. There are: {listed(map(repr, known.values()))}."
    )


def read_grid(
    path: Path, landmark: str, sheet: str | None = None, encoding: str | None = None
) -> Grid:
    """Read the table whose header should hold the name `landmark`."""
    chosen, head, rest = _choose_sheet(read_sheets(path, encoding), landmark, sheet)
    if not head:
        raise ValueError(f"{path.name} is empty.")
    at = _header_position(head, landmark)
    notes = [f"Read {path.name} as {chosen.description}."]
    if at:
        notes.append(f"The header is row {head[at][0]}; the text above it was skipped.")
    names = [tidy(cell) for cell in head[at][1]]
    check_size("columns", len(names), path.name)
    if chosen.delimiter and _lacks_corner(names, head[at + 1 :]):
        names.insert(0, "")
    body = _without_footer(chain(head[at + 1 :], rest), sum(map(bool, names)), notes)
    columns, numbers = _transpose(body, len(names), chosen.delimiter, notes)
    return Grid(names, columns, numbers, chosen.delimiter, notes)


def _choose_sheet(
    sheets: list[Sheet], landmark: str, wanted: str | None
) -> tuple[Sheet, list[Row], Iterator[Row]]:
    """Return the sheet that holds the table, its first filled rows, and its other ones."""
    if wanted is not None:
        if sheets[0].delimiter:
            raise ValueError("--sheet applies to workbooks, and this file is text.")
        name = find_name(wanted, {key(sheet.name): sheet.name for sheet in sheets}, "sheet")
        sheets = [sheet for sheet in sheets if sheet.name == name]
    opened = []
    for sheet in sheets:
        rows = (row for row in enumerate(sheet.rows, 1) if any(map(str.strip, row[1])))
        opened.append((sheet, list(islice(rows, _HEAD)), rows))
    filled = [entry for entry in opened if entry[1]] or opened
    if len(filled) == 1:
        return filled[0]
    fitting = [e for e in filled if _holds(e[1][_header_position(e[1], landmark)][1], landmark)]
    if len(fitting) > 1:
        names = listed(repr(sheet.name) for sheet, _, _ in fitting)
        raise ValueError(f"The sheets {names} all have a column {landmark!r}. Choose with --sheet.")
    return fitting[0] if fitting else max(filled, key=lambda entry: len(entry[1]))


def _filled(cells: list[str]) -> list[str]:
    return list(filter(str.strip, cells))


def _holds(cells: list[str], name: str) -> bool:
    return key(name) in map(key, cells)


def _header_position(head: list[Row], landmark: str) -> int:
    """Return the first wide row, unless one without numbers is wider or has the landmark."""
    rows = [_filled(cells) for _, cells in head]
    width = max(map(len, rows))
    first_wide = next(k for k, row in enumerate(rows) if len(row) > width / 2)
    candidates = [
        k
        for k, row in enumerate(rows)
        if (k == first_wide or not any(map(is_number, row))) and _holds(row, landmark)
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


def _transpose(
    rows: Iterator[Row], width: int, delimiter: str, notes: list[str]
) -> tuple[list[str], list[int]]:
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
    return ["\n".join(pieces.pop()) for _ in range(width)][::-1], numbers
