"""Files that must stay in step with each other."""

import importlib
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import yaml

from bayesvs import __version__
from bayesvs._support.files import read_text_table
from bayesvs.reproduce import catalogue, published

ROOT = Path(__file__).parents[1]
PAPERS = list(published.items().index.unique("paper"))


def test_the_conda_environment_has_the_package_dependencies():
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    listed = yaml.safe_load((ROOT / "environment.yml").read_text("utf-8"))["dependencies"]
    assert [d for d in listed if isinstance(d, str) and not re.match(r"python>|pip$", d)] == wanted


@pytest.mark.parametrize(
    "package", ["", ".analysis", ".baselines", ".datasets", ".plots", ".reproduce", ".studies"]
)
def test_public_names_exist_and_are_documented(package):
    module = importlib.import_module(f"bayesvs{package}")
    assert [name for name in module.__all__ if not getattr(module, name).__doc__] == []


@pytest.mark.parametrize("paper", PAPERS)
def test_each_item_is_made_by_one_notebook(paper):
    made = [item for n in catalogue.notebooks() if n.folder == paper for item in n.items]
    results = published.items().loc[paper].query("kind != 'descriptive'").index
    with_values = published.values().query("paper == @paper")["item"]
    assert sorted(made) == sorted({*results, *with_values})


def test_the_citations_name_this_version_and_the_five_papers():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == __version__
    cited = re.findall(r"eprint += {(.*)}", (ROOT / "papers.bib").read_text("utf-8"))
    assert sorted(cited) == sorted(read_text_table(ROOT / "data/papers.csv").arxiv)


def test_each_reason_is_an_entry_of_the_docs():
    page = (ROOT / "docs/differences.md").read_text("utf-8")
    entries = re.findall(r"^(?:### |\| `)([\w-]+)", page, re.MULTILINE)
    reasons = [known["reason"] for paper in PAPERS for known in published.differences(paper)]
    assert set(reasons) <= set(entries)


def test_a_method_has_one_colour():
    labels = pd.concat([read_text_table(path) for path in (ROOT / "data/labels").glob("*.csv")])
    assert labels.groupby("key").colour.nunique().max() == 1


def test_compiled_code_follows_an_edit_in_another_file_and_needs_no_cache(tmp_path):
    kernels = tmp_path / "bayesvs" / "core"
    shutil.copytree(ROOT / "bayesvs", kernels.parent, ignore=shutil.ignore_patterns("__pycache__"))
    header = "from bayesvs._support.jit import kernel\n"
    (kernels / "outer.py").write_text(
        f"{header}from bayesvs.core.inner import inner\n@kernel\ndef outer(): return inner()"
    )

    def result(value, cache):
        (kernels / "inner.py").write_text(f"{header}@kernel\ndef inner(): return {value}")
        command = [sys.executable, "-Bc", "from bayesvs.core.outer import outer; print(outer())"]
        folders = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"], str(cache))
        return int(subprocess.check_output(command, cwd=tmp_path, env=os.environ | folders))

    assert [result(value, tmp_path / "cache") for value in (1, 2)] == [1, 2]
    assert list((tmp_path / "cache").rglob("*.nbi"))
    (blocked := kernels.parent / "__pycache__").touch()  # a file, where folders would have to be
    assert result(3, blocked) == 3
