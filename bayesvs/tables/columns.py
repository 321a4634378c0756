"""What a column of a user's file is: numbers, a factor, or something to leave out."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from bayesvs._support.checks import check_choice
from bayesvs._support.types import Array
from bayesvs.tables.cells import (
    OTHER_MARK,
    decimal_evidence,
    is_date,
    is_missing,
    is_number,
    parse_numbers,
    symbols,
)
from bayesvs.tables.grid import Grid, key, listed, tidy

MAX_LEVELS = 50

Values: TypeAlias = Array | pd.Categorical

_IDENTIFIER_NAME = re.compile(r"(?i:(^|[\W_])(id|uuid|identifier)$|^id[\W_])|[a-z]I[dD]$")
_SUBJECT_NAME = re.compile(
    r"(case|customer|index|participant|patient|person|record|row|sample|subject|user)"
    r"[\W_]*(code|id|no|nr|number)?\.?",
    re.IGNORECASE,
)
_DATE_NAME = re.compile(r"(?i:(^|[\W_])(date|timestamp)$|^date[\W_])|[a-z]Date$")
_QUANTITY = re.compile(r"[<>≤≥~(]? ?[-+−]?\d[\d.,]* ?(\D{0,8})")  # 12 kg, <0.5, (3.1)
_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass
class ColumnReader:
    """Reads the columns of one file, which share a decimal mark, and notes what it decided."""

    row_numbers: list[int]
    notes: list[str]
    decimal: str
    decimal_source: str = ""

    @classmethod
    def for_grid(cls, grid: Grid, used: Mapping[str, str], decimal: str | None) -> "ColumnReader":
        """Take the decimal mark given, or the one that the columns in use show."""
        rows, notes = grid.row_numbers, grid.notes
        if decimal is not None:
            return cls(rows, notes, check_choice("decimal", decimal, _MARK_NAMES), "--decimal")
        doubt = ""
        for name, column in used.items():
            if not (evidence := decimal_evidence(column)):
                continue
            mark, position, cell = evidence
            place = f"{cell!r} in row {rows[position]} of column {name!r}"
            # Between commas, a point is a decimal point unless some number shows otherwise.
            if not mark and (doubt or (grid.delimiter == "," and "," not in cell)):
                continue
            if not _most(_filled_counts(column.split("\n")), is_number):
                continue
            if mark == ",":
                notes.append(f"Numbers have a decimal comma, as {place} shows.")
            if mark:
                return cls(rows, notes, mark, place)
            doubt = place
        if doubt:
            raise ValueError(
                f"The mark in {doubt} may separate thousands or decimals, and no other number "
                "settles it. Name the decimal mark: --decimal . or --decimal ,"
            )
        return cls(rows, notes, ".")

    def read(self, name: str, column: str, keep: bool) -> Values | str:
        """Return the values, or the reason to leave the column out. `keep` keeps an identifier."""
        numbers = parse_numbers(column, self.decimal)
        if numbers is not None:
            if np.isnan(numbers).all():
                return "empty"
            reason = "" if keep else _numeric_label(name, numbers)
            return reason or self._checked(name, column, numbers)

        cells = column.split("\n")
        counts = _filled_counts(cells)
        if _most(counts, is_date):
            return "dates or times"
        if not keep and _IDENTIFIER_NAME.search(name) and _most(counts, is_number):
            return "an identifier, by its name"
        self._refuse_disguised_numbers(name, cells, counts)
        if not keep and len(counts) >= 0.9 * counts.total():
            return "an identifier or free text: nearly every value differs"
        if not keep and _IDENTIFIER_NAME.search(name) and len(counts) > MAX_LEVELS:
            return "an identifier, by its name"
        return self.factor(name, column, exact=False)

    def factor(self, name: str, column: str, *, exact: bool) -> pd.Categorical:
        """Return the column as levels in sorted order. Unless `exact`, letter case is ignored."""
        cells = column.split("\n")
        counts = Counter(cells)
        spellings: dict[str, Counter[str]] = {}
        keys = {c: tidy(c) if exact else _level_key(c) for c in counts if not is_missing(c)}
        for cell, level in keys.items():
            spellings.setdefault(level, Counter())[tidy(cell)] += counts[cell]
        if len(spellings) > MAX_LEVELS:
            raise ValueError(
                f"Column {name!r} has {len(spellings):,} levels; the limit is {MAX_LEVELS}. Merge "
                "some, or leave it out with --drop."
            )
        merged = [" = ".join(map(repr, forms)) for forms in spellings.values() if len(forms) > 1]
        if merged and len(spellings) == 1:
            raise ValueError(
                f"The values of column {name!r} differ only in letter case ({merged[0]}). Use "
                "--factor to read them as different levels, or --drop."
            )
        if merged:
            self.notes.append(f"In column {name!r}, spellings were merged: {listed(merged, 3)}.")
        levels = sorted(spellings, key=_natural_order)
        codes = {cell: levels.index(level) for cell, level in keys.items()}
        names = [spellings[level].most_common(1)[0][0] for level in levels]
        return pd.Categorical.from_codes([codes.get(cell, -1) for cell in cells], names)

    def _checked(self, name: str, column: str, numbers: Array) -> Array:
        if (infinite := np.isinf(numbers)).any():
            position = int(infinite.argmax())
            raise self._error(name, column.split("\n"), position, "is not a finite number.")
        if (separator := OTHER_MARK[self.decimal]) in column:
            self.notes.append(f"In column {name!r}, {separator!r} separates thousands.")
        if signs := symbols(column):
            cells = column.split("\n")
            allowed = {"%"} if signs == "%" else {signs[0], ""}  # beside 5%, 0.1 may mean 10%
            alike = [symbols(cell) in allowed or is_missing(cell) for cell in cells]
            if not all(alike):
                problem = f"is not in {signs[0]}, as other cells are. Use one unit throughout."
                raise self._error(name, cells, alike.index(False), problem)
            self.notes.append(f"Column {name!r} is in {signs}; the sign was ignored.")
        return numbers

    def _refuse_disguised_numbers(self, name: str, cells: list[str], counts: Counter[str]) -> None:
        remedy = "Correct it, read the column as levels with --factor, or leave it out with --drop."
        if _most(counts, is_number) or _most(Counter(set(counts)), is_number):
            strays = [c for c in counts if not is_number(c)]
            problem = f"is not a number, in a column of numbers. {remedy}"
            if not strays:
                strays = [c for c in counts if not is_number(c, self.decimal)] or list(counts)
                source = f", which {self.decimal_source} sets" if self.decimal_source else ""
                problem = (
                    f"is not a number with a decimal {_MARK_NAMES[self.decimal]}{source}. Use one "
                    "decimal mark throughout, and name it with --decimal."
                )
            raise self._error(name, cells, cells.index(strays[0]), problem)
        units = {match[1] for c in counts if (match := _QUANTITY.fullmatch(c.strip()))}
        if len(counts) > 10 and len(units) <= 3 and _most(counts, _is_quantity):
            first = next(c for c in counts if _is_quantity(c) and not is_number(c))
            raise self._error(name, cells, cells.index(first), f"is a number with text. {remedy}")

    def _error(self, name: str, cells: list[str], position: int, problem: str) -> ValueError:
        cell = cells[position].strip()[:60]
        return ValueError(f"Row {self.row_numbers[position]}, column {name!r}: {cell!r} {problem}")


def _filled_counts(cells: list[str]) -> Counter[str]:
    return Counter({cell: count for cell, count in Counter(cells).items() if not is_missing(cell)})


def _most(counts: Counter[str], test: Callable[[str], bool]) -> bool:
    return 2 * sum(count for cell, count in counts.items() if test(cell)) >= counts.total()


def _is_quantity(cell: str) -> bool:
    return bool(_QUANTITY.fullmatch(cell.strip()))


def _numeric_label(name: str, numbers: Array) -> str:
    """Return the reason why whole numbers label the rows and measure nothing, if they do."""
    if (np.floor(numbers) < numbers).any():
        return ""
    all_differ = len(numbers) <= np.ptp(numbers) + 1 and len(set(numbers)) == len(numbers)
    if _IDENTIFIER_NAME.search(name) or (all_differ and _SUBJECT_NAME.fullmatch(name)):
        return "an identifier, by its name"
    if _DATE_NAME.search(name):
        return "dates, by its name"
    if np.nanmin(numbers) > 19000000 and np.nanmax(numbers) < 21000000:
        month, day = np.divmod(numbers[~np.isnan(numbers)] % 10000, 100)
        if ((month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)).all():
            return "dates, written as 20240131"
    if all_differ and 10 <= len(numbers) == np.ptp(numbers) + 1:
        return "an identifier: it numbers the rows"
    return ""


def _level_key(cell: str) -> str:
    """Ignore also the width of letters, and a final full stop."""
    return unicodedata.normalize("NFKC", key(cell)).removesuffix(".")


def _natural_order(level: str) -> list[str | int]:
    """Sort "dose 2" before "dose 10"."""
    parts = re.split(r"([0-9]{1,18})", level.casefold())
    return [int(part) if k % 2 else part for k, part in enumerate(parts)]
