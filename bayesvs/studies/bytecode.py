"""What a function's compiled code does and which names it uses, without its prose or layout."""

import bisect
import dis
import hashlib
import inspect
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise, takewhile
from types import CodeType
from typing import Any, NamedTuple

Chain = tuple[str, ...]  # a variable and the attributes taken from it: ("np", "linalg", "norm")
Step = tuple[str, Any]

_PADDING = ("NOP", "EXTENDED_ARG")
_PROSE = [("STORE_NAME", "__doc__"), ("STORE_NAME", "__firstlineno__")]  # in the body of a class
_JUMPS = {*dis.hasjrel, *dis.hasjabs}


class Import(NamedTuple):
    """An import statement inside a function, for one variable that it assigns."""

    variable: str
    module: str  # with its leading dots, if it is relative
    path: Chain  # from that module to the variable's value, or from its top package if `is_plain`
    is_plain: bool  # `import a.b`, not `from a import b`


class Reading(NamedTuple):
    """A function's code, together with that of the functions and classes defined inside it."""

    digest: str
    globals: frozenset[Chain]
    locals: frozenset[Chain]  # including the variables of enclosing functions
    imports: tuple[Import, ...]
    modules: frozenset[str]  # those that it gives to `import_module` as plain text
    words: frozenset[str]  # all its names and texts
    has_state: bool  # it assigns a global variable, or one of an enclosing function


@lru_cache(maxsize=2**14)
def read(code: CodeType) -> Reading:
    """Read a code object. Comments, docstrings and line numbers leave no trace in the result."""
    steps = list(_steps(code))
    inner = [read(value) for _, value in steps if isinstance(value, CodeType)]
    starred = code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
    counts = [code.co_posonlyargcount, code.co_argcount, code.co_kwonlyargcount, starred]
    text = repr([counts, inspect.getargs(code), [(op, _text(value)) for op, value in steps]])
    words = frozenset(value for _, value in steps if isinstance(value, str))
    return Reading(
        hashlib.sha256(text.encode()).hexdigest(),
        _chains(steps, "LOAD_GLOBAL", "LOAD_NAME").union(*(r.globals for r in inner)),
        _chains(steps, "LOAD_FAST", "LOAD_DEREF").union(*(r.locals for r in inner)),
        (*_imports(steps), *(statement for r in inner for statement in r.imports)),
        frozenset(_modules(steps)).union(*(r.modules for r in inner)),
        words.union(*(r.words for r in inner)),
        any(
            op == "STORE_GLOBAL" or (op == "STORE_DEREF" and name in code.co_freevars)
            for op, name in steps
        ),
    )


def _steps(code: CodeType) -> Iterator[Step]:
    """Yield the instructions with their values, and with jumps counted in instructions."""
    bytecode: Any = dis.Bytecode(code)
    kept: list[dis.Instruction] = []
    for instruction in bytecode:
        if (instruction.opname, instruction.argval) in _PROSE:
            kept.pop()
        elif instruction.opname not in _PADDING:
            kept.append(instruction)
    offsets = [instruction.offset for instruction in kept]
    for instruction in kept:
        op, value = instruction.opname, instruction.argval
        if instruction.opcode in dis.hasconst:  # dis leaves out the keywords of a call
            yield op, code.co_consts[instruction.arg or 0]
        elif instruction.opcode in _JUMPS:
            yield op, bisect.bisect_left(offsets, value)
        elif "_FAST" in op and isinstance(value, tuple):  # two in one, if they share a line
            yield from zip(re.findall("(?:LOAD|STORE)_FAST", op), value, strict=True)
        else:
            yield op, value
    for entry in bytecode.exception_entries:
        yield "TRY", [bisect.bisect_left(offsets, offset) for offset in entry[:3]]


def _text(value: Any) -> str:
    if isinstance(value, CodeType):
        return read(value).digest
    return repr(sorted(map(repr, value)) if isinstance(value, frozenset) else value)


def _chains(steps: list[Step], *loads: str) -> frozenset[Chain]:
    def attributes(start: int) -> Iterator[str]:
        following = (steps[k] for k in range(start, len(steps)))
        taken = takewhile(lambda step: step[0] in ("LOAD_ATTR", "LOAD_METHOD"), following)
        return (name for _, name in taken)

    return frozenset(
        (name, *attributes(k + 1)) for k, (op, name) in enumerate(steps) if op.startswith(loads)
    )


def _modules(steps: list[Step]) -> Iterator[str]:
    for (_, called), (op, name) in pairwise(step for step in steps if step[0] != "PUSH_NULL"):
        if called in ("import_module", "__import__") and op == "LOAD_CONST":
            yield str(name)


def _imports(steps: list[Step]) -> Iterator[Import]:
    for k, (op, name) in enumerate(steps):
        if op != "IMPORT_NAME":
            continue
        (_, level), (_, wanted) = steps[k - 2 : k]
        variables = (variable for op, variable in steps[k:] if op.startswith("STORE_"))
        if wanted:
            for attribute, variable in zip(wanted, variables, strict=False):
                yield Import(variable, "." * level + name, (attribute,), False)
        else:
            is_renamed = steps[k + 1][0] == "IMPORT_FROM"  # import a.b as c
            path = tuple(name.split(".")[1:]) if is_renamed else ()
            yield Import(next(variables), name, path, True)
