"""A study in words: what it simulates, fits and measures, the same on every machine.

The outlines of the papers' studies are on record, and one that differs shows an edited notebook.
Unlike a stored fit's key, an outline ignores the library's code and the seed.
"""

import ast
import hashlib
import inspect
import linecache
from collections.abc import Iterator, Mapping
from functools import partial
from numbers import Real
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from bayesvs.datasets.dataset import Dataset

Outline = dict[str, str]


def outline(
    simulate: Any, settings: Mapping[str, Any], methods: Mapping[str, Any], measure: Any
) -> Outline:
    """Return a line of text for each part of a study."""
    return {
        "the simulation": describe(simulate),
        "the measure": describe(measure),
        **{f"setting {label}": describe(value) for label, value in settings.items()},
        **{f"method {name}": describe(method) for name, method in methods.items()},
    }


def differences(ours: Outline, paper: Outline) -> list[str]:
    """Say in sentences how a study differs from the paper's."""
    sentences = [f"{part} is left out" for part in paper if part not in ours]
    for part, text in ours.items():
        if part not in paper:
            sentences.append(f"{part} is added: {text}")
        elif text != paper[part]:
            sentences.append(f"{part} is {text}, where the paper has {paper[part]}")
    return sentences


def describe(thing: Any, within: tuple[Any, ...] = ()) -> str:
    """Return a setting, an estimator or a function as text."""
    if isinstance(thing, Real) and not isinstance(thing, bool):
        return f"{float(thing):.9g}"
    if isinstance(thing, Mapping):
        pairs = (f"{k}={describe(v, within)}" for k, v in thing.items() if not _is_seed(k))
        return f"({', '.join(sorted(pairs))})"
    if isinstance(thing, list | tuple | range):
        return f"[{', '.join(describe(each, within) for each in thing)}]"
    if isinstance(thing, Dataset):
        sizes = (np.sqrt(np.mean(np.asarray(part, float) ** 2)) for part in (thing.X, thing.y))
        return "{} with root mean squares {:.4g} and {:.4g}".format(thing, *sizes)
    if isinstance(thing, partial):
        return "".join(describe(part, within) for part in (thing.func, thing.args, thing.keywords))
    if isinstance(thing, FunctionType) and thing.__module__ == "__main__":
        return thing.__name__ if thing in within else _own_function(thing, (*within, thing))
    if isinstance(thing, FunctionType | ModuleType | type):
        return thing.__name__
    if hasattr(thing, "get_params"):
        return type(thing).__name__ + describe(dict(_arguments_given(thing)), within)
    if getattr(thing, "ndim", 0):
        return f"an array of shape {thing.shape}"
    return repr(thing) if isinstance(thing, str | bool | None) else type(thing).__name__


def _is_seed(name: Any) -> bool:
    return str(name).endswith(("seed", "random_state"))


def _arguments_given(estimator: Any) -> Iterator[tuple[str, Any]]:
    defaults = inspect.signature(type(estimator)).parameters
    for name, value in estimator.get_params(deep=False).items():
        if name not in defaults or describe(value) != describe(defaults[name].default):
            yield name, value


def _own_function(function: FunctionType, within: tuple[Any, ...]) -> str:
    """Return the name of a notebook's function, and a digest of its code and of what it uses."""
    code = function.__code__
    cell = ast.parse("".join(linecache.getlines(code.co_filename)))
    definitions = (n for n in ast.walk(cell) if isinstance(n, ast.FunctionDef | ast.Lambda))
    nodes = [n for d in definitions if d.lineno == code.co_firstlineno for n in _nodes(d)]
    words = [
        [type(node).__name__, *(getattr(node, f, "") for f in ("id", "attr", "arg"))]
        + ([node.value] if isinstance(node, ast.Constant) else [])
        for node in nodes
    ]
    visible = function.__globals__ | dict(inspect.getclosurevars(function).nonlocals)
    names = {n.id for n in nodes if isinstance(n, ast.Name)} & set(visible)
    names -= {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    names -= {n.arg for n in nodes if isinstance(n, ast.arg)}
    used = describe([{name: visible[name] for name in names}, function.__defaults__], within)
    return f"{function.__name__} #{hashlib.sha256(f'{words}{used}'.encode()).hexdigest()[:6]}"


def _nodes(node: ast.AST) -> Iterator[ast.AST]:
    """Yield a tree's nodes in order, less its docstrings and what varies between Pythons."""
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    if not (is_docstring or (isinstance(node, ast.Constant) and node.value == "")):
        yield node
        for child in ast.iter_child_nodes(node):
            yield from _nodes(child)
