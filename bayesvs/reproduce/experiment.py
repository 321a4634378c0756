"""What a paper's notebook talks to. It knows whether the experiment is still the paper's."""

import contextlib
import hashlib
import io
import json
import os
import re
from collections.abc import Callable, Mapping, MutableMapping
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.display import display

from bayesvs._support.files import write_atomically, write_table
from bayesvs.datasets.dataset import Dataset
from bayesvs.reproduce import replays, scorecard
from bayesvs.reproduce.items import Picture, Table
from bayesvs.reproduce.outline import Outline, differences, outline
from bayesvs.reproduce.parameters import SHARED
from bayesvs.reproduce.reproduction import Reproduction
from bayesvs.reproduce.settings import Settings, record_path
from bayesvs.studies.metrics.sparsevb import recovery
from bayesvs.studies.summary import summarise

#: Names a parameter that makes a variation even at the paper's value. `--vary` sets it.
VARIED_VARIABLE = "BAYESVS_VARIED"


class Experiment(Reproduction):
    """One run of a paper's notebook: the reproduction, or a variation of it.

    While the parameters, settings and estimators are the paper's, tables and figures go to
    `out/figures` and are scored. Once anything differs the run is a *variation*: it says what
    differs, writes to `out/variations/<notebook>/<name>`, and judges nothing.

    Parameters
    ----------
    notebook : str
        Such as "sparsevb/update_order".
    namespace : dict
        The notebook's `globals()`. Its parameters are read, checked and put back: a single value
        as a list where the paper has a list, and a smaller one where the profile saves time.

    Examples
    --------
    >>> from bayesvs.reproduce import Experiment
    >>> n, p, s, signal, noise_std, correlation, slab_rate = 100, 200, 20, 10.0, 1.0, 0.0, 1.0
    >>> methods = ["sparsevb", "sparsevb_lexicographic", "sparsevb_randomized", "sparsevb_default"]
    >>> run = Experiment("sparsevb/update_order", globals())
    >>> run.count(quick=40, paper=200)
    40
    """

    def __init__(self, notebook: str, namespace: MutableMapping[str, Any]) -> None:
        shared = {name: namespace[name] for name in SHARED if name in namespace}
        super().__init__(notebook.partition("/")[0], **shared)
        self.notebook, self._namespace = notebook, namespace
        self._settings, self._paper_studies = self._read_record()
        self._changes: dict[str, Any] = {}  # parameters
        self._edits: dict[int, list[str]] = {}  # by the study of the paper that was edited
        self._studies: dict[int, pd.DataFrame] = {}
        # What this pass through the notebook has made, and the files as they were before it.
        self._made: dict[str, Callable[[], Any]] = {}
        self._before: dict[Path, bytes | None] = {}
        self._review()
        preset = self._settings.preset(self.profile)
        if cheaper := {name: v for name, v in preset.items() if name not in self._changes}:
            print(f"The {self.profile} profile saves time with {_listed(cheaper)}.")

    def study(
        self,
        simulate: Callable[..., Dataset],
        settings: Mapping[str, Mapping[str, Any]],
        methods: Mapping[str, Any],
        measure: Callable[[Any, Dataset], Mapping[str, Any]] = recovery,
        *,
        replicates: int,
    ) -> pd.DataFrame:
        """Run a study, without those of the paper's methods that the parameter `methods` omits."""
        self._review()
        number = self._compare(outline(simulate, settings, methods, measure))
        omitted = set(self._settings.paper.get("methods", [])) - set(
            self._values.get("methods", [])
        )
        chosen = {name: m for name, m in methods.items() if name.rpartition("/")[2] not in omitted}
        results = super().study(
            simulate, settings, chosen or methods, measure, replicates=replicates
        )
        self._studies[number] = results
        self._write_means()
        return results

    def show(self, item: str, *results: Any, **options: Any) -> pd.DataFrame | None:
        """Lay out one of the paper's tables or figures, write it, and check the claims about it.

        The functions named after the item in `bayesvs/reproduce/papers/<paper>/` do the work, and
        get the other arguments.
        """
        if not (lay_out := self._find("items", item)):
            raise ValueError(f"There is no layout for {item!r}. Use `table` or `figure`.")
        made: Table | Picture = lay_out(*results, **options)
        if isinstance(made, Table):
            return self.table(item, **made._asdict())
        check = self._is_scored and self._find("claims", item)
        self.figure(item, **made._asdict(), claims=check(*results, **options) if check else ())
        return None

    def table(self, item: str, *arguments: Any, **options: Any) -> pd.DataFrame:
        """Write a table and return it. See `Reproduction.table`."""
        return self._make(item, partial(super().table, item, *arguments, **options))

    def figure(self, item: str, *arguments: Any, **options: Any) -> None:
        """Write a figure. See `Reproduction.figure`."""
        self._make(item, partial(super().figure, item, *arguments, **options))

    def replay(self, reason: str, item: str, ours: pd.DataFrame, replayed: pd.DataFrame) -> None:
        """Score an explanation of a difference, and draw it beside ours and the published values.

        Parameters
        ----------
        reason : str
            Its name in `data/differences/<paper>.csv`.
        item : str
        ours, replayed : DataFrame
            Summaries, as for `table`, of the experiment as stated and with the one change. Both
            are labelled as the published values are. For a table that `show` lays out, they may
            be the results themselves.
        """
        if "reproduced" not in ours:
            ours, replayed = (self._find("items", item)(each).summary for each in (ours, replayed))
        before, after = (self._scorer(item).values(summary, {}) for summary in (ours, replayed))
        name = f"why_{reason.removeprefix(self.paper + '-').replace('-', '_')}_{item}"
        self.figure(name, **replays.picture(reason, item, before, after)._asdict())
        self._record_replay(reason, item, after[after.value != ""])
        if self._is_scored:
            print(replays.tally(before, after))

    def replay_claims(self, reason: str, item: str, *results: Any) -> None:
        """Check the claims about a figure again, on results made with an explanation's change."""
        if self._is_scored:
            claims = self._find("claims", item)(*results)
            self._record_replay(reason, item, self._judge_claims(item, claims, results[0], ""))

    def _record_replay(self, reason: str, item: str, scores: pd.DataFrame) -> None:
        if self._is_scored:
            self._remember(scorecard.replay_path(self.out, self.paper, reason, item))
            scorecard.write_replay(self.out, self.paper, reason, item, scores)

    def _find(self, module: str, item: str) -> Any:
        return getattr(import_module(f"bayesvs.reproduce.papers.{self.paper}.{module}"), item, None)

    def _read_record(self) -> tuple[Settings, list[Outline]]:
        settings = Settings(self.notebook)
        studies = json.loads(record_path(self.notebook).read_bytes())["studies"]
        return settings, studies.get(self.profile, studies["paper"])

    def _compare(self, ours: Outline) -> int:
        """Note how a study differs from the most similar of the paper's, and return its number."""
        paper = self._paper_studies or [{}]

        def likeness(k: int) -> tuple[int, bool]:
            shared = len(ours.items() & paper[k].items()) + len(ours.keys() & paper[k].keys())
            return 2 * shared - len(paper[k]), k not in self._studies

        number = max(range(len(paper)), key=likeness)
        if number in self._studies:  # the reader has gone back, so the earlier pass stands
            self._made, self._before = {}, {}
        edits = differences(ours, paper[number])
        if self._changes:  # most differences then follow from the parameters
            edits = [edit for edit in edits if re.match("method .* is added", edit)]
        if edits or number in self._edits:
            self._edits[number] = edits or ["an earlier edit may still be in the results"]
            self._review()
        return number

    def _review(self) -> None:
        """Read the parameters again, and move to the folder that this variation calls for."""
        varied = os.environ.get(VARIED_VARIABLE, "").split()
        self._values, changes = self._settings.resolve(self._namespace, self.profile, varied)
        self._namespace.update(self._values)
        self._changes = changes or self._changes  # results made with them may still be about
        edits = list(dict.fromkeys(edit for own in self._edits.values() for edit in own))
        if not (self._changes or edits):
            return
        folder = self.out / "variations" / self.notebook / variation_name(self._changes, edits)
        if folder != self._folder:
            paper = self._settings.paper
            lines = [f"{k} is {v!r}, where the paper has {paper[k]!r}" for k, v in changes.items()]
            self._move(folder, lines + edits)

    def _move(self, folder: Path, what_differs: list[str]) -> None:
        """Take back what this pass has written, and write it again as part of a variation."""
        for path, content in self._before.items():
            if content is None:
                path.unlink(missing_ok=True)
                with contextlib.suppress(OSError):
                    os.removedirs(path.parent)
            else:
                write_atomically(path, content)
        made, self._made, self._before = self._made, {}, {}
        self._folder, self._is_scored = folder, False
        text = "This is a variation of the paper's experiment, so nothing is judged:\n"
        text += "".join(f"  - {line}\n" for line in what_differs)
        self._remember(folder / "variation.txt")
        write_atomically(folder / "variation.txt", text)
        text += f"Its tables and figures go to {folder}"
        display({"text/plain": text}, raw=True, metadata={"bayesvs_variation": str(folder)})
        with contextlib.redirect_stdout(io.StringIO()):
            for item, make in made.items():
                self._make(item, make)

    def _make(self, item: str, make: Callable[[], Any]) -> Any:
        if item in self._made:  # as above
            self._made, self._before = {}, {}
        self._review()
        self._remember(*(self._folder / f"{item}.{kind}" for kind in self.FORMATS))
        if self._is_scored:
            self._remember(*scorecard.paths(self.out, self.paper, item))
        self._made[item] = make
        return make()

    def _remember(self, *paths: Path) -> None:
        for path in paths:
            self._before.setdefault(path, path.read_bytes() if path.is_file() else None)

    def _write_means(self) -> None:
        """Keep the means of all that a variation measured, for the figure across variations."""
        if not self._is_scored:
            results = pd.concat(self._studies.values())
            results = results.drop_duplicates(["setting", "method", "replicate"])
            keys = {
                part.partition("=")[0] for s in results.setting.unique() for part in s.split(";")
            }
            measures = results.select_dtypes("number").dropna(axis=1, how="all").columns
            measures = [name for name in measures if name not in {"replicate", "overhead_s", *keys}]
            self._remember(self._folder / "means.csv")
            write_table(self._folder / "means.csv", summarise(results, measures))


def variation_name(changes: Mapping[str, Any], edits: list[str]) -> str:
    """Return a folder's name, such as "n=70,signal=2" or "edited-1a2b3c"."""

    def text(value: Any) -> str:
        if isinstance(value, list):
            return "+".join(map(text, value))
        return str(value).removesuffix(".0") if isinstance(value, float) else str(value)

    def digest(thing: Any) -> str:
        return hashlib.sha256(repr(thing).encode()).hexdigest()[:6]

    name = ",".join(f"{key}={text(value)}" for key, value in changes.items())
    if not re.fullmatch(r"[\w=,+.-]{0,80}", name, re.ASCII):
        name = f"{','.join(changes)[:70]}-{digest(changes)}"
    return ",".join(filter(None, [name, f"edited-{digest(edits)}" * bool(edits)]))


def _listed(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {value!r}" for name, value in values.items())
