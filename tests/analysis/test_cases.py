"""`bayesvs fit` on made-up files with the faults of real ones, whose true effects are known."""

import shlex
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from bayesvs.analysis import Analysis
from bayesvs.cli import main
from bayesvs.datasets import read_table

FILES = Path(__file__).parent / "files"
GROWTH = {"dose": (2, 0.2), "shade": (-0.1, 0.02)}
PLAIN = GROWTH | {"soil=loam": None, "soil=sand": (3, 0.5)}
GENES = {"gene07": (2, 0.3), "gene23": (-1.5, 0.3)}
UNMATCHED = ["57 rows", "no 'score' in scores.csv: S01, S02, S03.", ": S61, S62."]


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(FILES)

    @cache
    def run(command):
        file, response, *options = shlex.split(command)
        arguments = [file, "--response", response, "--out", str(tmp_path), "--no-report"]
        status = main(["fit", *arguments, *options])
        text = "".join(capsys.readouterr())
        summary = None if status else pd.read_csv(tmp_path / "summary.csv", index_col="column")
        return SimpleNamespace(status=status, text=text, summary=summary)

    return run


# The command; phrases that it prints; all the selected columns, with each coefficient's range.
ANSWERS = [
    ("code_9.csv growth --na -9 --missing drop", ["100 rows,"], GROWTH),
    ("code_200.csv growth --na -200 --missing drop", ["96 rows,"], GROWTH),
    ("code_999_and_word.csv growth --na -999 --na n.d. --missing drop", ["108 rows,"], GROWTH),
    ("true_minus_9.csv growth", ["120 rows,"], GROWTH),
    ("question_mark.csv growth --na '?' --missing drop", ["110 rows,"], GROWTH),
    ("mean_neighbour.csv y --missing regression", ["filled in"], {"cause": (2, 0.25)}),
    ("sparse_remark.csv growth --missing drop", ["120 rows,", "'remark' (filled in for"], GROWTH),
    (
        "na_level.csv price --keep-na garage",
        ["120 rows,"],
        {"area": None, "garage=detached": None, "garage=NA": (-25, 4)},
    ),
    ("rownames.csv growth", ["Left out 'rownames'"], GROWTH),
    ("year.csv growth", [], GROWTH | {"Year": (0.2, 0.03)}),
    ("plain.csv growth", ["120 rows,"], PLAIN),
    ("declared_missing.sav growth --missing drop", ["110 rows,"], PLAIN),
    ("samples_in_columns.csv score --transpose", ["60 rows,"], GENES),
    ("genes.csv score --response-file scores.csv", UNMATCHED, GENES),
    ("matrix.tsv score --transpose --response-file scores.csv", UNMATCHED, GENES),
    (
        "large_numbers.csv price",
        [" 47,3", " 2,0"],
        {"rooms": (47_380, 500), "share": (2_048_000, 50_000)},
    ),
]


@pytest.mark.parametrize(("command", "phrases", "effects"), ANSWERS, ids=[a[0] for a in ANSWERS])
def test_the_true_effects_are_found_without_a_warning(run, command, phrases, effects):
    result = run(command)
    assert [phrase for phrase in phrases if phrase not in result.text] == []
    assert not [word for word in ("Warning", "--na", "e+0") if word in result.text]
    assert set(result.summary.index[result.summary.selected]) == set(effects)
    assert not result.summary.index.str.endswith("?").any()
    for column, (value, margin) in filter(lambda item: item[1], effects.items()):
        assert result.summary.coef[column] == pytest.approx(value, abs=margin)


ADVICE = [
    ("code_9.csv growth", 0, ["Warning: The value -9 ", "'shade'", "--na -9 "]),
    (
        "code_200.csv growth",
        0,
        ["in 'shade'", "in 'water'", "in 'depth'", "in 'growth'", "--na -200 "],
    ),
    ("code_999.csv growth", 0, ["Warning: The value -999 ", "'dose'", "--na -999 "]),
    (
        "mean_neighbour.csv y --missing mean",
        0,
        ["'neighbour' beside 'cause'", "--missing regression"],
    ),
    ("question_mark.csv growth --missing drop", 2, ["--na '?'"]),
    ("na_level.csv price", 2, ["--keep-na garage"]),
    ("rare_reference.csv price --reference roof=slat", 2, ["'roof'", "Did you mean 'slate'"]),
    (
        "four_faults.csv growth",
        2,
        [
            "'dose': '<0.5'",
            "--na spilt",
            "2 in 'depth'",
            "--missing drop",
            "60 levels",
            "--drop plot",
        ],
    ),
    ("no_header.csv V5", 2, ["first row looks like data", "--no-header"]),
    ("samples_in_columns.csv score", 2, ["a row has that name", "--transpose"]),
    (
        "genes.csv score --response-file scores_twice.csv",
        2,
        ["S10 occurs twice in scores_twice.csv"],
    ),
    ("case_control.csv status --positive ill", 2, ["'case', 'control'"]),
]


@pytest.mark.parametrize(("command", "status", "phrases"), ADVICE, ids=[a[0] for a in ADVICE])
def test_faults_are_named_with_their_remedies(run, command, status, phrases):
    result = run(command)
    assert result.status == status
    assert [phrase for phrase in phrases if phrase not in result.text] == []


def test_every_format_gives_the_same_summary(run):
    expected = run("plain.csv growth").summary
    for extension in ["csv.gz", "xls", "parquet", "sav", "dta", "rds", "zip", "ods"]:
        pd.testing.assert_frame_equal(run(f"plain.{extension} growth").summary, expected)
    numbered = run("no_header.csv V5 --no-header").summary
    assert list(numbered.index) == ["V1", "V2", "V3", "V4", "V6=loam", "V6=sand"]
    assert list(numbered.coef) == list(expected.coef)


def test_the_reference_is_the_commonest_level_or_the_one_named(run):
    analysis = Analysis.plan(read_table("rare_reference.csv", "price")).fit().hold_out()
    assert analysis.table.levels["roof"][0] == "shingle"
    roofs = analysis.summary.coef.filter(like="roof=")
    assert roofs.pop("roof=clay") == pytest.approx(-212, abs=10)
    assert roofs.abs().max() < 15
    assert "held-out R² of 0.7" in analysis.scores[1]

    coef = run("rare_reference.csv price --reference roof=slate").summary.coef
    assert "roof=slate" not in coef
    assert coef["roof=clay"] == pytest.approx(-213, abs=12)
    assert coef["roof=shingle"] == pytest.approx(0, abs=12)


def test_the_class_that_is_predicted_is_said_first(run):
    result = run("case_control.csv status")
    first = result.text.splitlines()[0]
    assert first.startswith("The odds are those of 'control'")
    assert "--positive case" in first
    assert result.summary.coef["exposure"] == pytest.approx(-1.4, abs=0.15)

    result = run("case_control.csv status --positive case")
    assert result.text.startswith("The odds are those of 'case'")
    assert result.summary.coef["exposure"] == pytest.approx(1.4, abs=0.15)


@pytest.mark.parametrize(
    ("file", "response", "options", "model", "ratio", "exposure", "south"),
    [
        ("case_control.csv", "status", {"positive": "case"}, None, "odds ratio", 4.0, 7.8),
        ("counts.csv", "visits", {}, "poisson", "rate ratio", 1.42, 2.17),
        ("counts.csv", "visits", {}, "counts", "rate ratio", 1.42, 2.17),
    ],
)
def test_a_factor_has_one_row_and_ratios_have_intervals(
    file, response, options, model, ratio, exposure, south
):
    analysis = Analysis.plan(read_table(FILES / file, response, **options), model=model).fit()
    rows = analysis.leaders(selected=True, most=10).set_index("variable")
    at = rows.index.get_loc("site")
    assert list(rows.index[at : at + 4]) == ["site", "  east", "  north", "  south"]
    assert float(rows.probability["site"]) > 0.9
    assert rows[ratio]["  east"] == "reference"
    for name, expected in {"exposure": exposure, "  south": south}.items():
        lower, middle, upper = rows.loc[name, ["95% from", ratio, "95% to"]].astype(float)
        assert 1 < lower < middle < upper
        assert middle == pytest.approx(expected, rel=0.15)
