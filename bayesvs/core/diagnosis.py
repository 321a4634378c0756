"""What can be said of any fit in words, without loading the plotting libraries."""

import inspect
import warnings
from traceback import walk_stack
from typing import Any


def describe_convergence(fit: Any) -> str:
    """Say in a sentence whether a fit converged."""
    name = type(fit).__name__
    if not hasattr(fit, "converged_"):
        return f"{name} has no test of convergence."
    outcome = "converged" if fit.converged_ else "did NOT converge"
    return f"{name} {outcome} in {fit.n_iter_:,} iterations."


def warn_caller(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn in the name of the nearest line outside this package, however deep the call."""
    stack = (frame.f_globals.get("__name__", "") for frame, _ in walk_stack(inspect.currentframe()))
    depth = next((k for k, name in enumerate(stack) if not name.startswith("bayesvs.")), 0)
    warnings.warn(message, category, stacklevel=depth + 1)
