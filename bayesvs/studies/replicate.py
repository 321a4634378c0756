"""One replicate of one setting: the unit of work that a worker receives."""

import inspect
import threading
import time
import warnings
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import ThreadpoolController

from bayesvs._support.threads import one_thread
from bayesvs.datasets.dataset import Dataset
from bayesvs.studies.store import Row, plain

# Thread limits, warning filters and the CPU clock belong to the process, not to a worker's thread.
_ONE_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class Replicate:
    """Draw one data set, and fit and measure some methods on it."""

    simulate: Callable[..., Dataset]
    setting: str
    arguments: Mapping[str, Any]
    methods: Mapping[str, Any]
    measure: Callable[[Any, Dataset], Mapping[str, Any]]
    seed: int
    number: int

    def __call__(self) -> list[Row]:
        """Return a row for each method."""
        entropy = [self.seed, zlib.crc32(self.setting.encode()), self.number]
        data_seed, fit_seed = np.random.SeedSequence(entropy).spawn(2)
        offered = {"random_state": np.random.default_rng(data_seed), "replicate": self.number}
        accepted = inspect.signature(self.simulate).parameters
        with _ONE_AT_A_TIME, one_thread(), _thread_pools().limit(limits=1):
            start = time.process_time()
            given = {name: value for name, value in offered.items() if name in accepted}
            data = self.simulate(**given | dict(self.arguments))
            random_state = int(fit_seed.generate_state(1)[0] >> 1)
            rows = [self._row(name, data, random_state) for name in self.methods]
            overhead = time.process_time() - start - sum(row.get("runtime_s", 0) for row in rows)
        return [row | {"overhead_s": overhead / len(rows)} for row in rows]

    def divided(self, count: int) -> list[Self]:
        """Share the methods among up to this many tasks, each of which draws the same data."""
        methods = list(self.methods.items())
        shares = [methods[k::count] for k in range(count)]
        return [replace(self, methods=dict(share)) for share in shares if share]

    def _row(self, method: str, data: Dataset, random_state: int) -> Row:
        row = {"setting": self.setting, "method": method, "replicate": self.number}
        estimator = _configure(self.methods[method], data, random_state)
        with warnings.catch_warnings(record=True, action="always") as caught:
            start = time.process_time()
            try:
                estimator.fit(data.X, data.y)
            except Exception as error:  # counted and shown; the study goes on
                return row | {"converged": False, "error": f"{type(error).__name__}: {error}"}
            row["runtime_s"] = time.process_time() - start
        warned = any(issubclass(warning.category, ConvergenceWarning) for warning in caught)
        row |= {"converged": getattr(estimator, "converged_", not warned), "error": ""}
        row["warning"] = " ".join(dict.fromkeys(str(warning.message) for warning in caught))
        return plain(row | dict(self.measure(estimator, data)))


def _configure(method: Any, data: Dataset, random_state: int) -> Any:
    """Return a fresh estimator, with the seed and the groups filled in where it left them open."""
    estimator = clone(method if hasattr(method, "fit") else method(data))
    offered = {"random_state": random_state, "groups": data.groups}
    for name, value in estimator.get_params().items():
        if value is None and (argument := name.rpartition("__")[2]) in offered:
            estimator.set_params(**{name: offered[argument]})
    return estimator


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
