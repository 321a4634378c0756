"""Replicated studies: seeded, parallel and resumable."""

import contextlib
import inspect
import os
import warnings
from collections.abc import Callable, Mapping
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any

import joblib
import pandas as pd
from sklearn.base import clone

from bayesvs._support.checks import check_count
from bayesvs._support.progress import progress
from bayesvs.datasets.dataset import Dataset
from bayesvs.studies.fingerprint import fingerprint
from bayesvs.studies.metrics.sparsevb import recovery
from bayesvs.studies.replicate import Replicate
from bayesvs.studies.store import Row, read_row, write_row
from bayesvs.studies.workers import SCHEDULER_VARIABLE, run_locally, run_on_cluster

_TASKS_PER_WORKER = 4  # with fewer, the methods are shared out too, so that no worker is idle


def run_study(
    simulate: Callable[..., Dataset],
    settings: Mapping[str, Mapping[str, Any]],
    methods: Mapping[str, Any],
    measure: Callable[[Any, Dataset], Mapping[str, Any]] = recovery,
    *,
    replicates: int,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    store: str | Path | None = None,
    verbose: bool = True,
) -> pd.DataFrame:
    """Fit every method to every replicate of every setting.

    The data of a replicate depend only on `seed`, the setting and the replicate's number: not on
    the number of replicates, the methods or the workers.

    Parameters
    ----------
    simulate : callable
        Returns a `Dataset` for a setting's arguments. It is also passed `random_state` (a
        Generator) and `replicate` (0, 1, ...) if it has those parameters.
    settings : mapping from label to keyword arguments
        A label such as "n=100;design=iid" also gives the result the columns `n` and `design`.
    methods : mapping from name to estimator
        Or to a function that makes an unfitted estimator from the `Dataset`. Where `random_state`
        and `groups` are None, they are filled in.
    measure : callable
        Returns a dictionary of numbers or arrays for a fitted estimator and its `Dataset`.
    replicates, seed : int
    jobs : int, optional
        Worker processes, each with one BLAS thread. By default, one for each core.
    scheduler : str, optional
        The address of a dask.distributed scheduler, whose workers then replace the local ones.
    store : path, optional
        A folder that keeps each finished fit, under a key made of its arguments and its code.
    verbose : bool
        Show a progress bar.

    Returns
    -------
    DataFrame
        A row for each setting, method and replicate, with the measures, `runtime_s` (the fit's CPU
        time), `overhead_s` (that of measuring, and its share of simulating), `converged`,
        `warning` and `error`. A fit that raised keeps its row, without measures, and is tried
        again by the next run.

    Examples
    --------
    >>> from bayesvs import SparseVB
    >>> from bayesvs.datasets import make_sparse_regression
    >>> from bayesvs.studies import run_study, scenarios
    >>> settings = scenarios("n", [50, 100], n=[50, 100], p=8, s=2)
    >>> study = make_sparse_regression, settings, {"sparsevb": SparseVB()}
    >>> results = run_study(*study, replicates=3, jobs=1)
    >>> results.groupby("n").tpr.mean().tolist()
    [1.0, 1.0]
    """
    numbers = range(check_count("replicates", replicates))
    seed = check_count("seed", seed, low=0)
    jobs = joblib.cpu_count() if jobs is None else check_count("jobs", jobs)
    for name, labelled in {"settings": settings, "methods": methods}.items():
        if not (
            isinstance(labelled, Mapping) and labelled and all(isinstance(k, str) for k in labelled)
        ):
            raise ValueError(f"{name} must be a dictionary with one or more text labels as keys.")

    folders = (
        {} if store is None else _folders(Path(store), settings, methods, simulate, measure, seed)
    )
    rows: dict[tuple[str, str, int], Row | None] = {
        (setting, method, r): read_row(folders[setting, method] / f"{r}.json") if folders else None
        for setting, method, r in product(settings, methods, numbers)
    }
    tasks = [
        Replicate(simulate, setting, settings[setting], missing, measure, seed, r)
        for r, setting in product(numbers, settings)
        if (missing := {name: m for name, m in methods.items() if rows[setting, name, r] is None})
    ]
    if len(tasks) < _TASKS_PER_WORKER * jobs:
        tasks = [part for task in tasks for part in task.divided(jobs)]
    scheduler = scheduler or os.environ.get(SCHEDULER_VARIABLE)
    finished = run_on_cluster(tasks, scheduler) if scheduler else run_locally(tasks, jobs)
    for batch in progress(finished, "tasks", verbose and bool(tasks), total=len(tasks)):
        for row in batch:
            rows[row["setting"], row["method"], row["replicate"]] = row
            if folders and not row["error"]:
                write_row(folders[row["setting"], row["method"]] / f"{row['replicate']}.json", row)

    results = _with_setting_columns(pd.DataFrame(list(rows.values())))
    if errors := results.error[results.error != ""].tolist():
        warnings.warn(f"{len(errors)} fits failed. The first: {errors[0]}", stacklevel=2)
    return results


def _folders(
    store: Path,
    settings: Mapping[str, Any],
    methods: Mapping[str, Any],
    simulate: Any,
    *shared: Any,
) -> dict[tuple[str, str], Path]:
    """Return the folder of each setting and method, named after all that determines its results."""
    libraries = [version(name) for name in ("numpy", "scipy", "numba", "scikit-learn")]
    common = fingerprint(Replicate, libraries, simulate, *shared)
    # An argument at its default makes the same data as one that is left out.
    defaults = {name: p.default for name, p in inspect.signature(simulate).parameters.items()}
    setting_keys = {
        label: fingerprint(label, sorted({**defaults, **arguments}.items()))
        for label, arguments in settings.items()
    }
    method_keys = {
        name: fingerprint(name, clone(method) if hasattr(method, "fit") else method)
        for name, method in methods.items()
    }
    return {
        (setting, method): store / fingerprint(common, setting_keys[setting], method_keys[method])
        for setting, method in product(settings, methods)
    }


def _with_setting_columns(results: pd.DataFrame) -> pd.DataFrame:
    """Add a column for each key in labels of the form "key=value;key=value"."""
    pairs = [[p.partition("=") for p in label.split(";")] for label in results.setting]
    parsed = pd.DataFrame([{key: value for key, sign, value in row if sign} for row in pairs])
    for name in parsed:
        with contextlib.suppress(ValueError):
            parsed[name] = pd.to_numeric(parsed[name])
    return results.join(parsed.drop(columns=results.columns, errors="ignore"))
