"""`bayesvs reproduce`: many notebooks, one scorecard."""

import os
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import joblib

from bayesvs._support.checks import check_choice, check_count
from bayesvs.reproduce import catalogue, costs, scorecard
from bayesvs.reproduce.execution import execute
from bayesvs.reproduce.gallery import write_gallery
from bayesvs.reproduce.parameters import PROFILES, refuse_unknown
from bayesvs.studies import workers


def reproduce(
    names: Sequence[str], parameters: Mapping[str, Any], scheduler: str | None = None
) -> bool:
    """Run the named notebooks, each even if others fail. Return whether none failed."""
    chosen = catalogue.select(names)
    _check(parameters, chosen)
    cores = parameters.get("jobs") or joblib.cpu_count()
    if scheduler:
        with workers.connect(scheduler) as client:
            cores = len(client.nthreads()) or 1
        os.environ[workers.SCHEDULER_VARIABLE] = scheduler  # the kernels inherit it
    if parameters["profile"] == "paper" and "replicates" not in parameters:
        print(costs.forecast([notebook.name for notebook in chosen], cores))
    out = Path(str(parameters["out"])).expanduser().resolve()
    scorecard.write_scorecard(out)  # finds an unusable folder before any work is done

    outcomes: Counter[str] = Counter()
    for number, notebook in enumerate(chosen, 1):
        print(f"[{number}/{len(chosen)}] {notebook.name}", flush=True)
        start = time.perf_counter()
        outcome, detail = _run(notebook, {**parameters, "out": str(out)}, out)
        outcomes[outcome] += 1
        print(f"  {outcome} after {time.perf_counter() - start:.0f} s: {detail}", flush=True)

    card = scorecard.write_scorecard(out)
    write_gallery(out, card)
    made = {(notebook.folder, item) for notebook in chosen for item in notebook.items}
    card = card[[key in made for key in zip(card.paper, card["item"], strict=True)]]
    print(f"Notebooks: {_tally(outcomes)}")
    if not card.empty:
        print(f"Verdicts: {_tally(Counter(card.verdict))}")
    print(f"Tables, figures and the scorecard are in {out / 'figures'}")
    return not outcomes["failed"]


def _check(parameters: Mapping[str, Any], chosen: Sequence[catalogue.Notebook]) -> None:
    known = dict.fromkeys(name for notebook in chosen for name in notebook.parameters)
    refuse_unknown(parameters, known, "This choice of notebooks")
    check_choice("profile", parameters["profile"], PROFILES)
    for name, least in {"replicates": 1, "jobs": 1, "seed": 0}.items():
        if name in parameters:
            check_count(name, parameters[name], least)


def _run(notebook: catalogue.Notebook, parameters: Mapping[str, Any], out: Path) -> tuple[str, str]:
    """Return "done", "skipped" or "failed", and what to tell the user."""

    def withdraw(reason: str) -> None:
        for item in notebook.items:
            scorecard.withdraw_scores(out, notebook.folder, item, reason)

    withdraw(f"{notebook.name} did not get this far")
    target = out / "notebooks" / f"{notebook.name}.ipynb"
    try:
        execute(
            notebook.path, target, {k: v for k, v in parameters.items() if k in notebook.parameters}
        )
    except Exception as error:  # a cell raised, or the kernel died
        kind, message = (
            getattr(error, "ename", type(error).__name__),
            getattr(error, "evalue", error),
        )
        if kind == "DataUnavailableError":
            withdraw(f"{notebook.name} lacks its data")
            return "skipped", str(message)
        return "failed", f"{kind}: {message} (see {target})"
    options = [
        f"--{k} {parameters[k]}" for k in ("profile", "replicates", "seed") if k in parameters
    ]
    costs.record(target, notebook.name, " ".join([notebook.name, *options]), out)
    return "done", ", ".join(notebook.items) or str(target)


def _tally(counts: Counter[str]) -> str:
    return ", ".join(f"{count} {name}" for name, count in counts.most_common())
