"""A notebook's parameters: reading their cell, and refusing those that it lacks."""

import ast
import io
import sys
import tokenize
from collections.abc import Collection
from itertools import pairwise
from typing import Any, NamedTuple

from bayesvs._support.profiles import PROFILES as PROFILES

#: Every notebook has these. They say how much of an experiment runs, and where, but not which.
SHARED = ("profile", "replicates", "seed", "jobs", "out")


class ParameterError(ValueError):
    """A parameter that cannot be used. A notebook shows it as one line."""

    def _render_traceback_(self) -> list[str]:
        return [str(self)]


class Parameter(NamedTuple):
    """A line of the cell tagged `parameters`."""

    default: Any
    meaning: str


def read_parameters(cell: str) -> dict[str, Parameter]:
    """Return a cell's parameters. The comment beside one, or else above it, is its meaning."""
    tokens = tokenize.generate_tokens(io.StringIO(cell).readline)
    comments = [token for token in tokens if token.type == tokenize.COMMENT]
    parameters = {}
    for node in ast.parse(cell).body:
        if isinstance(node, ast.Assign):
            beside = [c for c in comments if node.lineno <= c.start[0] <= (node.end_lineno or 0)]
            above = [c for c in comments if c.start == (node.lineno - 1, 0)]
            meaning = " ".join(comment.string.lstrip("# ") for comment in beside or above)
            value = literal(ast.unparse(node.value))
            parameters[ast.unparse(node.targets[0])] = Parameter(value, meaning)
    return parameters


def literal(text: str) -> Any:
    """Return the plain value that a text spells, or else the text."""
    try:
        return ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
    except (ValueError, SyntaxError, TypeError):
        return text


def assigned_names(source: str) -> list[str]:
    """Return the names to which a cell assigns."""
    nodes = ast.walk(ast.parse(source))
    return [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]


def refuse_unknown(given: Collection[str], known: Collection[str], owner: str) -> None:
    """Raise an error that names the first parameter given which is not known."""
    if unknown := [name for name in given if name not in known]:
        raise ValueError(f"{owner} has no parameter {unknown[0]!r}. It has: {', '.join(known)}.")


def refuse_unknown_injected() -> None:
    """Stop a notebook that papermill gave an unknown parameter, of which papermill only warns."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    cells = shell.user_ns.get("In", []) if shell else []
    for declared, injected in pairwise(cells):
        if injected.startswith("# Parameters\n") and "out" in assigned_names(declared):
            refuse_unknown(assigned_names(injected), assigned_names(declared), "This notebook")
