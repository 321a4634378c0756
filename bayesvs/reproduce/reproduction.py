"""What any notebook talks to: its profile, its studies, and the items that it makes."""

import io
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

from bayesvs._support.checks import check_choice, check_count
from bayesvs._support.files import write_atomically, write_table
from bayesvs.datasets.dataset import Dataset
from bayesvs.plots.style import literal, setting_label, use_style
from bayesvs.plots.table_text import as_latex, as_markdown
from bayesvs.plots.tables import draw_table
from bayesvs.reproduce import comparison, costs, scorecard
from bayesvs.reproduce.parameters import PROFILES, refuse_unknown_injected
from bayesvs.reproduce.published import item_name, unconverged_cause
from bayesvs.reproduce.scores import Claim, Scorer
from bayesvs.studies.metrics.sparsevb import recovery
from bayesvs.studies.study import run_study

Value = TypeVar("Value")
#: If set, no study has more replicates than this. `--at-most` sets it.
CAP_VARIABLE = "BAYESVS_AT_MOST"


class Reproduction:
    """One run of one notebook. Creating it checks the parameters and applies the plot style.

    Parameters
    ----------
    paper : str
        The folder under `out/figures` that receives the items.
    profile : {"smoke", "quick", "paper"}
    replicates : int, optional
        Overrides the profile's count in every replicated study.
    seed : int
    jobs : int, optional
        Worker processes. By default one for each core, or none at the smoke profile.
    out : path

    Examples
    --------
    >>> from bayesvs.reproduce import Reproduction
    >>> Reproduction("mine", profile="quick").count(quick=5, paper=100)
    5
    """

    FORMATS = ("csv", "png", "pdf", "md", "tex")

    def __init__(
        self,
        paper: str,
        profile: str = "quick",
        replicates: int | None = None,
        seed: int = 0,
        jobs: int | None = None,
        out: str | Path = "results",
    ) -> None:
        refuse_unknown_injected()
        self.paper, self.out = paper, Path(str(out)).expanduser().resolve()
        self.profile = check_choice("profile", profile, PROFILES)
        self.replicates = None if replicates is None else check_count("replicates", replicates)
        self.seed = check_count("seed", seed, low=0)
        self.jobs = self.pick(1, None) if jobs is None else check_count("jobs", jobs)
        self._paper_counts: dict[int, int] = {}
        self._folder, self._is_scored = self.out / "figures" / paper, True
        use_style()

    def __fingerprint__(self) -> tuple[Any, ...]:
        """Return all that a study's function can learn from this object, for the key of a fit."""
        return self.profile, self.seed

    def pick(self, smoke: Value, quick: Value, paper: Value | None = None) -> Value:
        """Return the value for this profile; `paper` defaults to `quick`."""
        return {"smoke": smoke, "quick": quick, "paper": quick if paper is None else paper}[
            self.profile
        ]

    def count(self, quick: int, paper: int, smoke: int = 2) -> int:
        """Return the number of replicates: the parameter if it was given, or the profile's."""
        count = self.replicates or self.pick(smoke, quick, paper)
        count = min(count, int(os.environ.get(CAP_VARIABLE) or count))
        self._paper_counts[count] = paper  # for projecting the cost of the studies that use it
        return count

    def study(
        self,
        simulate: Callable[..., Dataset],
        settings: Mapping[str, Mapping[str, Any]],
        methods: Mapping[str, Any],
        measure: Callable[[Any, Dataset], Mapping[str, Any]] = recovery,
        *,
        replicates: int,
    ) -> pd.DataFrame:
        """Call `run_study` with this run's seed, workers and store, and report troubled fits."""
        options: dict[str, Any] = {
            "seed": self.seed,
            "jobs": self.jobs,
            "store": self.out / "studies" / self.paper,
        }
        results = run_study(simulate, settings, methods, measure, replicates=replicates, **options)
        failed = results.error != ""
        if self.profile == "smoke" and failed.any():  # this profile exists to find broken code
            raise RuntimeError(f"A fit failed: {results.error[failed].iloc[0]}")
        for trouble, fits in {
            "failed": failed,
            "did not converge": ~results.converged & ~failed,
        }.items():
            for method, count in results.method[fits].value_counts(sort=False).items():
                total = len(settings) * replicates
                causes = self._causes([str(method)]) if trouble != "failed" else []
                name = ", ".join(map(setting_label, str(method).split("/")))
                print(f"{name}: {count} of {total} fits {trouble}.", *causes)
        seconds = results.filter(["runtime_s", "overhead_s"]).sum().sum()
        costs.report(seconds, replicates, self._paper_counts.get(replicates, replicates))
        return results

    def table(
        self,
        item: str,
        summary: pd.DataFrame,
        title: str,
        *,
        across: str = "setting",
        among: str = "method",
        stand_in: Mapping[str, str] | None = None,
        headings: Mapping[str, str] | None = None,
    ) -> pd.DataFrame:
        """Score a table, write it as CSV, Markdown, LaTeX and PNG, and return it for display.

        Parameters
        ----------
        item : str
            Such as "table_1". A table that the paper does not have is written, but not scored.
        summary : DataFrame
            As `summarise` returns it. Only `method`, `setting`, `metric` and `reproduced` are
            required; the first three are spelt as in `data/values.csv`. A column
            `paper_replicates` marks rows whose published count is not the item's.
        title : str
        across : {"setting", "metric", "method"}, or a key of the settings
            What the columns show.
        among : str
            Likewise, what competes for the mark of the best value.
        stand_in : mapping, optional
            For a text that occurs in settings, what stood in there for the paper's data.
        headings : mapping, optional
            For values of `across` that never occur in one row, the column that they share.
        """
        scores = self._scorer(item).values(summary, stand_in or {})
        self._record(item, scores[scores.value != ""])
        counts = sorted({int(scores.replicates.min()), int(scores.replicates.max())})
        notes = [f"Profile {self.profile}; replicates: {' to '.join(map(str, counts))}."]
        if stand_in:
            notes.append(f"Stand-in data: {'; '.join(dict.fromkeys(stand_in.values()))}.")
        notes += [f"† {cause}" for cause in self._causes(scores.method[scores.unconverged > 0])]
        if not self._is_scored:
            notes.append(
                f"A variation ({self._folder.name}): the paper's values are for reference."
            )
        table = comparison.lay_out(scores, _caption(item, title), notes, across, among, headings)
        data = scores.drop(columns=["paper", "item", "tolerance"]).rename(
            columns=_PUBLISHED_COLUMNS
        )
        write_figure(self._folder / item, draw_table(table), data, pdf=False)
        write_atomically(self._folder / f"{item}.md", as_markdown(table))
        write_atomically(self._folder / f"{item}.tex", as_latex(table))
        return comparison.ShownTable.of(table)

    def figure(
        self,
        item: str,
        figure: Figure,
        data: pd.DataFrame,
        title: str,
        *,
        claims: Sequence[Claim] = (),
        summary: pd.DataFrame | None = None,
        stand_in: str = "",
    ) -> None:
        """Write a figure and the numbers behind it, and score what the paper says of it.

        Parameters
        ----------
        item, title : str
        figure : Figure
        data : DataFrame
            Written as CSV, without its index.
        claims : sequence of (holds, evidence)
            One for each of the item's rows in `data/claims.csv`, in that order.
        summary : DataFrame, optional
            Our values, as for `table`, where the numbers behind the figure are published.
        stand_in : str
            What stood in for the paper's data, if anything.
        """
        if self._is_scored:
            scores = self._judge_claims(item, claims, data, stand_in)
            if summary is not None:
                values = self._scorer(item).values(summary, {"": stand_in} if stand_in else {})
                scores = pd.concat([scores, values[values.value != ""]])
            self._record(item, scores)
        remark = f"\nStand-in data: {stand_in}" if stand_in else ""
        remark += f" (variation {self._folder.name})" * (not self._is_scored)
        figure.suptitle(literal(_caption(item, title) + remark), fontsize=11, wrap=True)
        write_figure(self._folder / item, figure, data)

    def _causes(self, methods: Iterable[str]) -> list[str]:
        """Say why these methods have unconverged fits, which is known of the paper's experiment."""
        known = (unconverged_cause(self.paper, method) for method in dict.fromkeys(methods))
        return [cause for cause in dict.fromkeys(known) if cause and self._is_scored]

    def _judge_claims(
        self, item: str, claims: Sequence[Claim], data: pd.DataFrame, stand_in: str
    ) -> pd.DataFrame:
        replicates = data.replicate.nunique() if "replicate" in data else 1
        scores = self._scorer(item).claims(claims, replicates, stand_in)
        for claim in scores.itertuples():
            print(f"Claim: {claim.value}\n  {claim.verdict}: {claim.reproduced}")
        return scores

    def _scorer(self, item: str) -> Scorer:
        withheld = ("inconclusive", "smoke profile") if self.profile == "smoke" else None
        return Scorer(self.paper, item, withheld if self._is_scored else ("", ""))

    def _record(self, item: str, scores: pd.DataFrame) -> None:
        if self._is_scored and not scores.empty:
            scorecard.write_scores(self.out, self.paper, item, scores)
            scorecard.write_scorecard(self.out)


_PUBLISHED_COLUMNS = {"value": "published", "spread": "published_spread"}
_MOST_PIXELS = 1800


def write_figure(stem: Path, figure: Figure, data: pd.DataFrame, pdf: bool = True) -> None:
    """Write a figure as PNG, and as PDF if asked, beside the numbers behind it."""
    drawn, picture, vectors = io.BytesIO(), io.BytesIO(), io.BytesIO()
    dpi = min(130, int(_MOST_PIXELS / max(figure.get_size_inches())))
    figure.savefig(drawn, format="png", dpi=dpi, pil_kwargs={"compress_level": 0})
    figure.set_layout_engine("none")  # it is worked out now, and that is most of a drawing's cost
    # A palette of 256 colours takes a third of the space.
    Image.open(drawn).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(
        picture, "png"
    )
    write_atomically(Path(f"{stem}.png"), picture.getvalue())
    if pdf:
        figure.savefig(vectors, format="pdf", metadata={"CreationDate": None})
        write_atomically(Path(f"{stem}.pdf"), vectors.getvalue())
    write_table(Path(f"{stem}.csv"), data)


def _caption(item: str, title: str) -> str:
    return f"{item_name(item)}. {title}" if item.startswith(("table_", "figure_")) else title
