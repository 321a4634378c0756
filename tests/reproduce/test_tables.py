"""Tables as HTML, Markdown, LaTeX and pictures."""

import re
import shutil
import subprocess

import pandas as pd
import pytest
from PIL import Image

from bayesvs.reproduce import Reproduction

COLUMNS = ["method", "setting", "metric", "reproduced"]
HOSTILE = r"<b>$x_1$</b> | 5% & \input{a} [l](u) *λ₁*"


def written(out, rows, item="mine", **options):
    summary = pd.DataFrame(rows, columns=COLUMNS)
    shown = Reproduction("sparsevb", out=out).table(item, summary, "Title", **options)
    folder = out / "figures/sparsevb"
    texts = [(folder / f"{item}.{kind}").read_text("utf-8") for kind in ("md", "tex")]
    return shown, *texts


def test_headings_are_words_and_the_best_is_marked(tmp_path):
    rows = [
        ("sparsevb", "scenario=i", "l2_error", 0.5),
        ("sparsevb_randomized", "scenario=i", "l2_error", 25),
        ("sparsevb", "scenario=i", "tpr", 0.999),
        ("sparsevb_randomized", "scenario=i", "tpr", 1.0),  # a tie, as shown
    ]
    shown, markdown, _ = written(tmp_path, rows, "table_1")
    assert markdown.splitlines()[2:8] == [
        "| Metric | Method | Scenario (i) |",
        "| --- | --- | --- |",
        "| ℓ₂ error | Sparse VB, as published | **0.50** *[1.03 ± 3.39]* |",
        "|  | Random order | 25.00 *[27.81 ± 13.30]* |",
        "| TPR | Sparse VB, as published | 1.00 *[1.00 ± 0.00]* |",
        "|  | Random order | 1.00 *[0.93 ± 0.07]* |",
    ]
    assert "<b>0.50</b>" in shown._repr_html_()
    assert shown.shape == (4, 1)


def test_a_wide_table_is_folded_and_loses_nothing(tmp_path):
    rows = [(m, f"n={n}", "mse", n + k) for n in range(100, 140) for k, m in enumerate("ab")]
    _, markdown, latex = written(tmp_path, rows)
    assert re.findall(r"n = (\d+)", markdown) == [str(n) for n in range(100, 140)]
    assert latex.count(r"\toprule") == markdown.count("| Method |") > 1
    assert max(Image.open(tmp_path / "figures/sparsevb/mine.png").size) <= 1800


def test_a_tall_table_is_drawn_wide_enough_to_read(tmp_path):
    written(tmp_path, [(f"m{k}", f"n={n}", "mse", k) for k in range(35) for n in range(100, 130)])
    width, height = Image.open(tmp_path / "figures/sparsevb/mine.png").size
    assert height < 2 * width


def test_methods_of_different_rows_can_share_a_column(tmp_path):
    rows = [("a", "n=1", "mse", 1), ("b", "n=2", "mse", 2), ("c", "n=1", "mse", 3)]
    shown, *_ = written(tmp_path, rows, across="method", headings={"a": "Ours", "b": "Ours"})
    assert shown.to_dict("list") == {"Ours": ["1", "2"], "c": ["3", ""]}
    with pytest.raises(ValueError, match="two numbers in one cell"):
        written(tmp_path, rows, across="method", headings={"a": "c"})


def test_users_text_stays_text(tmp_path):
    shown, markdown, latex = written(tmp_path, [(HOSTILE, "a", "mse", 1), ("b", "a", "mse", 2)])
    assert "&lt;b&gt;" in shown._repr_html_()
    assert r"| \<b\>\$x\_1\$\</b\> \| 5% \& \\input{a} [l]\(u) \*λ₁\* |" in markdown
    assert r"5\% \& \textbackslash{}input\{a\}" in latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_latex_compiles(tmp_path):
    _, _, latex = written(tmp_path, [(HOSTILE, "a", "l2_error", 1), ("[b]", "a", "l2_error", 2)])
    page = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    page += latex + r"\end{document}"
    (tmp_path / "page.tex").write_text(page, "utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "page.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0
