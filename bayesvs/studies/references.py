"""What a function refers to, and which of that is installed code that counts by its version."""

import contextlib
import pkgutil
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache
from importlib import import_module, metadata, util
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from bayesvs.studies.bytecode import Chain, read


@cache
def release(module: str | None) -> str | None:
    """Name the installed package of a module, with its version. None for bayesvs and the user's."""
    package = str(module).partition(".")[0]
    if package != module:
        return release(package)
    try:
        spec = None if package in ("bayesvs", "__main__") else util.find_spec(package)
    except (ImportError, ValueError):
        return None
    if spec is None:
        return None
    place = Path(spec.origin or next(iter(spec.submodule_search_locations or []), ""))
    if {"site-packages", "dist-packages"} & set(place.parts):
        version = _version(package)
        return version and f"{package} {version}"
    is_pythons = not spec.has_location or place.is_relative_to(sysconfig.get_path("stdlib"))
    is_compiled = place.suffix != ".py"
    return package if package in sys.stdlib_module_names and (is_pythons or is_compiled) else None


def _version(package: str) -> str | None:
    with contextlib.suppress(metadata.PackageNotFoundError):
        return metadata.version(package)
    if version := getattr(_module(package), "__version__", None):
        return str(version)
    return " ".join(map(metadata.version, _distributions().get(package, []))) or None


_distributions = cache(metadata.packages_distributions)


def closure(function: FunctionType) -> dict[str, Any]:
    """Return the variables of enclosing functions that have a value."""
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):
            values[name] = cell.cell_contents
    return values


def references(function: FunctionType) -> Iterator[Any]:
    """Yield the values that a function takes from its module, its closure and its own imports.

    Of a module it yields the attributes that the code names, or all of it if it is passed around.
    """
    reading, scope = read(function.__code__), function.__globals__

    def used(variables: dict[str, Any], chains: frozenset[Chain]) -> Iterator[Any]:
        for name, *path in sorted(chain for chain in chains if chain[0] in variables):
            yield from _with_submodules(follow(variables[name], *path), reading.words)

    names = {name for name, *_ in reading.globals if not name.startswith("__")}
    yield from used({name: scope[name] for name in names if name in scope}, reading.globals)
    yield from used(closure(function), reading.locals)
    for variable, name, path, is_plain in reading.imports:
        if installed := release(name):  # which need not be imported for this
            yield Release(installed)
            continue
        module = _module(name, scope.get("__package__"))
        value = follow(_module(name.partition(".")[0]) if is_plain else module, *path)
        yield from used({variable: value}, reading.locals | reading.globals)

    # Names that are looked up as text.
    if names & {"globals", "eval"}:
        yield from (v for k, v in sorted(scope.items()) if k[0] != "_" and _is_definition(v))
    for name in sorted(reading.modules):
        yield Release(installed) if (installed := release(name)) else _module(name)


class Release(str):
    """Stands for an installed package."""

    __slots__ = ()


def follow(value: Any, *path: str) -> Any:
    """Take attributes for as long as they are those of modules that count by their code."""
    for name in path:
        if not isinstance(value, ModuleType) or release(value.__name__) or name.startswith("__"):
            break
        try:
            value = getattr(value, name)
        except (AttributeError, ImportError):
            value = _module(f"{value.__name__}.{name}")
    return value


def _with_submodules(value: Any, words: frozenset[str]) -> Iterator[Any]:
    yield value
    if isinstance(value, ModuleType) and not release(value.__name__):
        for module in pkgutil.iter_modules(vars(value).get("__path__", [])):
            if module.name in words:
                yield from _with_submodules(follow(value, module.name), words)


def _is_definition(value: Any) -> bool:
    return isinstance(value, FunctionType | type)


def _module(name: str, package: str | None = None) -> ModuleType | None:
    try:
        return import_module(name, package)
    except Exception:  # the fit will say why, if it comes to this import at all
        return None
