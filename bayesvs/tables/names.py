"""The names of columns and levels: how they match, and how messages quote them."""

import difflib
import re
import shlex
import unicodedata
from collections.abc import Iterable

Names = str | Iterable[str]

_NO_NAME = re.compile(r"|Unnamed: \d+|\.\.\.\d+")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
_INVISIBLE |= dict.fromkeys([*range(32), *range(127, 160)], " ")


def tidy(text: str) -> str:
    """Return text without stray spaces and control characters, and with accents composed."""
    if text.isascii() and text.isprintable():
        return " ".join(text.split())
    return " ".join(unicodedata.normalize("NFC", text.translate(_INVISIBLE)).split())


def key(text: str) -> str:
    """Return what all spellings of a name or a level have in common."""
    return tidy(text).casefold()


def is_unnamed(name: str) -> bool:
    """Tell whether a header is blank, or what pandas and R's readr put in place of a blank."""
    return bool(_NO_NAME.fullmatch(name))


def listed(items: Iterable[object], most: int = 8) -> str:
    """Join items with commas, and count those beyond the first few."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def find_name(wanted: str, known: dict[str, str], kind: str = "column") -> str:
    """Look a name up in a mapping from `key` to name, or suggest the nearest."""
    if key(wanted) in known:
        return known[key(wanted)]
    if nearest := difflib.get_close_matches(key(wanted), known, 1):
        raise ValueError(f"There is no {kind} {wanted!r}. Did you mean {known[nearest[0]]!r}?")
    raise ValueError(
        f"There is no {kind} {wanted!r}. There are: {listed(map(repr, known.values()))}."
    )


def find_names(names: Names, known: dict[str, str]) -> list[str]:
    """Return the file's spelling of each name. "a,b" is two names, unless a column has it."""
    given = [names] if isinstance(names, str) else [str(name) for name in names]
    split = [part for name in given for part in ([name] if key(name) in known else name.split(","))]
    return [find_name(name, known) for name in split]


def option(flag: str, *values: str) -> str:
    """Return an option of the command as it can be pasted into a shell."""
    # argparse takes -9 and -9.5 for values, but -1e30 and -x for options.
    if any(re.fullmatch(r"-(?!\d*\.?\d+$).+", value) for value in values):
        return " ".join(f"{flag}={shlex.quote(value)}" for value in values)
    return shlex.join([flag, *values])
