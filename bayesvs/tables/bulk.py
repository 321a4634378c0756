"""The quick way through a large text file whose rows are all alike: pandas parses its numbers."""

from itertools import chain, islice
from typing import NamedTuple

import pandas as pd

from bayesvs.tables.cells import MISSING, decimal_evidence
from bayesvs.tables.rows import Sheet, check_size, records

FEWEST_CELLS = 100_000
_MISSING = sorted({form(mark) for mark in MISSING for form in (str.lower, str.upper)} | {"NaN"})
_FLAGS = {"true", "false"}  # pandas would respell them
_NO_MARK = "\a"  # as a decimal mark, it leaves as text every number that has a real one


class Bulk(NamedTuple):
    """The body of a table, with the decimal mark that was assumed, if any."""

    frame: pd.DataFrame
    row_numbers: list[int]
    last_row: tuple[int, list[str]]
    decimal: str


def read_in_bulk(
    sheet: Sheet,
    head: list[tuple[int, list[str]]],
    width: int,
    as_written: list[int],
    decimal: str | None,
) -> Bulk | None:
    """Read the body, of which `head` is the start. Return None if it is small or at all irregular.

    The columns `as_written`, and any that hold more than plain numbers, stay text.
    """
    if not (sheet.reopen and head):
        return None
    start, numbers, ends = head[0][0] - 1, [], ["", ""]
    for number, line in islice(enumerate(sheet.reopen(), 1), start, None):
        if line != "\n":
            if line.count(sheet.delimiter) != width - 1 or not line.strip(f'{sheet.delimiter}" \n'):
                return None
            numbers.append(number)
            ends = [ends[0] or line, line]
    check_size("cells", len(numbers) * width)
    if len(numbers) * width < FEWEST_CELLS:
        return None

    if not decimal:
        evidence = decimal_evidence("\n".join(chain(*(cells[1:] for _, cells in head[:3]))))
        decimal = "." if sheet.delimiter == "," else evidence[0] if evidence else ""
    flags = [k for _, row in head[:3] for k, cell in enumerate(row) if cell.lower() in _FLAGS]
    text = sheet.reopen()
    for _ in range(start):
        text.readline()
    try:
        first, last = records(iter(ends), sheet.delimiter)
        frame = pd.read_csv(
            text,
            sep=sheet.delimiter,
            header=None,
            decimal=decimal or _NO_MARK,
            skipinitialspace=True,
            keep_default_na=False,
            na_values=_MISSING,
            converters=dict.fromkeys(as_written + flags, str),
            low_memory=False,
        )
    except ValueError:
        return None
    if first != head[0][1] or frame.shape != (len(numbers), width):  # a cell spans lines
        return None
    return Bulk(frame, numbers, (numbers[-1], last), decimal)
