"""How a release is described, for `make_files.py` to store and for the tests to compare."""

import argparse
import ast
import inspect
import json
import re
import zipfile
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
PACKAGES = [f"bayesvs{name}" for name in ("", ".baselines", ".datasets", ".plots", ".reproduce")]
ASKED_ALONE = "credible_intervals get_support select summary get_feature_names_out".split()  # noqa: SIM905
ASKED_OF_X = ["predict", "predict_proba", "decision_function", "transform"]


def stored(archive):
    """Return the files of one of the archives, by name."""
    with zipfile.ZipFile(HERE / archive) as files:
        return {name: files.read(name) for name in files.namelist()}


def code_cells(notebook):
    """Return the cells of a notebook's JSON that hold code."""
    return [cell for cell in json.loads(notebook)["cells"] if cell["cell_type"] == "code"]


def resolve(name):
    """Return what a dotted name stands for, importing as `from ... import` would."""
    parent, _, last = name.rpartition(".")
    owner = resolve(parent) if parent else None
    is_attribute = parent and (hasattr(owner, last) or not inspect.ismodule(owner))
    return getattr(owner, last) if is_attribute else import_module(name)


def names_used(notebook):
    """Return the names that a notebook imports from bayesvs, and their attributes that it uses."""
    nodes = [n for cell in code_cells(notebook) for n in ast.walk(ast.parse(cell["source"]))]
    bound = {}
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            bound |= {alias.asname or alias.name: prefix + alias.name for alias in node.names}
    bound = {variable: name for variable, name in bound.items() if name.startswith("bayesvs")}
    attributes = [n for n in nodes if isinstance(n, ast.Attribute)]
    taken = [(ast.unparse(n.value), n.attr) for n in attributes]
    return {*bound.values(), *(f"{bound[owner]}.{name}" for owner, name in taken if owner in bound)}


def members(name):
    """Return the public methods and properties that bayesvs gives a class."""
    ours = [c for c in getattr(resolve(name), "__mro__", []) if c.__module__.startswith("bayesvs")]
    public = {m for c in ours for m in vars(c) if m[0] != "_" and not m.endswith("_request")}
    return {f"{name}.{member}" for member in public}


def signature(name):
    """Return "name kind default" for each parameter, or None for what has none."""
    try:
        parameters = inspect.signature(resolve(name)).parameters.values()
    except (TypeError, ValueError):
        return None
    return [f"{p.name} {p.kind.name} {_default(p.default)}" for p in parameters]


def _default(value):
    if value is inspect.Parameter.empty:
        return "required"
    return getattr(value, "__name__", None) or re.sub(
        r"<[\w.]+\.(\w+) object at \w+>", r"\1()", repr(value)
    )


def commands():
    """Return the meaning of each command's arguments, by flag."""
    parser = import_module("bayesvs.cli")._parser()
    (choice,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{command} {flag}": {
            "form": [type(a).__name__, a.nargs, _default(a.type), a.default, a.required],
            "choices": list(a.choices or []),
        }
        for command, subparser in {"": parser, **choice.choices}.items()
        for a in subparser._actions
        if a is not choice
        for flag in a.option_strings or [a.dest]
    }


def answers(fit, X):
    """Return what a fit says, as arrays; of a table, one for each column."""
    said = {name: getattr(fit, name)() for name in ASKED_ALONE if _offers(fit, name)}
    said |= {name: getattr(fit, name)(X) for name in ASKED_OF_X if hasattr(fit, name)}
    if isinstance(summary := said.pop("summary", None), pd.DataFrame):
        said |= {f"summary {name}": column for name, column in summary.reset_index().items()}
    return {name: np.asarray(value) for name, value in said.items()}


def _offers(fit, name):
    needs = "inclusion_probabilities_" if name == "select" else name
    return hasattr(fit, name) and hasattr(fit, needs)
