"""Where replicates run: in local processes, or on a dask.distributed cluster."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import joblib

from bayesvs._support.source import PACKAGE

Result = TypeVar("Result")
#: The scheduler of every study that names none. `bayesvs reproduce --scheduler` sets it.
SCHEDULER_VARIABLE = "BAYESVS_SCHEDULER"
_CONNECT_SECONDS = 5


def run_locally(tasks: Sequence[Callable[[], Result]], jobs: int) -> Iterator[Result]:
    """Yield the tasks' results as they finish."""
    workers = joblib.Parallel(
        jobs if len(tasks) > 1 else 1, batch_size=1, return_as="generator_unordered"
    )
    return workers(joblib.delayed(task)() for task in tasks)


def run_on_cluster(tasks: Sequence[Callable[[], Result]], scheduler: str) -> Iterator[Result]:
    """Yield the tasks' results as they finish. The scheduler reassigns those of a lost worker."""
    if not tasks:
        return
    with connect(scheduler) as client:
        from distributed import as_completed

        if not client.nthreads():
            print(f"Waiting for a worker to join {scheduler}", flush=True)
        futures = [client.submit(_run_checked, task, _release(), pure=False) for task in tasks]
        for future in as_completed(futures, loop=client.loop):
            yield future.result()
            future.release()


@contextmanager
def connect(scheduler: str) -> Iterator[Any]:
    """Yield a client of the scheduler, or say within seconds why there is none."""
    try:
        from distributed import Client
    except ImportError:
        raise ValueError('A scheduler needs the cluster extra: pip install ".[cluster]".') from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"Cannot reach a dask scheduler at {scheduler} ({error}). Start one with "
            "`dask scheduler`, and give the address that it prints."
        ) from None
    with client:
        yield client


def _run_checked(task: Callable[[], Result], release: str) -> Result:
    if release != _release():  # its results would be stored as if our code had made them
        raise RuntimeError("A worker has another version of bayesvs. Install the same everywhere.")
    return task()


@cache
def _release() -> str:
    texts = (path.read_text(encoding="utf-8") for path in sorted(PACKAGE.rglob("*.py")))
    return hashlib.sha256("".join(texts).encode()).hexdigest()
