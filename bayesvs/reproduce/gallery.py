"""`figures/README.md`: the items made so far, by paper, with their verdicts and their origin."""

from pathlib import Path

import pandas as pd

from bayesvs import __version__
from bayesvs._files import DATA, read_text_table, write_atomically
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
        *_verdict_table(card, papers.index),
    ]
    for paper, about in papers.iterrows():
        items = published.items().loc[paper]
        made = [item for item in items.index if (out / f"figures/{paper}/{item}.png").exists()]
        if not made:
            continue
        lines += ["", f"## {paper}", "", f"{about.authors}: *{about.title}*."]
        if runs is not None:
            own = runs[runs.notebook.str.startswith(f"{paper}/")]
            commands = [f"bayesvs reproduce {run.arguments}" for run in own.itertuples()]
            lines += ["", "```sh", *commands, "```"]
        for item in made:
            name = item.replace("_", " ").title()
            counts = card.verdict[(card.paper == paper) & (card["item"] == item)].value_counts()
            tally = ", ".join(f"{count} {verdict}" for verdict, count in counts.items())
            lines += ["", f"### {name}", "", f"[Numbers]({paper}/{item}.csv). {tally}".strip()]
            lines += ["", f"![{name} of {paper}]({paper}/{item}.png)"]
    write_atomically(out / "figures" / "README.md", "\n".join(lines) + "\n")


def _verdict_table(card: pd.DataFrame, papers: pd.Index) -> list[str]:
    counts = pd.crosstab(card.paper, card.verdict).reindex(papers, columns=_VERDICTS, fill_value=0)
    counts["unexplained"] = (card.reason == "unexplained").groupby(card.paper).sum()
    counts.loc["all"] = counts.sum()
    rows = [["Paper", *counts], ["---"] * (counts.shape[1] + 1), *counts.itertuples()]
    return [f"| {' | '.join(map(str, row))} |" for row in rows]
