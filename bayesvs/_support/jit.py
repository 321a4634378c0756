"""The one place where numba is configured."""

import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs

from bayesvs._support.source import PACKAGE, source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, which lets them vectorise; infinities and NaN keep their meaning.
OPTIONS: Any = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}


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


def kernel(function: Function) -> Function:
    """Compile a function on first call, and keep the result on disk where that is possible.

    numba's own cache misses an edit to a kernel called from another file. Here the cache folder
    is named after the source of the kernel's module and of all that it imports.
    """
    root = _cache_root()
    if root is None:
        return numba.njit(**OPTIONS)(function)
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(root / source_digest(function.__module__))
    try:
        return numba.njit(cache=True, **OPTIONS)(function)
    finally:
        config.CACHE_DIR = previous
