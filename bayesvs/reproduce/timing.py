"""Timing for the benchmark notebooks."""

import os
import platform
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

_LEAST_TICKS = 10


def cpu_seconds(call: Callable[[], Any], repeats: int = 5) -> float:
    """Return the median CPU time of a call on one thread, after a first call that is not timed.

    Examples
    --------
    >>> from bayesvs.reproduce import cpu_seconds
    >>> cpu_seconds(lambda: sum(range(1000))) > 0
    True
    """
    with threadpool_limits(1):
        call()
        return float(np.median([_cpu_time(call) for _ in range(repeats)]))


def seconds_and_peak(call: Callable[[], Any]) -> tuple[float, int]:
    """Return the CPU time of one call on one thread, and the most bytes that it held at once.

    The time includes that of tracing the memory.

    Examples
    --------
    >>> from bayesvs.reproduce import seconds_and_peak
    >>> seconds, peak = seconds_and_peak(lambda: bytearray(10**6))
    >>> peak >= 10**6
    True
    """
    with threadpool_limits(1):
        tracemalloc.start()
        try:
            seconds, peak = _timed(call, time.process_time), tracemalloc.get_traced_memory()[1]
            return seconds or _cpu_time(call), peak
        finally:
            tracemalloc.stop()


def pass_seconds(n: int, p: int) -> float:
    """Return the CPU time of one `X.T @ r`: the yardstick that carries times between machines.

    Examples
    --------
    >>> from bayesvs.reproduce import pass_seconds
    >>> pass_seconds(200, 1000) > 0
    True
    """
    X, r = np.random.default_rng(0).standard_normal((p, n)).T, np.ones(n)
    return cpu_seconds(lambda: [X.T @ r for _ in range(20)], 11) / 20


def process_seconds(code: str, repeats: int = 3) -> float:
    """Return the median elapsed time of a new Python process, after one that fills the caches.

    Examples
    --------
    >>> from bayesvs.reproduce import process_seconds
    >>> process_seconds("pass", repeats=1) > 0
    True
    """

    def call() -> None:
        subprocess.run([sys.executable, "-c", code], check=True)

    call()
    return float(np.median([_timed(call, time.perf_counter) for _ in range(repeats)]))


def _cpu_time(call: Callable[[], Any]) -> float:
    """Return the CPU time of a call, repeated until the clock has ticked often enough to tell."""
    least = _LEAST_TICKS * _tick(time.process_time)
    start, calls = time.process_time(), 0
    while (elapsed := time.process_time() - start) < least or not calls:
        call()
        calls += 1
    return elapsed / calls


@cache
def _tick(clock: Callable[[], float]) -> float:
    """Measure the step of a clock. For CPU time on Windows it is 15.6 ms, whatever it declares."""
    start = clock()
    while (now := clock()) == start:
        pass
    return now - start


def _timed(call: Callable[[], Any], clock: Callable[[], float]) -> float:
    start = clock()
    call()
    return clock() - start


def machine() -> str:
    """Describe the processor and the versions that a timing depends on.

    Examples
    --------
    >>> from bayesvs.reproduce import machine
    >>> "numba" in machine()
    True
    """
    info = Path("/proc/cpuinfo")
    lines = info.read_text("utf-8").splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "scikit-learn"))
    processor = next(names, platform.processor())
    return f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}, {libraries}"
