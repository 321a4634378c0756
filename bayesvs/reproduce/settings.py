"""The values that a paper notebook's parameters have in the paper, and those that they may have."""

import json
import math
import tomllib
from collections.abc import Collection, Iterator, Mapping
from itertools import product
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from bayesvs._support.files import DATA
from bayesvs.reproduce.parameters import ParameterError, literal

EXPERIMENTS = DATA / "experiments"
_KINDS = {bool: "True or False", int: "a whole number", float: "a finite number", str: "text"}


def record_path(notebook: str) -> Path:
    """Return the file that holds a notebook's experiment as the paper has it."""
    return EXPERIMENTS / f"{notebook}.json"


class Settings:
    """A notebook's parameters, other than the shared five. See docs/contributing.md.

    Attributes
    ----------
    paper : dict
        The paper's values.
    """

    def __init__(self, notebook: str, paper: Mapping[str, Any] | None = None) -> None:
        if paper is None and not record_path(notebook).is_file():
            raise ValueError(f"There is no paper notebook {notebook!r}. See `bayesvs list`.")
        if paper is None:
            paper = json.loads(record_path(notebook).read_bytes())["parameters"]
        self.paper = dict(paper)
        folder, _, name = notebook.partition("/")
        rules = tomllib.loads((EXPERIMENTS / f"{folder}.toml").read_text(encoding="utf-8"))
        self._rules = rules.get(name, {})
        self._requires = rules.get("requires", []) + self._rules.get("requires", [])

    def preset(self, profile: str) -> dict[str, Any]:
        """Return the values that a profile puts in place of the paper's, to save time."""
        return {name: self._read(name, v) for name, v in self._rules.get(profile, {}).items()}

    def resolve(
        self, given: Mapping[str, Any], profile: str, varied: Collection[str] = ()
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the value of every parameter, and of those that make this a variation.

        The parameters named in `varied` do, whatever their value.
        """
        usual = self.paper | self.preset(profile)
        read = {name: self._read(name, given[name]) for name in self.paper if name in given}
        changes = {
            name: value
            for name, value in read.items()
            if name in varied or value not in (self.paper[name], usual[name])
        }
        values = usual | changes
        for condition in self._requires:
            self._require(condition, values, changes)
        return values, changes

    def _read(self, name: str, given: Any) -> Any:
        """Return a value in the form of the paper's: one number may stand for a list of them."""
        paper = self.paper[name]
        kinds = {type(leaf) for leaf in _leaves(paper)}
        value = literal(given) if isinstance(given, str) and not isinstance(paper, str) else given
        if isinstance(value, str) and isinstance(paper, list):
            value = [literal(word.strip()) for word in value.strip("[]").split(",")]
        value = _converted(name, value, kinds)
        while _depth(value) < _depth(paper) and value is not None:
            value = [value]
        if paper is not None and (value == [] or (isinstance(value, list) and not _depth(paper))):
            raise ParameterError(f"{name} must be a value such as {paper!r}, got {given!r}.")
        if name in self._rules.get("per_scenario", []) and len(value) not in (1, len(paper)):
            raise ParameterError(
                f"{name} must be one value, or one for each of {len(paper)} scenarios; "
                f"got {given!r}."
            )
        if name == "methods" and (unknown := [m for m in value if m not in paper]):
            raise ParameterError(f"methods has no {unknown[0]!r}. Choose from {', '.join(paper)}.")
        return value

    def _require(self, condition: str, values: dict[str, Any], changes: Collection[str]) -> None:
        """Check a condition of ours, such as "s <= p", on all the values that meet in a study."""
        code = compile(condition, "requires", "eval")
        if not set(code.co_names) <= set(values):
            return
        lists = [v if isinstance(v, list) else [v] for v in map(values.get, code.co_names)]
        cases: Any = product(*lists)
        if set(code.co_names) <= set(self._rules.get("per_scenario", [])):
            cases = ([own[k % len(own)] for own in lists] for k in range(max(map(len, lists))))
        for case in cases:
            named = dict(zip(code.co_names, case, strict=True))
            if None not in case and not eval(code, {}, named):
                culprit, *others = sorted(named, key=lambda name: name not in changes)
                beside = "".join(f", and {name} is {named[name]!r}" for name in others)
                raise ParameterError(
                    f"{culprit} cannot be {named[culprit]!r}: "
                    f"the experiment needs {condition}{beside}."
                )


def _converted(name: str, value: Any, kinds: set[type]) -> Any:
    """Return a value made of lists and of these kinds; any will do where the paper's is None."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple | range):
        return [_converted(name, each, kinds) for each in value]
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if is_number and math.isfinite(value) and float in kinds:
        return float(value)
    if is_number and isinstance(value, Integral) and int in kinds:
        return int(value)
    if kinds == {type(None)} or (not is_number and type(value) in kinds):
        return value
    wanted = " or ".join(text for kind, text in _KINDS.items() if kind in kinds)
    raise ParameterError(f"{name} must be {wanted}, got {value!r}.")


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, list):
        for each in value:
            yield from _leaves(each)
    else:
        yield value


def _depth(value: Any) -> int:
    if not isinstance(value, list):
        return 0
    return 1 + min((_depth(each) for each in value if each is not None), default=0)
