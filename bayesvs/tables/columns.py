"""What a column of a user's file is: numbers, a factor, or something to leave out."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import pandas as pd

from bayesvs._support.types import Array
from bayesvs.tables.cells import (
    OTHER_MARK,
    Column,
    cells_of,
    decimal_evidence,
    is_date,
    is_missing,
    is_number,
    parse_numbers,
    symbols,
)
from bayesvs.tables.codes import suspects
from bayesvs.tables.factors import MAX_LEVELS, read_factor
from bayesvs.tables.grid import Grid
from bayesvs.tables.identifiers import IDENTIFIER_NAME, numeric_label
from bayesvs.tables.names import key, listed, option
from bayesvs.tables.requests import Requests

Values: TypeAlias = Array | pd.Categorical

MARK_NAMES = {".": "point", ",": "comma"}
_QUANTITY = re.compile(r"[<>≤≥~(]? ?[-+−]?\d[\d.,]* ?(\D{0,8})")  # 12 kg, <0.5, (3.1)


@dataclass
class Findings:
    """What reading the columns brought to light, gathered so that one run reports all of it.

    Of a `faulty` column, `columns` tells only where it is missing.
    """

    notes: list[str]
    columns: dict[str, Values] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    faulty: set[str] = field(default_factory=set)
    suspects: dict[str, list[float]] = field(default_factory=dict)


class ColumnReader:
    """Reads the columns of one file, which share a decimal mark."""

    def __init__(self, grid: Grid, requests: Requests, findings: Findings) -> None:
        self.grid, self.requests, self.findings = grid, requests, findings
        self.needed = requests.needed
        self.decimal, self.decimal_source = ".", ""
        self.with_words: dict[frozenset[str], list[str]] = defaultdict(list)

    def read_all(self, columns: Mapping[str, Column], decimal: str | None) -> None:
        """Add each column to the findings, as values, as left out or as a problem."""
        found = self.findings
        columns = {name: self._without_words(name, column) for name, column in columns.items()}
        self._choose_decimal(columns, decimal)
        for name, column in columns.items():
            try:
                read = self._read(name, column)
                if isinstance(read, str) and name in self.needed:
                    raise ValueError(
                        f"Column {name!r} cannot be used as numbers or levels ({read})."
                    )
            except ValueError as error:
                found.faulty.add(name)
                found.problems += filter(None, [str(error)])
                read = np.where([is_missing(cell) for cell in cells_of(column)], np.nan, 0.0)
            if isinstance(read, str):
                found.left_out[name] = read
            else:
                found.columns[name] = read
        for words, (_, *others) in self.with_words.items():
            if others:
                found.problems.append(
                    f"{listed(map(repr, sorted(words)), 3)} also stands among the numbers of "
                    f"{listed(map(repr, others))}. The same remedies apply."
                )

    def _choose_decimal(self, columns: Mapping[str, Column], given: str | None) -> None:
        """Take the decimal mark given, or the one that the columns in use show."""
        grid, doubt = self.grid, ""
        if given or grid.decimal:
            self.decimal = given or grid.decimal
            self.decimal_source = "--decimal" if given else "the start of the file"
            if not given and self.decimal == ",":
                self.findings.notes.append("Numbers have a decimal comma, as the first rows show.")
            return
        for name, column in columns.items():
            if not isinstance(column, str) or name in self.requests.factor:
                continue
            if not (evidence := decimal_evidence(column)):
                continue
            mark, position, cell = evidence
            place = f"{cell!r} in row {grid.row_labels[position]} of column {name!r}"
            # Between commas, a point is a decimal point unless some number shows otherwise.
            if not mark and (doubt or (grid.delimiter == "," and "," not in cell)):
                continue
            if not _most(_filled_counts(column.split("\n")), is_number):
                continue
            if mark == ",":
                self.findings.notes.append(f"Numbers have a decimal comma, as {place} shows.")
            if mark:
                self.decimal, self.decimal_source = mark, place
                return
            doubt = place
        if doubt:
            self.findings.problems.append(
                f"The mark in {doubt} may separate thousands or decimals, and no other number "
                "settles it. Name the decimal mark: --decimal . or --decimal ,"
            )

    def _codes(self, name: str) -> list[str]:
        return [*self.requests.codes.get(None, ()), *self.requests.codes.get(name, ())]

    def _without_words(self, name: str, column: Column) -> Column:
        """Blank the cells that are spelt like a code given for missing values."""
        if not (isinstance(column, str) and (codes := set(map(key, self._codes(name))))):
            return column
        cells = column.split("\n")
        blanks = {cell: "" for cell in set(cells) if key(cell) in codes}
        return "\n".join(map(blanks.get, cells, cells))

    def _is_code(self, name: str, numbers: Array) -> Array:
        """Mark the numbers that equal a code, however it is spelt, also in single precision."""
        texts = [code.strip() for code in self._codes(name) if is_number(code)]
        marks = ["," if "," in text and "." not in text else "." for text in texts]
        codes = np.array([parse_numbers(*pair) for pair in zip(texts, marks, strict=True)], float)
        with np.errstate(over="ignore"):
            return np.isin(numbers, codes) | np.isin(numbers, codes.astype(np.float32))

    def _read(self, name: str, column: Column) -> Values | str:
        """Return the values, or the reason to leave the column out."""
        requests, keep = self.requests, name in self.needed
        if name in requests.factor or name in requests.keep_na:
            return self._factor(name, cells_of(column))
        if not isinstance(column, str):
            return self._numbers(name, column, column)
        is_factor = name in self.grid.factors
        if not is_factor and (numbers := parse_numbers(column, self.decimal)) is not None:
            return self._numbers(name, column, numbers)

        cells = column.split("\n")
        if not (counts := _filled_counts(cells)):
            return "empty"
        if _most(counts, is_date):
            return "dates or times"
        if not keep and IDENTIFIER_NAME.search(name) and _most(counts, is_number):
            return "an identifier, by its name"
        if not is_factor:
            self._refuse_disguised_numbers(name, cells, counts)
        if not keep and len(counts) >= 0.9 * counts.total():
            return "an identifier or free text: nearly every value differs"
        if not keep and IDENTIFIER_NAME.search(name) and len(counts) > MAX_LEVELS:
            return "an identifier, by its name"
        return self._factor(name, cells)

    def _factor(self, name: str, cells: list[str]) -> pd.Categorical:
        if self._codes(name):
            numbers = {cell: parse_numbers(cell, self.decimal) for cell in set(cells)}
            coded = {c: "" for c, x in numbers.items() if x is not None and self._is_code(name, x)}
            cells = [coded.get(cell, cell) for cell in cells]
        exact, keep_na = name in self.requests.factor, name in self.requests.keep_na
        return read_factor(name, cells, self.findings.notes, exact=exact, keep_na=keep_na)

    def _numbers(self, name: str, column: Column, numbers: Array) -> Array | str:
        if self._codes(name):
            numbers = np.where(self._is_code(name, numbers), np.nan, numbers)
        ordered = np.sort(numbers)
        if not len(ordered := ordered[: ordered.searchsorted(np.nan)]):
            return "empty"
        if ordered[0] == -np.inf or ordered[-1] == np.inf:
            cells, position = cells_of(column), int(np.isinf(numbers).argmax())
            remedy = f"Correct it, or take it as missing with {option('--na', cells[position])}."
            raise self._error(name, cells, position, f"is not a finite number. {remedy}")
        is_first = name == self.grid.names[0]
        if name not in self.needed and (reason := numeric_label(name, numbers, ordered, is_first)):
            return reason
        if isinstance(column, str):
            self._check_signs(name, column)
        if codes := suspects(ordered):
            self.findings.suspects[name] = codes
        return numbers

    def _check_signs(self, name: str, column: str) -> None:
        notes = self.findings.notes
        if (separator := OTHER_MARK[self.decimal]) in column:
            notes.append(f"In column {name!r}, {separator!r} separates thousands.")
        if signs := symbols(column):
            cells = column.split("\n")
            allowed = {"%"} if signs == "%" else {signs[0], ""}  # beside 5%, 0.1 may mean 10%
            alike = [symbols(cell) in allowed or is_missing(cell) for cell in cells]
            if not all(alike):
                problem = f"is not in {signs[0]}, as other cells are. Use one unit throughout."
                raise self._error(name, cells, alike.index(False), problem)
            notes.append(f"Column {name!r} is in {signs}; the sign was ignored.")

    def _refuse_disguised_numbers(self, name: str, cells: list[str], counts: Counter[str]) -> None:
        remedy = f"read the column as levels with --factor, or use {option('--drop', name)}."
        if name in self.requests.roles:  # which can be neither dropped nor many levels
            remedy = "or name another column."
        if _most(counts, is_number) or _most(Counter(set(counts)), is_number):
            if strays := [c for c in counts if not is_number(c)]:
                words = list(dict.fromkeys(stray.strip()[:60] for stray in strays))
                (holders := self.with_words[frozenset(words)]).append(name)
                if len(holders) > 1:
                    raise ValueError("")  # one line will name all such columns
                more = f", nor is {listed(map(repr, words[1:]), 4)}" if words[1:] else ""
                problem = (
                    f"is not a number, in a column of numbers{more}. Correct it, take it as "
                    f"missing with {option('--na', *words[:5])} and --missing, {remedy}"
                )
            else:
                strays = [c for c in counts if not is_number(c, self.decimal)] or list(counts)
                source = f", which {self.decimal_source} sets" if self.decimal_source else ""
                problem = (
                    f"is not a number with a decimal {MARK_NAMES[self.decimal]}{source}. Use one "
                    "decimal mark throughout, and name it with --decimal."
                )
            raise self._error(name, cells, cells.index(strays[0]), problem)
        units = {match[1] for c in counts if (match := _QUANTITY.fullmatch(c.strip()))}
        if len(counts) > 10 and len(units) <= 3 and _most(counts, _is_quantity):
            first = next(c for c in counts if _is_quantity(c) and not is_number(c))
            problem = f"is a number with text. Correct it, {remedy}"
            raise self._error(name, cells, cells.index(first), problem)

    def _error(self, name: str, cells: list[str], position: int, problem: str) -> ValueError:
        row, cell = self.grid.row_labels[position], cells[position].strip()[:60]
        return ValueError(f"Row {row}, column {name!r}: {cell!r} {problem}")


def _filled_counts(cells: list[str]) -> Counter[str]:
    return Counter({cell: count for cell, count in Counter(cells).items() if not is_missing(cell)})


def _most(counts: Counter[str], test: Callable[[str], bool]) -> bool:
    return 2 * sum(count for cell, count in counts.items() if test(cell)) >= counts.total()


def _is_quantity(cell: str) -> bool:
    return bool(_QUANTITY.fullmatch(cell.strip()))
