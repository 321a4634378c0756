"""From the columns of a user's file to X and y: the last checks, the rows to use, the encoding."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from bayesvs._support.types import Array
from bayesvs.tables import missing
from bayesvs.tables.cells import is_number
from bayesvs.tables.columns import Findings, Values
from bayesvs.tables.factors import reference_first
from bayesvs.tables.names import key, listed, option
from bayesvs.tables.requests import Requests
from bayesvs.tables.rows import check_size

_MIN_ROWS = 3
_MOST_PROBLEMS = 30


def check_rows(count: int, subject: str) -> None:
    """Refuse a table that is too short."""
    if count < _MIN_ROWS:
        raise ValueError(f"{subject} {count} rows of data; at least {_MIN_ROWS} are needed.")


def check_requests(found: Findings, requests: Requests, labels: Array) -> None:
    """Add to the problems what is wrong with the weights, the exposure and the references."""
    for name, flag in ((requests.weights, "--weights"), (requests.exposure, "--exposure")):
        if name is None or name in found.faulty:
            continue
        values, may_be_zero = found.columns[name], flag == "--weights"
        if isinstance(values, pd.Categorical):
            found.problems.append(f"{flag} needs numbers, but {name!r} holds levels.")
        elif (wrong := values < 0 if may_be_zero else values <= 0).any():
            found.problems.append(
                f"Row {labels[wrong][0]}, column {name!r}: {flag} needs numbers "
                f"{'of at least' if may_be_zero else 'above'} 0, not {values[wrong][0]:g}. Correct "
                "it, or take it as missing with --na COLUMN=CODE."
            )
    for name, level in requests.references.items():
        if name in found.faulty:
            continue
        try:
            if name in requests.roles or name not in found.columns:
                reason = found.left_out.get(name, "for a response, use --positive")
                raise ValueError(f"--reference names {name!r}, which is no predictor ({reason}).")
            if not isinstance(values := found.columns[name], pd.Categorical):
                raise ValueError(f"--reference needs levels; add {option('--factor', name)}.")
            reference_first(name, values, level)
        except ValueError as error:
            found.problems.append(str(error))


def raise_problems(problems: list[str], warnings: Iterable[str]) -> None:
    """Raise one error for all the problems, so that one more run can settle them."""
    if not problems:
        return
    lines = problems[:1]
    if len(problems) > 1:
        lines = [f"The table has {len(problems):,} problems."]
        lines += [f"{k}. {problem}" for k, problem in enumerate(problems[:_MOST_PROBLEMS], 1)]
    if len(problems) > _MOST_PROBLEMS:
        lines.append(f"There are {len(problems) - _MOST_PROBLEMS:,} more.")
    raise ValueError("\n".join([*lines, *(f"Warning: {warning}" for warning in warnings)]))


def find_gaps(found: Findings, requests: Requests, method: str) -> dict[str, Array]:
    """Return the missing rows of each column, after leaving out those that are too empty."""
    gaps, needed = {}, requests.needed
    for name, values in list(found.columns.items()):
        if not (gap := _is_missing(values)).any():
            continue
        may_go = method in ("drop", "regression") and name not in needed
        if may_go and (reason := missing.too_empty(values, gap)):
            found.left_out[name] = reason
            del found.columns[name]
        else:
            gaps[name] = gap
    return gaps


def _is_missing(values: Values) -> Array:
    return values.codes < 0 if isinstance(values, pd.Categorical) else np.isnan(values)


def rows_to_use(
    gaps: dict[str, Array], fatal: Iterable[str], labels: Array, notes: list[str]
) -> Array:
    """Return the positions of the rows that have no gap in the `fatal` columns."""
    unusable = np.zeros(len(labels), dtype=bool)
    if gaps:
        for name in gaps.keys() & set(fatal):
            unusable |= gaps[name]
        tally = missing.tally(gaps)
        check_rows(int((~unusable).sum()), f"Without the missing values ({tally}) there are")
        notes.append(f"Missing values: {tally}.")
    if unusable.any():
        notes.append(
            f"Left out {unusable.sum():,} of {len(labels):,} rows for missing values: "
            f"{listed(labels[unusable])}."
        )
    return np.flatnonzero(~unusable)


def subset(values: Values, rows: Array) -> Values:
    """Return some rows of a column, without the levels that none of them has."""
    part = values if len(rows) == len(values) else values[rows]
    return part.remove_unused_categories() if isinstance(part, pd.Categorical) else part


def two_classes(y: pd.Series, positive: object = None) -> tuple[pd.Series, tuple[str, str]]:
    """Return y as 0 and 1, and the labels of both. By default 1 is the later in sorted order."""
    values = list(y.cat.categories) if y.dtype == "category" else sorted(set(y))
    labels = [value if isinstance(value, str) else f"{value:.15g}" for value in values]
    known = f"{y.name!r} has {listed(map(repr, labels))}"
    if len(values) != 2:
        raise ValueError(f"--positive needs a response of two classes, but {known}.")
    chosen = 1
    if positive is not None:
        text = str(positive)
        if y.dtype != "category" and is_number(text, "."):
            text = f"{float(text):.15g}"
        matches = [k for k in (0, 1) if labels[k] == text]
        if not (matches := matches or [k for k in (0, 1) if key(labels[k]) == key(text)]):
            raise ValueError(f"--positive {text!r} is not a class: {known}.")
        chosen = matches[0]
    return (y == values[chosen]).astype(int), (labels[1 - chosen], labels[chosen])


def encode(
    found: Findings, rows: Array, references: dict[str, str]
) -> tuple[Array, pd.Series, dict[str, list[str]]]:
    """Return X with NaN in its gaps, the variable behind each of its columns, and the levels."""
    columns, left_out = found.columns, found.left_out
    widths = [len(v.categories) - 1 if hasattr(v, "categories") else 1 for v in columns.values()]
    check_size("cells", len(rows) * sum(widths), "With its factors as indicators, the table")
    variables: dict[str, str] = {}
    encoded, levels = [], {}
    for name in list(columns):
        values = subset(columns.pop(name), rows)
        if isinstance(values, pd.Categorical):
            varies = len(values.categories) > 1
        else:
            varies = np.fmin.reduce(values) < np.fmax.reduce(values)
        if not varies:
            left_out[name] = "the same value in every row"
            continue
        parts = {name: values}
        if isinstance(values, pd.Categorical):
            levels[name] = reference_first(name, values, references.get(name))
            gap = np.where(_is_missing(values), np.nan, 0)
            parts = {f"{name}={level}": gap + (values == level) for level in levels[name][1:]}
        for label, part in parts.items():
            if variables.setdefault(label, name) != name:
                raise ValueError(f"{label!r} names both a column and a level. Rename the column.")
            encoded.append(part)
    if not encoded:
        reasons = listed(f"{name!r} ({reason})" for name, reason in left_out.items())
        raise ValueError(f"No column is left beside the response. Left out: {reasons or 'none'}.")
    return np.array(encoded, dtype=float).T, pd.Series(variables, name="variable"), levels
