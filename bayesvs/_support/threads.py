"""The independent parts of one fit (starts, chains, folds or splits), on `n_jobs` threads."""

import ctypes
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from numbers import Integral
from typing import Any, TypeVar

import joblib
import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS before `_pools` looks for it)
from sklearn import config_context, get_config
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_is_confined = ContextVar("is_confined", default=False)
_pools = cache(ThreadpoolController)
# BLAS has one limit for the whole process: the first to enter sets it, and the last lifts it.
_blas_limit, _blas_lock, _blas_users = ExitStack(), threading.Lock(), 0


def thread_count(n_jobs: Any) -> int:
    """Check `n_jobs` and return the threads that it asks for: None is one, and -1 is every core."""
    is_whole = isinstance(n_jobs, Integral) and not isinstance(n_jobs, bool)
    if n_jobs is not None and not (is_whole and n_jobs != 0):
        raise ValueError(
            f"n_jobs must be None, a number of threads, or -1 for every core; got {n_jobs!r}."
        )
    return 1 if _is_confined.get() else int(joblib.effective_n_jobs(n_jobs))


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold BLAS, and every `map_threads` within, to one thread."""
    global _blas_users
    with _blas_lock:
        if not _blas_users:
            _blas_limit.enter_context(_pools().limit(limits=1, user_api="blas"))
        _blas_users += 1
    token = _is_confined.set(True)
    try:
        yield
    finally:
        _is_confined.reset(token)
        with _blas_lock:
            _blas_users -= 1
            if not _blas_users:
                _blas_limit.close()


def map_threads(
    function: Callable[[Item], Result], items: Iterable[Item], n_jobs: int | None
) -> list[Result]:
    """Return `function(item)` for each item, in order.

    BLAS has one thread throughout, whatever `n_jobs` is, so that not even rounding depends on it.
    Give each item its own generator. The function may warn, but must not use
    `warnings.catch_warnings`, whose filters all threads share: put that around this call.
    An error or Ctrl-C stops the other threads as soon as their current kernels return.
    """
    items = list(items)
    threads = min(thread_count(n_jobs), len(items))
    with one_thread():
        if threads <= 1:
            return [function(item) for item in items]
        return _map_in_pool(function, items, threads)


def _map_in_pool(
    function: Callable[[Item], Result], items: list[Item], threads: int
) -> list[Result]:
    settings, lock, stopped = get_config(), threading.Lock(), threading.Event()
    busy: set[int] = set()

    def run(item: Item) -> Result:
        try:
            with lock:
                if stopped.is_set():
                    raise KeyboardInterrupt
                busy.add(threading.get_ident())
            with config_context(**settings):
                return function(item)
        finally:
            with lock:
                busy.discard(threading.get_ident())

    with ThreadPoolExecutor(threads) as pool:
        try:
            futures = [pool.submit(copy_context().run, run, item) for item in items]
            return [future.result() for future in futures]
        finally:
            with lock:
                stopped.set()
                for thread in busy:  # Python itself sends Ctrl-C to the main thread alone
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(
                        ctypes.c_ulong(thread), ctypes.py_object(KeyboardInterrupt)
                    )
