"""The pages that a run writes: the gallery, the benchmarks, and the forecast of its cost."""

import re
from pathlib import Path

import pandas as pd
import pytest

from bayesvs._support.files import DATA
from bayesvs.reproduce import Reproduction, catalogue, costs, scorecard
from bayesvs.reproduce.benchmark_page import Section
from bayesvs.reproduce.gallery import write_gallery

ROOT = Path(__file__).parents[2]
PAGES = [
    "README.md",
    "figures/README.md",
    *sorted(f"docs/{p.name}" for p in ROOT.glob("docs/*.md")),
]


def test_each_benchmark_replaces_its_own_section_and_keeps_the_others(tmp_path):
    run = Reproduction("benchmarks", out=tmp_path)
    for notebook, seconds in [("irga", 1.0), ("sparsevb", 0.012345), ("irga", 4900.0)]:
        table = pd.DataFrame({"seconds": [seconds], "peer": [float("nan")]}, ["fit"])
        Section(run, notebook, notebook.upper()).add("How.", table.rename_axis("task"))
    page = (tmp_path / "benchmarks.md").read_text(encoding="utf-8")
    assert re.findall(r"^(?:## |\| fit).*", page, re.MULTILINE) == [
        "## SPARSEVB",
        "| fit | 0.0123 |  |",
        "## IRGA",
        "| fit | 4,900 |  |",
    ]


def test_the_gallery_has_the_papers_items_in_order_and_then_ours(tmp_path):
    (tmp_path / "figures/bslope").mkdir(parents=True)
    for item in ["defaults", "table_1", "figure_10", "figure_9"]:
        (tmp_path / f"figures/bslope/{item}.png").touch()
    write_gallery(tmp_path, scorecard.write_scorecard(tmp_path))
    page = (tmp_path / "figures/README.md").read_text(encoding="utf-8")
    headings = re.findall(r"^### (.*)", page, re.MULTILINE)
    assert headings == ["Figure 9", "Figure 10", "Table 1", "Not in the paper: defaults"]


def test_the_forecast_knows_every_notebook_that_has_replicates():
    known = pd.read_csv(DATA / "costs.csv", index_col="notebook").paper_cpu_s
    for notebook in catalogue.select([]):
        assert (notebook.name in known) == ("run.study(" in notebook.path.read_text("utf-8"))
    assert costs.duration(known.sum() / 2) in costs.forecast(list(known.index), jobs=2)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_files_and_headings_that_exist(page):
    page = ROOT / page
    for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text(encoding="utf-8")):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [h.lower().replace(",", "").replace(" ", "-") for h in headings], link
