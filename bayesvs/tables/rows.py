"""The rows of a user's file as text, whatever its encoding, delimiter or format."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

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
_OTHER_FORMATS = (b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF", b"\x89PNG", b"PAR1\x15")


class Sheet(NamedTuple):
    """Rows of cells without line breaks, and a phrase that says how they were read.

    `delimiter` is empty for a sheet of a workbook, and `name` for a text file.
    """

    rows: Iterator[list[str]]
    description: str
    delimiter: str = ""
    name: str = ""


def check_size(what: str, count: int, subject: str = "The table") -> None:
    """Refuse input beyond one of the `LIMITS`."""
    if count > LIMITS[what]:
        raise ValueError(f"{subject} has {count:,} {what} or more; the limit is {LIMITS[what]:,}.")


def read_sheets(path: Path, encoding: str | None = None) -> list[Sheet]:
    """Return the sheets of a workbook, or the one sheet of a text file. The content tells which."""
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    check_size("bytes", path.stat().st_size, path.name)
    content = path.read_bytes()
    if content.startswith(b"PK\x03\x04"):
        return _workbook(content, path.name)
    return [_text(content, path.name, encoding)]


def _text(content: bytes, name: str, encoding: str | None) -> Sheet:
    encoding = _encoding(content, name, encoding)

    def lines() -> Iterator[str]:
        stream = io.TextIOWrapper(io.BytesIO(content), encoding, newline=None)
        yield stream.readline().lstrip("\ufeff")
        yield from stream

    delimiter = _delimiter([line[:5_000_000] for line in islice(filter(str.strip, lines()), 50)])
    check_size("cells", content.count(delimiter.encode()), name)
    check_size("rows", max(content.count(b"\n"), content.count(b"\r")) - 1, name)
    description = f"{encoding} text separated by {_DELIMITERS.get(delimiter, 'spaces')}"
    return Sheet(_records(lines(), delimiter), description, delimiter)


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
        if is_text and not content.startswith(_OTHER_FORMATS):
            return encoding
    raise ValueError(
        f"{name} is not an xlsx workbook, and holds bytes that are not text in "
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


def _records(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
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


def _workbook(content: bytes, name: str) -> list[Sheet]:
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked <= LIMITS["unpacked bytes"]:
            with warnings.catch_warnings(action="ignore"):  # of styles, which are not needed
                book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except Exception as error:  # a damaged archive can fail in any layer
        raise _damaged(name, error) from error
    check_size("unpacked bytes", unpacked, name)
    return [
        Sheet(_sheet_rows(sheet, name), f"the workbook's sheet {sheet.title!r}", name=sheet.title)
        for sheet in book.worksheets
    ]


def _sheet_rows(sheet: Any, name: str) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    try:
        for row in sheet.iter_rows(values_only=True):
            yield [_as_text(value) for value in row]
    except Exception as error:
        raise _damaged(name, error) from error


def _damaged(name: str, error: Exception) -> ValueError:
    return ValueError(f"{name} is not a readable xlsx workbook ({error}). Save it as xlsx or CSV.")


def _as_text(value: Any) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return f"{text}0" if re.search(r"\.\d{3}$", text) else text  # 1.2340 cannot mean 1234
    return "" if value is None else str(value).replace("\n", " ")
