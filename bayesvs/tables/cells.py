"""What the text in a cell stands for: a number, a date, or nothing.

A column of text is one string with a line per cell, which is small, and which patterns scan in one
call. A column that the file stores as numbers, or that was parsed in bulk, is an array.
"""

import contextlib
import re
from itertools import chain
from typing import Any, TypeAlias

import numpy as np

from bayesvs._support.types import Array

Column: TypeAlias = str | Array

MISSING = frozenset({"", ".", "na", "n/a", "#n/a", "#na", "<na>", "nan", "null"})
_AS_NAN = dict.fromkeys([*MISSING, *map(str.upper, MISSING)], "nan")
_SPACES = " \u00a0\u202f\u2009"
_SYMBOLS = "$€£¥%"
OTHER_MARK = {".": ",", ",": "."}


def _number_pattern(decimal: str) -> str:
    mark, separator = re.escape(decimal), f"[{OTHER_MARK[decimal]}'’{_SPACES}]"
    grouped = rf"[1-9]\d{{0,2}}(?:{separator}\d{{2}})*(?:{separator}\d{{3}})+"  # also 1,23,456
    return rf"[-+−]?(?:(?:\d+|{grouped})(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+−]?\d+)?"


_NUMBER = {decimal: re.compile(_number_pattern(decimal)) for decimal in OTHER_MARK}
_NOT_A_NUMBER = {
    decimal: re.compile(rf"^(?!(?:{pattern.pattern}|nan)$)", re.MULTILINE)
    for decimal, pattern in _NUMBER.items()
}
_TO_PLAIN = {
    decimal: str.maketrans(f"{decimal}−", ".-", f"{other}'’{_SPACES}")
    for decimal, other in OTHER_MARK.items()
}
_SYMBOL = re.compile(rf"[{_SPACES}]?[{_SYMBOLS}][{_SPACES}]?")
_TWO_WAYS = r"[^\d\n.,]*+[1-9]\d{0,2}[.,]\d{3}[^\d\n.,]*+"  # such as 1,234 or -$1.234
_MARK_IN_DOUBT = re.compile(rf"^{_TWO_WAYS}$", re.MULTILINE)
_OTHER_MARKED = re.compile(rf"^(?!{_TWO_WAYS}$)[^.,\n]*+[.,].+", re.MULTILINE)

_MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\.?"
)
_TIME = r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m|z|utc|[-+]\d\d:?\d\d)?"
_DAY = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?(?:\d\d){1,2}|\d{4}-[01]\d|[01]?\d/\d{4}"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[- /]?{_MONTH}(?:[- /,]*\d{{2,4}})?"
    rf"|{_MONTH}[- /](?:\d\d?(?:st|nd|rd|th)?,? )?\d{{2,4}}"
)
_DATE = re.compile(rf"(?:[a-z]+,? )?(?:{_DAY})(?:,?[ t]{_TIME})?|{_TIME}", re.IGNORECASE)


def as_text(value: Any) -> str:
    """Return a value from a workbook or a binary file as the cell of a text file."""
    if isinstance(value, float):
        text = repr(float(value)).removesuffix(".0").replace("nan", "NA")
        return f"{text}0" if re.search(r"\.\d{3}$", text) else text  # 1.2340 cannot mean 1234
    return "" if value is None else str(value).replace("\n", " ")


def cells_of(column: Column, decimal: str = ".") -> list[str]:
    """Return the text of each cell."""
    if isinstance(column, str):
        return column.split("\n")
    return [as_text(value).replace(".", decimal) for value in column.tolist()]


def is_missing(cell: str) -> bool:
    """Tell whether a cell marks a missing value."""
    return cell.strip().lower() in MISSING


def is_date(cell: str) -> bool:
    """Tell whether a cell is written as a date or a time."""
    return bool(_DATE.fullmatch(cell.strip()))


def is_number(cell: str, decimals: str = ".,") -> bool:
    """Tell whether a cell is a number with one of these decimal marks."""
    bare = _SYMBOL.sub("", cell).strip()
    return any(_NUMBER[decimal].fullmatch(bare) for decimal in decimals)


def symbols(column: str) -> str:
    """Return the currency and per cent signs that occur in a column."""
    return "".join(symbol for symbol in _SYMBOLS if symbol in column)


def decimal_evidence(column: str) -> tuple[str, int, str] | None:
    """Return the decimal mark, position and text of the first number that shows the mark.

    If all numbers with a mark can be read both ways, as 1,234 can, the mark returned is empty.
    """
    if "." not in column and "," not in column:
        return None
    for match in chain(_OTHER_MARKED.finditer(column), _MARK_IN_DOUBT.finditer(column)):
        cell = match[0].strip()
        if marks := [decimal for decimal in OTHER_MARK if is_number(cell, decimal)]:
            return marks[0] if len(marks) == 1 else "", column.count("\n", 0, match.start()), cell
    return None


def parse_numbers(column: str, decimal: str) -> Array | None:
    """Return a column's numbers with NaN for the missing, or None if it holds anything else."""
    if OTHER_MARK[decimal] not in column and "_" not in column:  # Python would accept 1_2
        cells = column.replace(decimal, ".").split("\n")
        with contextlib.suppress(ValueError):
            return np.fromiter(map(float, map(_AS_NAN.get, cells, cells)), float, len(cells))
    bare = _SYMBOL.sub("", column) if symbols(column) else column
    cells = ["nan" if c.lower() in MISSING else c for c in map(str.strip, bare.split("\n"))]
    text = "\n".join(cells)
    if _NOT_A_NUMBER[decimal].search(text):
        return None
    return np.array(text.translate(_TO_PLAIN[decimal]).split("\n"), dtype=float)
