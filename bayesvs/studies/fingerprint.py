"""A hash of all that determines a result: arguments, and the code that will use them.

The code is read from memory, so it is the code that runs, whatever has happened to its files.
"""

import hashlib
import inspect
import os
import sys
import weakref
from collections.abc import Iterable, Iterator
from functools import cached_property
from importlib import import_module
from numbers import Number
from pathlib import Path
from types import FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np
from scipy import sparse

from bayesvs.studies.bytecode import read
from bayesvs.studies.references import Release, closure, follow, references, release

Name = tuple[str, str]  # a module, and a function or class in it

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range)
# These differ between processes, and say nothing of the experiment.
_AMBIENT = {id(os.environ), id(sys.modules), id(np.random.mtrand._rand)}


def fingerprint(*objects: Any) -> str:
    """Hash settings, estimators and functions, in the same way in every process.

    Functions and classes count by their instructions and by all that those refer to, but not by
    comments, docstrings or line numbers. Those of installed packages other than bayesvs count by
    the package's version. An object with a method `__fingerprint__()` counts by what that returns.
    """
    return _Walk(objects).digest


def imported_names(*objects: Any) -> tuple[Name, ...]:
    """Name the code that these objects reach and that a worker would import for itself."""
    return tuple(sorted(_Walk(objects).names))


def code_fingerprint(names: Iterable[Name]) -> str:
    """Hash the named code as this process has it, without what may differ between machines."""
    return _CodeWalk([follow(import_module(module), name) for module, name in names]).digest


class _Walk:
    """Describes objects in plain values.

    Code and instances are numbered as they are met and described once, however they interlink.
    """

    def __init__(self, objects: Any) -> None:
        self.met: list[Any] = []
        self.numbers: dict[int, int] = {}
        self.open: list[int] = []
        self.names: set[Name] = set()
        parts = [self.describe(objects)]
        parts += [self.describe(self.contents(thing)) for thing in self.met]  # which grows
        self.digest = hashlib.sha256(repr(parts).encode()).hexdigest()[:20]

    def describe(self, thing: Any) -> Any:
        if type(thing) in _PLAIN:
            return thing
        if type(thing).__dictoffset__:  # it has attributes of its own, as all code has
            if self.numbers.setdefault(id(thing), len(self.met)) == len(self.met):
                self.met.append(thing)
            return ("number", self.numbers[id(thing)])
        if id(thing) in self.open:
            return ("cycle", self.open.index(id(thing)))
        self.open.append(id(thing))
        description = self.describe_value(thing)
        self.open.pop()
        return description

    def describe_value(self, thing: Any) -> Any:
        if type(thing) in (list, tuple):
            return [type(thing).__name__, *map(self.describe, thing)]
        if type(thing) in (set, frozenset):
            ordered = sorted(thing, key=lambda item: getattr(item, "__qualname__", repr(item)))
            return ["set", *map(self.describe, ordered)]
        if isinstance(thing, np.generic) and type(thing.item()) in _PLAIN:
            return thing.item()
        return self.describe(self.state(thing))

    def state(self, thing: Any) -> Any:
        """Return what an object that is not code consists of."""
        kind = type(thing)
        if hasattr(kind, "__fingerprint__"):
            return thing.__fingerprint__()
        if id(thing) in _AMBIENT or isinstance(thing, weakref.WeakKeyDictionary):
            return None
        if kind in (dict, MappingProxyType):
            return ["dict", *thing.items()]
        if kind in (np.ndarray, np.memmap) and not thing.dtype.hasobject:
            content = np.ascontiguousarray(thing).reshape(-1).view(np.uint8)
            return [str(thing.dtype), thing.shape, hashlib.sha256(content.data).hexdigest()]
        if sparse.issparse(thing):
            entries = thing.tocoo()
            return [kind, thing.shape, entries.coords, entries.data]
        if isinstance(thing, MethodType):
            return [thing.__func__, thing.__self__]
        if isinstance(thing, property):
            return [thing.fget, thing.fset]
        if isinstance(thing, cached_property):
            return thing.func
        if release(kind.__module__) and inspect.getattr_static(thing, "__wrapped__", None):
            # A cached or compiled function, or a static or class method.
            return [kind, thing.__wrapped__, getattr(thing, "targetoptions", None)]
        return [kind, *_pickled_parts(thing)]

    def contents(self, code: Any) -> Any:
        """Return what a function, class, module or instance consists of."""
        if not isinstance(code, FunctionType | type | ModuleType):
            return self.state(code)
        if isinstance(code, ModuleType):
            if installed := release(code.__name__):
                return [code.__name__, Release(installed)]
            names = [name for name in dir(code) if not name.startswith("__")]
            return [names, self.variables(code.__name__, (follow(code, n) for n in names))]
        if isinstance(code, type):
            if installed := release(code.__module__):
                return [code.__module__, code.__qualname__, Release(installed)]
            self.note(code.__module__, code.__qualname__)
            members = dict(sorted(filter(_is_member, vars(code).items())))
            values = self.variables(code.__module__, members.values(), vary=True)
            return [code.__qualname__, type(code), code.__bases__, list(members), values]
        # A decorator's wrapper takes the name of what it wraps, but keeps its own globals.
        module, name = code.__globals__.get("__name__"), code.__code__.co_qualname
        if installed := release(module):
            return [module, name, Release(installed), closure(code) if "<locals>" in name else None]
        self.note(module, name)
        defaults = [*(code.__defaults__ or ()), *(code.__kwdefaults__ or {}).values()]
        signature = [list(code.__kwdefaults__ or {}), self.variables(module, defaults)]
        reading = read(code.__code__)
        used = self.variables(module, [*references(code), *_overloads(code)], reading.has_state)
        attributes = self.variables(module, vars(code).values(), vary=True)
        return [name, reading.digest, signature, used, attributes]

    def variables(self, module: Any, values: Iterable[Any], vary: bool = False) -> list[Any]:
        """Return the values that a module's code uses, and which it may `vary` itself."""
        return list(map(_portable, values) if _is_library(module) else values)

    def note(self, module: Any, name: str) -> None:
        """Keep the name of a definition that another process could import."""
        scope = getattr(sys.modules.get(module), "__dict__", {})
        if module != "__main__" and scope.get("__spec__") and name in scope:
            self.names.add((module, name))


class _CodeWalk(_Walk):
    """Leaves out versions and the data of users' modules, which may hold paths and caches."""

    def state(self, thing: Any) -> Any:
        return None if isinstance(thing, Release) else super().state(thing)

    def variables(self, module: Any, values: Iterable[Any], vary: bool = False) -> list[Any]:
        if _is_library(module):
            return super().variables(module, values)
        kinds = (ModuleType, property, cached_property, *([] if vary else [Number]))
        return [v for v in values if isinstance(v, kinds) or _is_function_or_class(v)]


def _portable(constant: Any) -> Any:
    """Leave out where bayesvs is installed, and the order of a dictionary made from a set."""
    if isinstance(constant, dict):
        return sorted(constant.items(), key=lambda item: str(item[0]))
    return constant.name if isinstance(constant, Path) else constant


def _is_library(module: Any) -> bool:
    return str(module).partition(".")[0] == "bayesvs"


def _is_function_or_class(value: Any) -> bool:
    wrapped = inspect.getattr_static(value, "__wrapped__", None)
    return isinstance(value, FunctionType | type) or wrapped is not None


def _is_member(item: tuple[str, Any]) -> bool:
    """Python's own notes on a class, such as `__doc__` and `__slotnames__`, are no members."""
    name, value = item
    return not name.startswith("__") or _is_function_or_class(value)


def _pickled_parts(thing: Any) -> Iterator[Any]:
    """Yield what pickle would store, less the results of cached properties."""
    try:
        recipe = thing.__reduce_ex__(4)
    except Exception:  # a lock or an open file counts by its type alone
        recipe = (None, None, getattr(thing, "__dict__", None))
    if isinstance(recipe, str):  # it is found by its name, as a compiled function is
        yield from (recipe, Release(release(getattr(thing, "__module__", None))))
        return
    maker, arguments, state, items, pairs = (*recipe, None, None, None)[:5]
    if type(state) is dict:
        state = {
            name: state[name]
            for name in sorted(state, key=str)
            if name != "__doc__"
            and not isinstance(getattr(type(thing), str(name), None), cached_property)
        }
    yield from (maker, arguments, state, list(items or ()), list(pairs or ()))


def _overloads(function: FunctionType) -> list[Any]:
    """Return the implementations that numba compiles in place of a function."""
    templates = sys.modules.get("numba.core.typing.templates")
    registered = templates.builtin_registry.globals if templates else []
    kinds = [kind for value, kind in registered if value is function]
    return [getattr(t, "_overload_func", None) for kind in kinds for t in kind.templates]
