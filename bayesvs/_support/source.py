"""Fingerprints of the library's source, so that no cache outlives the code that filled it."""

import hashlib
import re
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^\s*from (bayesvs[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def _file(module: str) -> Path | None:
    path = PACKAGE.joinpath(*module.split(".")[1:])
    return next((f for f in (path / "__init__.py", path.with_suffix(".py")) if f.is_file()), None)


@cache
def _read(module: str) -> str:
    file = _file(module)
    return file.read_text(encoding="utf-8") if file else ""


def _imports(module: str) -> set[str]:
    found = set()
    for parent, names in _IMPORT.findall(_read(module)):
        children = (f"{parent}.{name}" for name in re.findall(r"\w+", names))
        found |= {parent, *filter(_file, children)}
    return found


@cache
def source_digest(module: str) -> str:
    """Hash a module of bayesvs together with all that it imports by `from bayesvs... import`."""
    reached: set[str] = set()
    pending = {module}
    while pending:
        reached |= pending
        pending = set().union(*map(_imports, pending)) - reached
    text = "\0".join(_read(name) for name in sorted(reached))
    return hashlib.sha256(text.encode()).hexdigest()[:16]
