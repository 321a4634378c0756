"""What can be said of any fit in words, without loading the plotting libraries."""

from typing import Any


def describe_convergence(fit: Any) -> str:
    """Say in a sentence whether a fit converged."""
    name = type(fit).__name__
    if not hasattr(fit, "converged_"):
        return f"{name} has no test of convergence."
    outcome = "converged" if fit.converged_ else "did NOT converge"
    return f"{name} {outcome} in {fit.n_iter_:,} iterations."
