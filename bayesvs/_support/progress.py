"""Progress bars: a widget in JupyterLab, a line in a terminal, and rare lines in a log."""

import os
import sys
from collections.abc import Iterable
from typing import Any

from tqdm import auto, std

#: If set, bars are plain text and refresh after this many seconds. Batch runs use it.
INTERVAL_VARIABLE = "BAYESVS_PROGRESS_INTERVAL"


def text_interval() -> float:
    """Return the seconds between refreshes that suit this process's standard error."""
    return float(os.environ.get(INTERVAL_VARIABLE) or (0.2 if sys.stderr.isatty() else 30))


def progress(items: Iterable[Any], description: str, show: bool = True, **options: Any) -> Any:
    """Iterate over the items, under a bar if `show` and the work turns out to be long."""
    if not show:
        return items
    if "ipykernel" in sys.modules and INTERVAL_VARIABLE not in os.environ:
        return auto.tqdm(items, desc=description, delay=0.5, **options)
    interval = text_interval()
    timing = {"delay": max(interval, 0.5), "mininterval": interval, "maxinterval": 3600}
    return std.tqdm(items, desc=description, **timing, **options)
