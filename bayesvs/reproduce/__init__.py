"""Replicated studies, and the reproduction of the papers' tables and figures."""

from importlib import import_module
from typing import Any

# Loaded on first use, so that the commands and the workers import only what they need.
_MODULES = {
    "Reproduction": "reproduction",
    "load_results": "store",
    "recovery": "metrics",
    "run_study": "study",
    "summarise": "summary",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
