"""A notice that a long wait is only numba compiling, which it does once."""

import sys
import threading
import time
from typing import Any

from numba.core.event import Event, Listener

NOTICE = "bayesvs: compiling on first use. The result is kept, so later runs start at once."


class CompilationNotice(Listener):
    """Speaks once in a wait of more than `patience` seconds, however many kernels make it up."""

    def __init__(self, patience: float = 2.0) -> None:
        self.patience = patience
        self._depth = 0  # a kernel compiles those that it calls; numba's lock orders the events
        self._began = self._ended = -float("inf")
        self._has_spoken = False

    def on_start(self, event: Event) -> None:
        if self._depth == 0 and _is_ours(event.data["dispatcher"]):
            now = time.monotonic()
            if now - self._ended > 5 * self.patience:  # a new wait
                self._began, self._has_spoken = now, False
            self._timer = threading.Timer(self._began + self.patience - now, self._speak)
            self._timer.daemon = True
            self._timer.start()
            self._depth = 1
        elif self._depth:
            self._depth += 1

    def on_end(self, event: Event) -> None:
        if self._depth == 1:
            self._timer.cancel()
            self._ended = time.monotonic()
        self._depth = max(self._depth - 1, 0)

    def _speak(self) -> None:
        if not self._has_spoken:
            self._has_spoken = True
            print(NOTICE, file=sys.stderr, flush=True)


def _is_ours(dispatcher: Any) -> bool:
    return str(dispatcher.py_func.__module__).startswith("bayesvs.")
