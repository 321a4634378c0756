"""The rows of a text file, whatever its encoding and delimiter, and the limits on any file."""

import codecs
import csv
import io
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import pandas as pd

LIMITS = {
    "bytes": 1_000_000_000,
    "unpacked bytes": 200_000_000,
    "cells": 50_000_000,
    "rows": 1_000_000,
    "columns": 250_000,
}
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}  # ties go to the first
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}


class TooLargeError(ValueError):
    """Input beyond one of the `LIMITS`."""


class Sheet(NamedTuple):
    """Rows of cells without line breaks, and a phrase that says how they were read.

    `name` is that of a sheet in a workbook, or of a file in an archive. Text has a `delimiter`,
    and can be opened again from the start. A file with typed columns has its `frame`, and only its
    header in `rows`.
    """

    rows: Iterator[list[str]]
    description: str
    name: str = ""
    delimiter: str = ""
    reopen: Callable[[], io.TextIOWrapper] | None = None
    frame: pd.DataFrame | None = None


def check_size(what: str, count: int, subject: str = "The table") -> None:
    """Refuse input beyond one of the `LIMITS`."""
    if count > LIMITS[what]:
        raise TooLargeError(
            f"{subject} has {count:,} {what} or more; the limit is {LIMITS[what]:,}."
        )


def text_sheet(content: bytes, name: str, encoding: str | None) -> Sheet:
    """Return delimited text as a sheet."""
    is_guess, encoding = encoding is None, _encoding(content, name, encoding)

    def reopen() -> io.TextIOWrapper:
        return io.TextIOWrapper(io.BytesIO(content), encoding, newline=None)

    def lines() -> Iterator[str]:
        stream = reopen()
        yield stream.readline().lstrip("\ufeff")
        yield from stream

    delimiter = _delimiter([line[:5_000_000] for line in islice(filter(str.strip, lines()), 50)])
    check_size("rows", (content.count(b"\n") or content.count(b"\r")) - 1, name)
    description = f"{encoding} text separated by {_DELIMITERS.get(delimiter, 'spaces')}"
    if is_guess and encoding == "Windows-1252":
        description += " (if letters look wrong, name the --encoding)"
    return Sheet(records(lines(), delimiter), description, "", delimiter, reopen)


def _encoding(content: bytes, name: str, given: str | None) -> str:
    """Return the encoding given, the one marked, or the first usual one that fits."""
    marked = [encoding for mark, encoding in _MARKS.items() if content.startswith(mark)]
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if not marked and max(even, odd) > len(content[:400]) / 4:  # every other byte is zero
        marked = ["UTF-16-BE" if even > odd else "UTF-16-LE"]
    for encoding in [given] if given else marked[:1] or ["UTF-8", "Windows-1252"]:
        try:
            is_text = "\0" not in content.decode(encoding)
        except UnicodeDecodeError as error:
            if not given and encoding == "UTF-8":
                _refuse_damaged_utf8(content, name, error.start)
            continue
        except LookupError:
            raise ValueError(f"--encoding {given!r} is not a known text encoding.") from None
        if is_text:
            return encoding
    raise ValueError(
        f"{name} is in no format that bayesvs reads, and holds bytes that are not text in "
        f"{given or 'a usual encoding'}. Save it as CSV or xlsx, or name its --encoding."
    )


def _refuse_damaged_utf8(content: bytes, name: str, position: int) -> None:
    """Refuse text that is mostly UTF-8, since another encoding would garble all its accents."""
    text = content.decode(errors="replace")
    if len(text) - len(text.encode("ascii", "ignore")) >= 2 * text.count("\ufffd"):
        line = len(content[: position + 1].splitlines())
        raise ValueError(
            f"{name} is UTF-8 but for a byte in line {line}. Correct it, or name the --encoding."
        )


def _delimiter(lines: list[str]) -> str:
    """Return the delimiter that cuts the most lines into the same number of cells."""

    def agreeing_lines(delimiter: str) -> int:
        if not any(delimiter in line for line in lines):
            return 0
        try:
            widths = Counter(map(len, _reader(lines, delimiter)))
        except csv.Error:
            return 0
        return max((count for width, count in widths.items() if width > 1), default=0)

    scores = {delimiter: agreeing_lines(delimiter) for delimiter in _DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    return " " if scores[best] <= 1 < agreeing_lines(" ") else best


def _reader(lines: Any, delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def records(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    """Yield the cells of each row, which quotation marks may spread over several lines."""
    reader, done = _reader(lines, delimiter), 0
    try:
        for row in reader:
            if reader.line_num > done + 1 or (row and "\n" in row[-1]):
                continued = (line for cell in row for line in cell.split("\n")[1:])
                if any(line.count(delimiter) >= max(len(row) - 1, 1) for line in continued):
                    raise csv.Error  # the cell has swallowed whole rows
                row = [cell.replace("\n", " ") for cell in row]
            done = reader.line_num
            yield row
    except csv.Error:
        raise ValueError(
            f"Line {done + 1} has a quotation mark that is not closed, or a cell of more than "
            f"{csv.field_size_limit():,} characters."
        ) from None
