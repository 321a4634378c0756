"""`figures/README.md`: the items made so far, by paper, with their verdicts and their origin."""

from pathlib import Path

import pandas as pd

from bayesvs import __version__
from bayesvs._support.files import DATA, markdown_table, read_text_table, write_atomically
from bayesvs.reproduce import published
from bayesvs.reproduce.timing import machine

_VERDICTS = ["agrees", "differs", "inconclusive", "timing", "stand-in", "not-run"]


def write_gallery(out: Path, card: pd.DataFrame) -> None:
    """Write the gallery of the pictures under `out/figures`, given their scorecard."""
    runs = read_text_table(out / "costs.csv") if (out / "costs.csv").exists() else None
    papers = read_text_table(DATA / "papers.csv").set_index("paper")
    lines = [
        "# Reproduced tables and figures",
        "",
        f"Made by bayesvs {__version__} on {machine()}.",
        "Each picture has its numbers beside it as CSV. [scorecard.csv](scorecard.csv) compares",
        "every published value and claim with ours; `unexplained` counts among `differs`.",
        "",
        _verdict_table(card, papers.index),
    ]
    for paper, about in papers.iterrows():
        drawn = {path.stem for path in out.glob(f"figures/{paper}/*.png")}
        if not drawn:
            continue
        printed = sorted(drawn.intersection(published.items().loc[paper].index), key=_place)
        lines += ["", f"## {paper}", "", f"{about.authors}: *{about.title}*."]
        if runs is not None:
            own = runs[runs.notebook.str.startswith(f"{paper}/")]
            commands = [f"bayesvs reproduce {run.arguments}" for run in own.itertuples()]
            lines += ["", "```sh", *commands, "```"]
        for item in [*printed, *sorted(drawn.difference(printed))]:
            words = item.replace("_", " ")
            name = words.title() if item in printed else f"Not in the paper: {words}"
            counts = card.verdict[(card.paper == paper) & (card["item"] == item)].value_counts()
            tally = ", ".join(f"{count} {verdict}" for verdict, count in counts.items())
            lines += ["", f"### {name}", "", f"[Numbers]({paper}/{item}.csv). {tally}".strip()]
            lines += ["", f"![{name} of {paper}]({paper}/{item}.png)"]
    write_atomically(out / "figures" / "README.md", "\n".join(lines) + "\n")


def _place(item: str) -> tuple[str, int, str]:
    kind, _, number = item.partition("_")
    return kind, len(number) + 2 * number.startswith("s"), number


def _verdict_table(card: pd.DataFrame, papers: pd.Index) -> str:
    counts = pd.crosstab(card.paper, card.verdict).reindex(papers, columns=_VERDICTS, fill_value=0)
    counts["unexplained"] = (card.reason == "unexplained").groupby(card.paper).sum()
    counts.loc["all"] = counts.sum()
    return markdown_table(counts.rename_axis("Paper"))
