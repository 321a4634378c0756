"""`bayesvs reproduce`: many notebooks, one scorecard; or their variations."""

import os
import tempfile
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from contextvars import Context
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import joblib

from bayesvs._support.checks import check_choice, check_count
from bayesvs._support.threads import map_threads
from bayesvs.reproduce import catalogue, costs, scorecard
from bayesvs.reproduce.execution import execute
from bayesvs.reproduce.experiment import VARIED_VARIABLE, variation_name
from bayesvs.reproduce.gallery import write_gallery
from bayesvs.reproduce.parameters import PROFILES, SHARED, refuse_unknown
from bayesvs.reproduce.reproduction import CAP_VARIABLE
from bayesvs.reproduce.settings import Settings, record_path
from bayesvs.reproduce.vary import draw_across
from bayesvs.studies import workers


class _Job(NamedTuple):
    notebook: catalogue.Notebook
    parameters: dict[str, Any]
    changes: dict[str, Any]  # those that make it a variation


class _Outcome(NamedTuple):
    kind: str  # "done", "skipped" or "failed"
    detail: str
    variation: Path | None


def reproduce(
    names: Sequence[str],
    parameters: Mapping[str, Any],
    scheduler: str | None = None,
    vary: tuple[str, Sequence[Any]] | None = None,
    at_most: int | None = None,
) -> bool:
    """Run the named notebooks, each even if others fail. Return whether none failed.

    With `vary`, a parameter's name and values, each notebook runs once for each value. `at_most`
    caps the replicates of every study.
    """
    cap = "" if at_most is None else str(check_count("--at-most", at_most))
    out = Path(str(parameters["out"])).expanduser().resolve()
    jobs = _plan(catalogue.select(names), {**parameters, "out": str(out)}, vary)
    cores = parameters.get("jobs") or joblib.cpu_count()
    if scheduler:
        with workers.connect(scheduler) as client:
            cores = len(client.nthreads()) or 1
        os.environ[workers.SCHEDULER_VARIABLE] = scheduler  # the kernels inherit it
    is_unchanged = not any(job.changes for job in jobs)
    if (
        parameters["profile"] == "paper"
        and "replicates" not in parameters
        and is_unchanged
        and not cap
    ):
        print(costs.forecast([job.notebook.name for job in jobs], cores))

    out.mkdir(parents=True, exist_ok=True)
    # With few replicates, half of a notebook's time is spent on one core: starting, and drawing.
    is_light = parameters["profile"] != "paper" and "replicates" not in parameters and not scheduler
    with mock.patch.dict(os.environ, {VARIED_VARIABLE: vary[0] if vary else "", CAP_VARIABLE: cap}):
        outcomes = _run_all(jobs, out, cores if is_light else 1)

    print(f"Notebooks: {_tally(Counter(outcome.kind for outcome in outcomes))}")
    finished = list(zip(jobs, outcomes, strict=True))
    if scored := [job.notebook for job, outcome in finished if not outcome.variation]:
        _report_scores(scored, out)
    if vary:
        _report_variations(vary[0], finished, out)
    return all(outcome.kind != "failed" for outcome in outcomes)


def _plan(
    chosen: Sequence[catalogue.Notebook],
    parameters: dict[str, Any],
    vary: tuple[str, Sequence[Any]] | None,
) -> list[_Job]:
    """Check every parameter before anything runs.

    A paper's notebook that has none of the settings given is left out.
    """
    varied = [vary[0]] if vary else []
    known = dict.fromkeys(name for notebook in chosen for name in notebook.parameters)
    refuse_unknown([*parameters, *varied], known, "This choice of notebooks")
    check_choice("profile", parameters["profile"], PROFILES)
    for name, least in {"replicates": 1, "jobs": 1, "seed": 0}.items():
        if name in parameters:
            check_count(name, parameters[name], least)

    jobs, wanted = [], set(varied or parameters) - set(SHARED)
    for notebook in chosen:
        own = {name: value for name, value in parameters.items() if name in notebook.parameters}
        if not _is_papers(notebook):
            jobs += [] if vary else [_Job(notebook, own, {})]
        elif wanted & set(notebook.parameters) or not (wanted or vary):
            defaults = {name: each.default for name, each in notebook.parameters.items()}
            for given in [own | {vary[0]: value} for value in vary[1]] if vary else [own]:
                _, changes = Settings(notebook.name).resolve(
                    defaults | given, parameters["profile"], varied
                )
                jobs.append(_Job(notebook, given, changes))
    if not jobs:
        raise ValueError(f"--vary takes a setting of a paper's notebook, not {varied[0]!r}.")
    return jobs


def _run_all(jobs: Sequence[_Job], out: Path, cores: int) -> list[_Outcome]:
    """Run each paper's notebooks in order, for they share fits. Two papers share the `cores`."""
    folders = list(dict.fromkeys(job.notebook.folder for job in jobs))
    is_shared = cores > 1 and len(folders) > 1 and all(_is_papers(job.notebook) for job in jobs)
    outcomes, started = {}, count(1)

    def run_in_order(chosen: Sequence[str]) -> None:
        for k, job in enumerate(jobs):
            if job.notebook.folder in chosen:
                name = f"{job.notebook.name} {variation_name(job.changes, [])}".strip()
                print(f"[{next(started)}/{len(jobs)}] {name}\n", end="", flush=True)
                start, share = time.perf_counter(), {"jobs": cores // 2} if is_shared else {}
                outcomes[k] = done = _run(job._replace(parameters=job.parameters | share), out)
                result = f"{done.kind} after {time.perf_counter() - start:.0f} s: {done.detail}"
                print(f"  {f'{name} ' * is_shared}{result}\n", end="", flush=True)

    if is_shared:
        # Jupyter keeps its event loop in the context, and each thread needs one of its own.
        map_threads(lambda folder: Context().run(run_in_order, [folder]), folders, 2)
    else:
        run_in_order(folders)
    return [outcomes[k] for k in range(len(jobs))]


def _is_papers(notebook: catalogue.Notebook) -> bool:
    return record_path(notebook.name).is_file()


def _run(job: _Job, out: Path) -> _Outcome:
    """Execute a notebook, and keep it with the reproduction or with its variation."""
    notebook, failure = job.notebook, None
    scores = {item: scorecard.paths(out, notebook.folder, item)[0] for item in notebook.items}
    stamps = {item: _stamp(path) for item, path in scores.items()}
    with tempfile.TemporaryDirectory(prefix=".running-", dir=out) as scratch:
        executed = Path(scratch, notebook.path.name)
        try:
            execute(notebook.path, executed, job.parameters)
        except Exception as error:  # a cell raised, or the kernel died
            failure = error
        finally:
            variation = _variation(job, executed, out)
            target = (variation or out / "notebooks" / notebook.folder) / executed.name
            target.parent.mkdir(parents=True, exist_ok=True)
            for path in Path(scratch).glob("[!.]*"):
                path.replace(target.with_name(path.name))

    if failure is None:
        if variation:
            return _Outcome("done", f"a variation, in {variation}", variation)
        given = (name for name in ("profile", "replicates", "seed") if name in job.parameters)
        options = [f"--{name} {job.parameters[name]}" for name in given]
        options += [f"--at-most {cap}"] if (cap := os.environ[CAP_VARIABLE]) else []
        costs.record(target, notebook.name, " ".join([notebook.name, *options]), out)
        return _Outcome("done", ", ".join(notebook.items) or str(target), None)
    kind = getattr(failure, "ename", type(failure).__name__)
    message, lacks_data = getattr(failure, "evalue", failure), kind == "DataUnavailableError"
    for item, path in scores.items():
        if not variation and _stamp(path) == stamps[item]:
            why = "lacks its data" if lacks_data else "did not get this far"
            scorecard.withdraw_scores(out, notebook.folder, item, f"{notebook.name} {why}")
    if lacks_data:
        return _Outcome("skipped", str(message), variation)
    return _Outcome("failed", f"{kind}: {message} (see {target})", variation)


def _stamp(path: Path) -> int | None:
    return path.stat().st_mtime_ns if path.exists() else None


def _variation(job: _Job, executed: Path, out: Path) -> Path | None:
    """Return the folder of a variation; only the notebook itself knows of an edited cell."""
    if executed.exists() and (folders := costs.notes(executed, "bayesvs_variation")):
        return Path(folders[-1])
    name = variation_name(job.changes, [])
    return out / "variations" / job.notebook.name / name if job.changes else None


def _report_scores(notebooks: Sequence[catalogue.Notebook], out: Path) -> None:
    card = scorecard.write_scorecard(out)
    write_gallery(out, card)
    made = {(notebook.folder, item) for notebook in notebooks for item in notebook.items}
    card = card[[key in made for key in zip(card.paper, card["item"], strict=True)]]
    if not card.empty:
        print(f"Verdicts: {_tally(Counter(card.verdict))}")
    print(f"Tables, figures and the scorecard are in {out / 'figures'}")


def _report_variations(name: str, finished: Sequence[tuple[_Job, _Outcome]], out: Path) -> None:
    for notebook in dict.fromkeys(job.notebook.name for job, _ in finished):
        done = [(j, o) for j, o in finished if j.notebook.name == notebook and o.kind == "done"]
        if runs := {o.variation: j.parameters[name] for j, o in done if o.variation}:
            others = {key: value for key, value in done[0][0].changes.items() if key != name}
            stem = f"across_{name},{variation_name(others, [])}".rstrip(",")
            target = out / "variations" / notebook / stem
            if draw_across(name, runs, target):
                print(f"The figure across {name} is {target}.png")
            else:
                print(f"{notebook} has no means to draw across {name}: compare its folders.")


def _tally(counts: Counter[str]) -> str:
    return ", ".join(f"{number} {name}" for name, number in counts.most_common())
