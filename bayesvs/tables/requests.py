"""What a user asked of particular columns, under the file's spelling of their names."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from bayesvs.tables.cells import is_number
from bayesvs.tables.names import Names, find_name, find_names, key

Settings = str | float | Iterable[str | float] | Mapping[str, Any]


@dataclass(frozen=True)
class Requests:
    """The options of `read_table` that name columns. `codes[None]` holds those for every column."""

    response: str
    weights: str | None
    exposure: str | None
    drop: set[str]
    keep: set[str]
    factor: set[str]
    keep_na: set[str]
    codes: dict[str | None, list[str]]
    references: dict[str, str]

    @classmethod
    def resolve(
        cls,
        known: dict[str, str],
        response: str,
        *,
        weights: str | None,
        exposure: str | None,
        na: Settings,
        reference: Settings,
        **lists: Names,
    ) -> "Requests":
        """Look the names up in `known`, and refuse requests that contradict each other."""
        codes: dict[str | None, list[str]] = {}
        for name, code in _settings(na, known):
            column, _, value = code.rpartition("=")
            if name is None and column[:1].isalpha() and is_number(value):
                find_name(column, known)  # raises, with the nearest name
            codes.setdefault(name, []).append(code)
        references = {}
        for name, level in _settings(reference, known):
            if name is None:
                if "=" in level:
                    find_name(level.partition("=")[0], known)  # raises, with the nearest name
                raise ValueError(f"--reference takes COLUMN=LEVEL, not {level!r}.")
            references[name] = level
        weights, exposure = (
            None if name is None else find_name(str(name), known) for name in (weights, exposure)
        )
        sets = {option: set(find_names(names, known)) for option, names in lists.items()}
        requests = cls(response, weights, exposure, codes=codes, references=references, **sets)
        if conflict := requests.drop & requests.needed:
            raise ValueError(f"Column {min(conflict)!r} cannot be both dropped and used.")
        if len(set(requests.roles)) < len(requests.roles):
            raise ValueError("--response, --weights and --exposure must name different columns.")
        return requests

    @property
    def roles(self) -> list[str]:
        """The columns that the fit needs beside X."""
        return [name for name in (self.response, self.weights, self.exposure) if name is not None]

    @property
    def needed(self) -> set[str]:
        """The columns that the reader must not leave out by its own decision."""
        return {*self.roles, *self.keep, *self.factor, *self.keep_na}


def _settings(given: Settings, known: dict[str, str]) -> list[tuple[str | None, str]]:
    """Return a column, or None, and a value for each VALUE, COLUMN=VALUE or entry of a mapping."""
    if isinstance(given, Mapping):
        return [
            (find_name(str(name), known), text)
            for name, values in given.items()
            for text in _texts(values)
        ]
    pairs: list[tuple[str | None, str]] = []
    for text in _texts(given):
        cuts = [k for k, sign in enumerate(text) if sign == "=" and key(text[:k]) in known]
        pairs.append((known[key(text[: cuts[-1]])], text[cuts[-1] + 1 :]) if cuts else (None, text))
    return pairs


def _texts(values: Any) -> list[str]:
    is_single = isinstance(values, str) or not isinstance(values, Iterable)
    return [] if values is None else [str(value) for value in ([values] if is_single else values)]
