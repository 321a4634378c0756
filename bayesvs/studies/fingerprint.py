"""A hash of all that determines a result: arguments, and the code that will use them."""

import dataclasses
import dis
import functools
import hashlib
import inspect
import sys
from collections.abc import Mapping
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import joblib
import numpy as np

from bayesvs._support.source import source_digest


def fingerprint(*objects: Any) -> str:
    """Hash settings, estimators and functions, in the same way in every process.

    Code of bayesvs counts by its source, code of a versioned package by that version, and any
    other code, such as a notebook's, by its bytecode and the values that it refers to.
    """
    return hashlib.sha256(repr(_describe(objects, ())).encode()).hexdigest()[:20]


def _describe(thing: Any, path: tuple[int, ...]) -> Any:
    if isinstance(thing, np.generic):
        thing = thing.item()
    if thing is None or isinstance(thing, bool | int | float | str | bytes | range):
        return thing
    if id(thing) in path:
        return "recursion"

    def parts(*items: Any) -> list[Any]:
        return [_describe(item, (*path, id(thing))) for item in items]

    if isinstance(thing, Mapping):
        return [parts(key, thing[key]) for key in sorted(thing, key=str)]
    if isinstance(thing, list | tuple):
        return parts(*thing)
    if isinstance(thing, set | frozenset):
        return sorted(map(repr, parts(*thing)))
    if isinstance(thing, functools.partial):
        return parts(thing.func, thing.args, thing.keywords)
    if isinstance(thing, MethodType):
        return parts(thing.__func__, thing.__self__)
    if isinstance(thing, CodeType):
        return parts(thing.co_code, thing.co_consts, thing.co_names)
    if isinstance(thing, ModuleType):
        return _release(thing.__name__) or parts(*_members(thing))
    if isinstance(thing, FunctionType | type):
        release = _release(thing.__module__)
        return [thing.__qualname__, release, *parts(*_contents(thing, release is None))]
    if hasattr(thing, "get_params"):
        return parts(type(thing), thing.get_params(deep=False))
    if dataclasses.is_dataclass(thing):
        return parts(type(thing), *(getattr(thing, f.name) for f in dataclasses.fields(thing)))
    if hasattr(thing, "__wrapped__"):  # a cached or compiled function
        return parts(thing.__wrapped__)
    if _release(type(thing).__module__) is None and hasattr(thing, "__dict__"):
        return parts(type(thing), vars(thing))
    return joblib.hash(thing)


def _release(module: str | None) -> str | None:
    """Return what identifies a module's code, or None if only the code itself does."""
    package = (module or "").partition(".")[0]
    if package == "bayesvs":
        return source_digest(module)
    if package in sys.stdlib_module_names:
        return module
    version = getattr(sys.modules.get(package), "__version__", None)
    return version and f"{module} {version}"


def _members(owner: ModuleType | type) -> list[Any]:
    """Return the functions and plain constants that a user's module or class defines."""
    members = (getattr(m, "fget", getattr(m, "__func__", m)) for m in vars(owner).values())
    kinds = FunctionType | type | int | float | str | tuple | dict
    return [
        (name, member)
        for name, member in zip(vars(owner), members, strict=True)
        if isinstance(member, FunctionType) or (name[0] != "_" and isinstance(member, kinds))
    ]


def _contents(thing: FunctionType | type, with_code: bool) -> list[Any]:
    if isinstance(thing, type):
        return [thing.__bases__, *_members(thing)] if with_code else []
    closure = [cell.cell_contents for cell in thing.__closure__ or ()]
    if not with_code:
        return closure if "<locals>" in thing.__qualname__ else []
    used = {name: thing.__globals__.get(name) for name in _global_names(thing.__code__)}
    return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, closure, used]


def _global_names(code: CodeType) -> set[str]:
    names = {
        i.argval for i in dis.get_instructions(code) if i.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    }
    return names.union(*map(_global_names, filter(inspect.iscode, code.co_consts)))
