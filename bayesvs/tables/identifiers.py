"""Telling the whole numbers that label rows, or that are dates, from those that measure."""

import re

import numpy as np

from bayesvs._support.types import Array

IDENTIFIER_NAME = re.compile(r"(?i:(^|[\W_])(id|uuid|identifier)$|^id[\W_])|[a-z]I[dD]$")
_SUBJECT_NAME = re.compile(
    r"(case|customer|index|participant|patient|person|record|row|sample|subject|user|obs|serial)"
    r"[\W_]*(code|id|no|nr|num|number|names?|labels?)?\.?|no\.?|nr\.?|#|seqn",
    re.IGNORECASE,
)
_DATE_NAME = re.compile(r"(?i:(^|[\W_])(date|timestamp)$|^date[\W_])|[a-z]Date$")
_QUANTITY_NAME = re.compile(
    r"(\b|_|(?-i:(?<=[a-z])(?=[A-Z])))"
    r"(year|yr|jahr|année|annee|año|anno|ano|jaar|quarter|month|week|day|hour|minute|time|period"
    r"|age|dose|height|temperature|rank)s?(\b|_)",
    re.IGNORECASE,
)
_SERIAL_DATES = 20_000  # a spreadsheet numbers the days since 1955 from here up


def names_samples(name: str) -> bool:
    """Tell whether a column's name is one that identifiers have."""
    return bool(IDENTIFIER_NAME.search(name) or _SUBJECT_NAME.fullmatch(name))


def numeric_label(name: str, numbers: Array, ordered: Array, is_first: bool) -> str:
    """Return the reason why numbers label the rows and measure nothing, if they do.

    `ordered` holds those that are not missing, sorted.
    """
    if ordered[0] % 1 or ordered[-1] % 1 or (np.floor(ordered) < ordered).any():
        return ""
    all_differ = len(numbers) <= ordered[-1] - ordered[0] + 1 and np.diff(ordered).all()
    if IDENTIFIER_NAME.search(name) or (
        _SUBJECT_NAME.fullmatch(name) and (all_differ or _counts_on(numbers))
    ):
        return "an identifier, by its name"
    if _DATE_NAME.search(name):
        return "dates, by its name"
    if ordered[0] > 19000000 and ordered[-1] < 21000000:
        month, day = np.divmod(ordered % 10000, 100)
        if ((month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)).all():
            return "dates, written as 20240131"
    are_years = 1700 <= ordered[0] <= ordered[-1] <= 2050
    is_quantity = are_years or (_QUANTITY_NAME.search(name) and ordered[0] < _SERIAL_DATES)
    if all_differ and not is_quantity and _numbers_rows(numbers, ordered, is_first):
        return "an identifier: it numbers the rows"
    return ""


def _counts_on(numbers: Array) -> bool:
    """Tell whether numbers go up one by one, although they may repeat or start again."""
    steps = np.diff(numbers)
    return bool((steps == 1).sum() >= 9 and np.isin(steps, (0, 1)).mean() >= 0.9)


def _numbers_rows(numbers: Array, ordered: Array, is_first: bool) -> bool:
    """Tell whether distinct whole numbers are a count of rows, from which some may be gone."""
    count, span = len(ordered), ordered[-1] - ordered[0] + 1
    if count < 10 or np.diff(ordered).min() == np.diff(ordered).max() > 1:  # a designed grid
        return False
    ties_if_measured = count**2 / (2 * span)
    counts_up = bool((np.diff(numbers) > 0).all()) and 0 <= ordered[0] <= 5 * span / count <= 100
    return span == count or ties_if_measured >= 12 or (is_first and count >= 20 and counts_up)
