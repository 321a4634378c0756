"""The parameters that the notebooks share, and the refusal of those that a notebook lacks."""

import ast
import sys
from collections.abc import Collection
from itertools import pairwise

PROFILES = ("smoke", "quick", "paper")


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
