"""`figures/README.md`: the items made so far, by paper, with their verdicts and their origin."""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

from bayesvs import __version__
from bayesvs._support.files import (
    DATA,
    markdown_table,
    read_own_table,
    read_text_table,
    write_atomically,
)
from bayesvs.plots.style import use_style
from bayesvs.reproduce import evidence, published, replays
from bayesvs.reproduce.reproduction import write_figure
from bayesvs.reproduce.timing import machine

_INTRODUCTION = """# Reproduced tables and figures

Made by bayesvs {version} on {machine}.

[scorecard.csv](scorecard.csv) sets every published value and claim beside ours. An agreement is
*informative* if a wrong method would probably have missed it. A difference is *explained* if its
cause, run as an experiment, gives the published value. Run times, stand-in data and runs with too
few replicates are not judged.
"""


def write_gallery(out: Path, card: pd.DataFrame) -> None:
    """Write the gallery of the items under `out/figures`, given their scorecard."""
    runs = read_own_table(out / "costs.csv", ["notebook", "arguments"])
    papers = read_text_table(DATA / "papers.csv").set_index("paper")
    counts = evidence.counts(card).reindex(papers.index)
    counts.loc["all"] = counts.sum()
    lines = [_INTRODUCTION.format(version=__version__, machine=machine())]
    lines += [markdown_table(counts.rename_axis("Paper"))]
    for paper, about in papers.iterrows():
        folder, scores = out / "figures" / paper, card[card.paper == paper]
        if not (drawn := {path.stem for path in folder.glob("[!.]*.png")} - {"agreement"}):
            continue
        link = f"[*{about.title}*](https://arxiv.org/abs/{about.arxiv})"
        lines += ["", f"## {paper}", "", f"{about.authors}: {link}."]
        if runs is not None:
            own = runs.arguments[runs.notebook.str.startswith(f"{paper}/")]
            lines += ["", "```sh", *(f"bayesvs reproduce {run}" for run in own), "```"]
        if _draw_agreement(folder, scores):
            lines += ["", f"![Ours against the published values]({paper}/agreement.png)"]
        printed = sorted(drawn.intersection(published.items().loc[paper].index), key=_place)
        for item in [*printed, *sorted(drawn.difference(printed))]:
            name = "Not in the paper: " * (item not in printed) + published.item_name(item)
            lines += ["", f"### {name}", "", *_entry(folder, item, scores[scores["item"] == item])]
    write_atomically(out / "figures" / "README.md", "\n".join(lines) + "\n")


def _draw_agreement(folder: Path, scores: pd.DataFrame) -> bool:
    if (scores.tolerance == "").all():
        return False
    use_style()
    picture = replays.agreement(scores)
    picture.figure.suptitle(picture.title, fontsize=11)
    write_figure(folder / "agreement", picture.figure, picture.data)
    plt.close(picture.figure)
    return True


def _entry(folder: Path, item: str, scores: pd.DataFrame) -> list[str]:
    """Return an item's links and verdicts, and then its table or its picture."""
    tally = ", ".join(f"{n} {verdict}" for verdict, n in scores.verdict.value_counts().items())
    stem, text = f"{folder.name}/{item}", folder / f"{item}.md"
    if text.exists():
        links = f"[Numbers]({stem}.csv), [LaTeX]({stem}.tex), [picture]({stem}.png)."
        body = text.read_text(encoding="utf-8", errors="replace").rstrip()
    else:
        links = f"[Numbers]({stem}.csv)."
        body = f"![{published.item_name(item)} of {folder.name}]({stem}.png)"
    return [f"{links} {tally}".strip(), "", body]


def _place(item: str) -> tuple[str, int, str]:
    kind, _, number = item.partition("_")
    return kind, len(number) + 2 * number.startswith("s"), number
