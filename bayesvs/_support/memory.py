"""Refusing a fit at once when it cannot fit in memory."""

from pathlib import Path

import psutil

_ALWAYS_FITS = 2**26
_CONTAINER_LIMITS = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"]


def require_memory(size: float, purpose: str) -> None:
    """Raise a MemoryError that gives the size, unless this many more bytes are available."""
    if size > _ALWAYS_FITS and size > (available := _available()):
        raise MemoryError(
            f"{purpose} needs about {size / 1e9:,.1f} GB of memory, but {available / 1e9:,.1f} GB "
            "are available. Use fewer rows or columns, or a machine with more memory."
        )


def _available() -> int:
    texts = [path.read_text().strip() for path in map(Path, _CONTAINER_LIMITS) if path.is_file()]
    limits = [int(text) - psutil.Process().memory_info().rss for text in texts if text.isdigit()]
    return min([psutil.virtual_memory().available, *limits])
