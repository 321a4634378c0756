"""Where replicates run: in local processes, or on a dask.distributed cluster."""

import os
import sys
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import cloudpickle
import joblib
import psutil

from bayesvs.studies.fingerprint import Name, code_fingerprint, imported_names
from bayesvs.studies.replicate import Replicate
from bayesvs.studies.store import Row

#: The scheduler of every study that names none. `bayesvs reproduce --scheduler` sets it.
SCHEDULER_VARIABLE = "BAYESVS_SCHEDULER"
_CONNECT_SECONDS = 5
_WATCH_SECONDS = 1.0  # between two looks at the parent process, or at a cluster's workers


@dataclass(frozen=True)
class _Code:
    """The code that a study's workers import, and its fingerprint where the study was started."""

    names: tuple[Name, ...]
    expected: str
    study: str  # so that a worker checks once in each study

    @classmethod
    def of(cls, tasks: Sequence[Replicate]) -> "_Code":
        sent = tuple(f"{name}." for name in cloudpickle.list_registry_pickle_by_value())
        reached = imported_names(Replicate, *_shared_parts(tasks).values())
        names = tuple(name for name in reached if not f"{name[0]}.".startswith(sent))
        return cls(names, code_fingerprint(names), uuid.uuid4().hex)


@cache
def _check(code: _Code) -> None:
    """Refuse to work with other code, whose results would be stored under the study's keys."""
    with suppress(ImportError):
        if code_fingerprint(code.names) == code.expected:
            return
    packages = " or ".join(sorted({module.partition(".")[0] for module, _ in code.names}))
    raise RuntimeError(
        f"A worker has another version of {packages} than the process that started the study. "
        "If the code was edited meanwhile, restart Python or the notebook's kernel. On a cluster, "
        "install the same code and the same Python everywhere, and restart the workers."
    )


def _run_checked(task: Replicate, code: _Code) -> list[Row]:
    _check(code)
    return task()


def _parts(task: Replicate) -> list[Any]:
    return [task.simulate, task.arguments, task.measure, *task.methods.values()]


def _shared_parts(tasks: Sequence[Replicate]) -> dict[int, Any]:
    return {id(part): part for task in tasks for part in _parts(task)}


def run_locally(tasks: Sequence[Replicate], jobs: int) -> Iterator[list[Row]]:
    """Yield the tasks' results as they finish."""
    if jobs == 1 or len(tasks) <= 1:
        return (task() for task in tasks)
    code = _Code.of(tasks)
    workers = joblib.Parallel(
        jobs,
        batch_size=1,
        return_as="generator_unordered",
        initializer=_end_with_parent,
        initargs=(os.getpid(), _last_edit()),  # joblib keeps its workers while these are the same
    )
    return workers(joblib.delayed(_run_checked)(task, code) for task in tasks)


def _last_edit() -> float:
    """Return when a loaded module was last saved, leaving out those of installed packages."""
    scopes = (getattr(module, "__dict__", {}) for module in sys.modules.copy().values())
    names = {str(scope.get("__file__")) for scope in scopes}
    files = [Path(name) for name in names if "site-packages" not in name]
    return max((file.stat().st_mtime for file in files if file.is_file()), default=0.0)


def _end_with_parent(pid: int, _: float) -> None:
    """Watch the parent, since a killed one cannot dismiss its workers."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(pid)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_WATCH_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def run_on_cluster(tasks: Sequence[Replicate], scheduler: str) -> Iterator[list[Row]]:
    """Yield the tasks' results as they finish. The scheduler reassigns those of a lost worker."""
    if not tasks:
        return
    with connect(scheduler) as client, _reporting_no_workers(client, scheduler):
        from distributed import as_completed

        code = _send_once(client, _Code.of(tasks))
        sent = {key: _send_once(client, part) for key, part in _shared_parts(tasks).items()}
        futures = [
            client.submit(_assembler(task), code, *(sent[id(p)] for p in _parts(task)), pure=False)
            for task in tasks
        ]
        for future in as_completed(futures, loop=client.loop):
            yield future.result()
            future.release()


def _send_once(client: Any, part: Any) -> Any:
    """Return a future of the part.

    It is a task, not scattered data, so that it needs no worker yet and outlasts the loss of all.
    It stays pickled, so that each replicate gets a copy that no other has changed.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(bytes, cloudpickle.dumps(part), pure=False)


def _assembler(task: Replicate) -> Callable[..., list[Row]]:
    """Return a small function that runs the task when it is given the task's parts."""
    names, labels = list(task.methods), (task.setting, task.seed, task.number)

    def replicate(*parts: bytes) -> list[Row]:
        code, simulate, arguments, measure, *methods = map(cloudpickle.loads, parts)
        setting, seed, number = labels
        named = dict(zip(names, methods, strict=True))
        whole = Replicate(simulate, setting, arguments, named, measure, seed, number)
        return _run_checked(whole, code)

    return replicate


@contextmanager
def _reporting_no_workers(client: Any, scheduler: str) -> Iterator[None]:
    """Say so whenever the cluster comes to have no workers."""
    finished = threading.Event()

    def watch() -> None:
        had_workers = True
        with suppress(Exception):  # the study itself reports a lost scheduler
            while not finished.is_set():
                has_workers = bool(client.nthreads())
                if had_workers and not has_workers:
                    print(f"Waiting for a worker to join {scheduler}", file=sys.stderr, flush=True)
                had_workers = has_workers
                finished.wait(_WATCH_SECONDS)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        finished.set()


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
