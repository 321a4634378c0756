"""Noticing numbers, such as -999, that stand for a missing value."""

from collections import defaultdict

import numpy as np
import pandas as pd

from bayesvs._support.types import Array
from bayesvs.tables.names import listed, option

_NINES = [10**k - 1 for k in range(1, 10)]
_LONG = {*_NINES[2:], *(n + part for n in _NINES[1:5] for part in (0.9, 0.99)), 32767, 32768}
_POSITIVE = _LONG | {9, 99, 9.99} | {n - k for n in _NINES for k in (1, 2)}
_POSITIVE |= {n // 9 * digit for n in _NINES[1:] for digit in (6, 7, 8)}
_NEGATIVE = {-code for code in _POSITIVE | {*range(1, 7), 100, 200, 500, 1000, 10000}}
_USUAL = {float(form(code)) for code in _POSITIVE | _NEGATIVE for form in (float, np.float32)}
_MOST_CODES = 4  # at one end of a column, as in -9, -8, -7, -1


def suspects(ordered: Array) -> list[float]:
    """Return the values at either end of a sorted column that lie apart as codes do."""
    low, high = ordered[0], ordered[-1]
    if len(ordered) < 5 or not (
        low in _USUAL or high in _USUAL or low == ordered[1] or high == ordered[-2]
    ):
        return []
    if high - low < 4 and low >= 0 and high not in _USUAL:  # such as genotypes: quickly past
        return []
    values, counts = np.unique(ordered, return_counts=True)
    inner = len(values)  # without the codes at the top, which would hide those at the bottom
    inner -= len(_apart(values[1:][::-1], counts[1:][::-1]))
    below = _apart(values[:inner], counts[:inner])
    above = _apart(values[len(below) :][::-1], counts[len(below) :][::-1])
    return below + above[::-1]


def _apart(values: Array, counts: Array) -> list[float]:
    """Return the first few of a column's distinct values, if a gap parts them from the rest."""
    for k in range(min(_MOST_CODES, len(values) - 2), 0, -1):
        codes, rest = values[:k].tolist(), values[k:]
        are_usual, repeats = _USUAL.issuperset(codes), counts[:k].sum() > 1
        if not are_usual and (k > 1 or len(rest) < 10):
            continue
        gap, spread = abs(rest[0] - codes[-1]), abs(rest[-1] - rest[0])
        stands_out = gap > 3 * np.abs(np.diff(rest[:6])).max()
        only_negative = codes[-1] < 0 <= rest[0]
        if not are_usual:
            is_odd = stands_out and (only_negative or _are_impossible_zeros(values, counts))
            is_code = repeats and (gap > 2 * spread or is_odd)
        elif not repeats:
            is_code = abs(codes[0]) >= 99 and gap > 2 * spread
        elif only_negative:
            beside_scale = len(rest) >= 4 and rest[0] == 1 and not (rest % 1).any()
            is_code = stands_out or beside_scale or (len(rest) >= 10 and codes[-1] <= -7)
        else:
            is_code = stands_out and gap > spread / 5
        if is_code:
            return codes
    return []


def _are_impossible_zeros(values: Array, counts: Array) -> bool:
    """Tell whether a few zeros lie far below a measurement, such as a blood pressure."""
    if values[0] != 0 or counts[0] >= counts.sum() / 5:
        return False
    low, middle = np.quantile(np.repeat(values[1:], counts[1:]), [0.16, 0.5])
    return bool(middle > 3.5 * (middle - low))


def warn_of_codes(found: dict[str, list[float]], columns: dict[str, Array]) -> list[str]:
    """Return a warning for each code, with the option that would read it as missing."""
    holders = defaultdict(list)
    for name, codes in found.items():
        for code in codes:
            holders[code].append(name)
    messages = []
    for code, names in holders.items():
        text = f"{code:.7g}" if code % 1 or abs(code) > 1e15 else f"{code:.0f}"
        counts = {
            name: int((values == code).sum())
            for name, values in columns.items()
            if not isinstance(values, pd.Categorical)
        }
        tally = listed(f"{counts[name]:,} in {name!r}" for name in names)
        message = (
            f"The value {text} lies far from the others in its column ({tally}), and is fitted as "
            f"a number. If it marks a missing value, use {option('--na', text)}"
        )
        if others := [repr(name) for name, n in counts.items() if n and name not in names]:
            apart = option("--na", *(f"{name}={text}" for name in names[:8]))
            message += f" or, if it is a true value in {listed(others, 3)}, {apart}"
        messages.append(f"{message} with --missing.")
    return messages
