"""Columns of levels: their spellings, their order, and their reference."""

import re
import unicodedata
from collections import Counter

import numpy as np
import pandas as pd

from bayesvs.tables.cells import is_missing
from bayesvs.tables.names import find_name, key, listed, option, tidy

MAX_LEVELS = 50
_MAY_BE_MISSING = re.compile(r"\?+|-+|–|—|\*+|-9+|missing|n\.[ad]\.", re.IGNORECASE)


def read_factor(
    name: str, cells: list[str], notes: list[str], *, exact: bool, keep_na: bool
) -> pd.Categorical:
    """Return cells as levels in sorted order. Unless `exact`, letter case is ignored.

    With `keep_na`, a word such as NA is a level; where there is no such word, a blank is.
    """
    if keep_na and not any(cell.strip() and is_missing(cell) for cell in set(cells)):
        cells = [cell.strip() or "NA" for cell in cells]
    counts = Counter(cells)
    filled = [cell for cell in counts if (cell.strip() if keep_na else not is_missing(cell))]
    keys = {cell: tidy(cell) if exact else _level_key(cell) for cell in filled}
    spellings: dict[str, Counter[str]] = {}
    for cell, level in keys.items():
        spellings.setdefault(level, Counter())[tidy(cell)] += counts[cell]
    if len(spellings) > MAX_LEVELS:
        raise ValueError(
            f"Column {name!r} has {len(spellings):,} levels; the limit is {MAX_LEVELS}. Merge "
            f"some, or leave it out with {option('--drop', name)}."
        )
    merged = [" = ".join(map(repr, forms)) for forms in spellings.values() if len(forms) > 1]
    if merged and len(spellings) == 1:
        raise ValueError(
            f"The values of column {name!r} differ only in letter case ({merged[0]}). Use "
            "--factor to read them as different levels, or --drop."
        )
    if merged:
        notes.append(f"In column {name!r}, spellings were merged: {listed(merged, 3)}.")
    levels = sorted(spellings, key=_natural_order)
    codes = {cell: levels.index(level) for cell, level in keys.items()}
    names = [spellings[level].most_common(1)[0][0] for level in levels]
    if "+" not in names:  # beside +, a - is a result
        notes += [
            f"In column {name!r}, {level!r} is read as a level. If it marks a missing value, use "
            f"{option('--na', level)}."
            for level in filter(_MAY_BE_MISSING.fullmatch, names)
        ]
    return pd.Categorical.from_codes([codes.get(cell, -1) for cell in cells], names)


def find_level(wanted: str, levels: list[str], kind: str) -> str:
    """Return the level with this spelling, or else the one that differs only in letter case."""
    return wanted if wanted in levels else find_name(wanted, {key(k): k for k in levels}, kind)


def reference_first(name: str, values: pd.Categorical, wanted: str | None) -> list[str]:
    """Return the levels, starting with the one wanted, or else with the commonest.

    Against a rare level all the others would look large, and their shared prior would shrink them.
    """
    levels = list(values.categories)
    if wanted is None:
        first = levels[np.bincount(values.codes[values.codes >= 0]).argmax()]
    else:
        first = find_level(wanted, levels, f"level of {name!r} called")
    return [first, *(level for level in levels if level != first)]


def _level_key(cell: str) -> str:
    """Ignore also the width of letters, and a final full stop."""
    return unicodedata.normalize("NFKC", key(cell)).removesuffix(".")


def _natural_order(level: str) -> list[str | int]:
    """Sort "dose 2" before "dose 10"."""
    parts = re.split(r"([0-9]{1,18})", level.casefold())
    return [int(part) if k % 2 else part for k, part in enumerate(parts)]
