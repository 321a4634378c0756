"""The one place where numba is configured."""

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs
from numba.core import event
from numba.core.caching import FunctionCache

from bayesvs._support.compiling import CompilationNotice
from bayesvs._support.source import PACKAGE, source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, which lets them vectorise; infinities and NaN keep their meaning.
# A short loop must not both sum and store: it would be vectorised or not by where its arrays lie
# in memory, and one seed would give several roundings.
# Kernels release the GIL, so that threads can run them side by side.
OPTIONS: Any = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy", "nogil": True}

event.register("numba:compile", CompilationNotice())


@cache
def _cache_root() -> Path | None:
    """Return the first folder that can hold compiled code, if there is one."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    defaults = [platformdirs.user_cache_path("bayesvs"), PACKAGE / "__pycache__"]
    for folder in [Path(chosen), *defaults] if chosen else defaults:
        try:
            (folder / "kernels").mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder / "kernels").close()
        except OSError:
            continue
        return folder / "kernels"
    return None


class _OptionalCache(FunctionCache):
    """numba's cache, except that a full disk or a damaged file only costs a compilation."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        return self._attempt(super().load_overload, sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        self._attempt(super().save_overload, sig, data)

    def _attempt(self, action: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return action(*arguments)
        except Exception:  # unpickling damaged bytes can raise anything
            with suppress(OSError):  # without its index, the entry is written afresh
                Path(self._cache_file._index_path).unlink()
            return None


def kernel(function: Function) -> Function:
    """Compile a function on first call, and keep the result on disk where that is possible.

    numba's own cache misses an edit to a kernel called from another file. Here the cache folder
    is named after the source of the kernel's module and of all that it imports.
    """
    compiled: Any = numba.njit(**OPTIONS)(function)
    if (root := _cache_root()) is None or compiled is function:  # as under NUMBA_DISABLE_JIT
        return compiled
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(root / source_digest(function.__module__))
    try:
        with suppress(OSError, RuntimeError):  # numba finds no folder that it can write
            store = _OptionalCache(function)
            if Path(store.cache_path).is_relative_to(root):  # elsewhere it would miss those edits
                compiled._cache = store
    finally:
        config.CACHE_DIR = previous
    return compiled
