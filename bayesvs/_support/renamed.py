"""The module names of earlier releases, which copied notebooks and pickled fits still use.

`renamed.csv` gives, for each old module, the modules that now hold its names.
"""

import csv
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any


@cache
def successors() -> dict[str, list[str]]:
    """Return the new modules for each old one, by their full names."""
    _, *rows = csv.reader(Path(__file__).with_suffix(".csv").read_text("utf-8").splitlines())
    return {f"bayesvs.{old}": [f"bayesvs.{name}" for name in new.split()] for old, new in rows}


def former_names(module: str) -> Callable[[str], Any]:
    """Return a module's `__getattr__`, which finds the names that it once held."""

    def find(name: str) -> Any:
        # `from package import submodule` asks here first, and must not import its siblings.
        is_submodule = any(Path(folder, f"{name}.py").exists() for folder in _folders(module))
        if not (name.startswith("__") or is_submodule):
            for successor in map(import_module, successors()[module]):
                if hasattr(successor, name):
                    return getattr(successor, name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


def _folders(module: str) -> list[str]:
    return vars(import_module(module)).get("__path__", [])


def old_module(name: str) -> ModuleSpec | None:
    """Say how to import the old module of this name, if there was one."""
    return ModuleSpec(name, _Loader()) if name in successors() else None  # type: ignore[arg-type]


class _Loader:
    def create_module(self, spec: ModuleSpec) -> None:
        """Ask for an ordinary empty module."""

    def exec_module(self, module: ModuleType) -> None:
        """Let the module pass every request on to its successors."""
        vars(module)["__getattr__"] = former_names(module.__name__)
