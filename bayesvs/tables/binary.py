"""Workbooks, and the files of other statistical programs, through the libraries that read them."""

import io
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesvs.tables.cells import as_text
from bayesvs.tables.rows import LIMITS, Sheet, check_size

Reader = Callable[[bytes, str | None], list[Sheet]]  # of a file's content and its encoding


def read_xlsx(content: bytes, _: str | None) -> list[Sheet]:
    """Return the sheets of an Excel workbook, whose rows are read as they are needed."""
    import openpyxl

    def rows(sheet: Any) -> Iterator[Any]:
        sheet.reset_dimensions()  # some programs state them wrongly
        yield from sheet.iter_rows(values_only=True)

    with warnings.catch_warnings(action="ignore"):  # of styles, which are not needed
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    return [_worksheet(sheet.title, rows(sheet)) for sheet in book.worksheets]


def read_other_workbook(content: bytes, _: str | None) -> list[Sheet]:
    """Return the sheets of an xls or ods workbook."""
    from python_calamine import CalamineWorkbook

    def rows(name: str) -> Iterator[Any]:
        sheet = book.get_sheet_by_name(name)
        last_row, last_column = sheet.end or (0, 0)
        _check_shape(last_row + 1, last_column + 1)
        yield from sheet.to_python(skip_empty_area=False)

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return [_worksheet(name, rows(name)) for name in book.sheet_names]


def _worksheet(name: str, rows: Iterator[Any]) -> Sheet:
    texts = ([as_text(value) for value in row] for row in rows)
    return Sheet(texts, f"the workbook's sheet {name!r}", name)


def read_parquet(content: bytes, _: str | None) -> list[Sheet]:
    """Return the table in a Parquet file."""
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
    _check_shape(file.metadata.num_rows, file.metadata.num_columns)
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    check_size("bytes", sum(group.total_byte_size for group in groups), "Unpacked, the table")
    frame = file.read(use_threads=False).to_pandas()
    # Arrow restores the categoricals of text, but not those of numbers.
    for column in (file.schema_arrow.pandas_metadata or {}).get("columns", []):
        if column["pandas_type"] == "categorical" and column["name"] in frame:
            frame[column["name"]] = frame[column["name"]].astype("category")
    return [_frame_sheet(frame, "a Parquet file")]


def read_spss(content: bytes, encoding: str | None) -> list[Sheet]:
    """Return the table in a sav or zsav file, without the values that it declares missing."""
    import pyreadstat

    return [_frame_sheet(_with_labels(pyreadstat.read_sav, content, encoding), "an SPSS file")]


def read_stata(content: bytes, encoding: str | None) -> list[Sheet]:
    """Return the table in a dta file; .a to .z are missing."""
    import pyreadstat

    return [_frame_sheet(_with_labels(pyreadstat.read_dta, content, encoding), "a Stata file")]


def _with_labels(read: Callable[..., Any], content: bytes, encoding: str | None) -> pd.DataFrame:
    _, about = read(io.BytesIO(content), encoding=encoding, metadataonly=True)
    _check_shape(about.number_rows or 0, about.number_columns)
    most = min(LIMITS["rows"], LIMITS["cells"] // about.number_columns)  # if it states no count
    frame, about = read(io.BytesIO(content), encoding=encoding, row_limit=most + 1)
    for name, labels in about.variable_value_labels.items():
        frame[name] = _labelled(frame[name], labels)
    return frame


def _labelled(values: Any, labels: Mapping[Any, str]) -> Any:
    """Return a factor if most values have a label. A scale with labelled ends stays numbers."""
    values = pd.Series(values)
    distinct = values.dropna().unique().tolist()
    if 2 * sum(value in labels for value in distinct) <= len(distinct):
        return values.array
    return pd.Categorical(values.map({v: labels.get(v, as_text(v)) for v in distinct}))


def read_r(content: bytes, encoding: str | None) -> list[Sheet]:
    """Return the data frame or matrix in an RDS file, or each of those in an RData file."""
    import rdata

    classes = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "Date": lambda days, _: pd.to_datetime(_floats(days), unit="D", errors="coerce"),
        "POSIXct": lambda times, _: pd.to_datetime(_floats(times), unit="s", errors="coerce"),
        "haven_labelled": _haven_labelled,
        "integer64": lambda bits, _: np.where(
            np.signbit(bits) & (bits == 0), np.nan, bits.view("i8")
        ),
    }
    with warnings.catch_warnings(action="ignore"):  # of classes, such as a tibble's, that it skips
        parsed = rdata.parser.parse_data(
            content, extension=".rda" if content.startswith(b"RD") else ".rds"
        )
        found = rdata.conversion.convert(parsed, classes, default_encoding=encoding)
    sheets = []
    for name, table in (found if isinstance(found, dict) else {"": found}).items():
        if isinstance(table, np.ndarray) and table.ndim == 2:
            table = pd.DataFrame(table).rename(columns=lambda k: f"V{k + 1}")
        elif hasattr(table, "to_pandas") and table.ndim == 2:  # a matrix with names
            table = table.to_pandas().rename_axis(index=None)
        if isinstance(table, pd.DataFrame):
            description = f"the table {str(name)!r} of an R file" if name else "an R file"
            sheets.append(_frame_sheet(table, description)._replace(name=str(name)))
    if not sheets:
        raise TypeError("it holds no data frame or matrix")
    return sheets


def _floats(values: Any) -> Any:
    return np.ma.filled(np.ma.asarray(values).astype(float), np.nan)


def _haven_labelled(values: Any, attributes: Mapping[str, Any]) -> Any:
    """Treat a column that R's haven took from SPSS or Stata as those files' columns are treated."""
    if values.dtype.kind not in "fi":
        return values
    values = _floats(values)
    low, high = attributes.get("na_range", (np.inf, -np.inf))
    declared = np.isin(values, attributes.get("na_values", [])) | (values >= low) & (values <= high)
    codes = attributes.get("labels", ())
    labels = (
        {code: str(label) for label, code in codes.to_series().items()}
        if hasattr(codes, "to_series")
        else {}
    )
    return _labelled(np.where(declared, np.nan, values), labels)


def _frame_sheet(frame: pd.DataFrame, description: str) -> Sheet:
    """Return a frame as a sheet; row labels that it stores become its first columns."""
    _check_shape(*frame.shape)
    if frame.index.names != [None] or not isinstance(frame.index, pd.RangeIndex):
        names = [name or "" for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    return Sheet(iter([[str(name) for name in frame.columns]]), description, frame=frame)


def _check_shape(rows: int, columns: int) -> None:
    for what, count in {"rows": rows, "columns": columns, "cells": rows * columns}.items():
        check_size(what, count)
