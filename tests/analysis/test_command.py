import csv
import re
import subprocess
import sys
from html.parser import HTMLParser

import nbformat
import numpy as np
import pandas as pd
import pytest

from bayesvs import SparseVB
from bayesvs.analysis.effects import readable
from bayesvs.analysis.fitting import Analysis
from bayesvs.analysis.held_out import predict_held_out
from bayesvs.cli import main
from bayesvs.datasets import read_table

RESPONSE = "the \"y\" \\ 'n' {0}"
SCRIPT = "<script>alert(1)</script>"
ACTIVE = ["=1+1", SCRIPT, "$x_$"]


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.standard_normal((150, 6)), columns=[*ACTIVE, "dose", "a", "b"])
    frame["site"] = rng.choice(["north", "south", "west"], 150)
    signal = frame[ACTIVE].sum(axis=1) + 2 * (frame.site == "west")
    return frame.assign(**{RESPONSE: signal + 0.5 * rng.standard_normal(150)})


@pytest.fixture
def path(tmp_path, frame):
    frame.to_csv(tmp_path / "table.csv", index=False)
    return tmp_path / "table.csv"


@pytest.fixture
def fit(path, capsys):
    """Run the command without a report; return what it printed, and the summary if it made one."""

    def fit(*options):
        out = path.parent / "out"
        arguments = [str(path), "--response", RESPONSE, "--out", str(out), "--no-report"]
        if status := main(["fit", *arguments, *map(str, options)]):
            assert status == 2
            assert not out.exists()
            return capsys.readouterr().err, None
        summary = pd.read_csv(out / "summary.csv", index_col="column")
        return capsys.readouterr().out, summary.rename(index={"'=1+1": "=1+1"})

    return fit


def test_a_continuous_response_is_sampled_and_its_effects_found(fit):
    printed, summary = fit()
    assert "The model is SpikeSlabMCMC, because" in printed
    assert set(summary.index[summary.selected]) == {*ACTIVE, "site=north", "site=south"}
    assert summary.lower_95["site=north"] < -2 < summary.upper_95["site=north"]
    assert re.search(r"\$x_\$ +1\.000( +[\d.]+){3}\n", printed)
    pd.testing.assert_frame_equal(fit()[1], summary)
    assert not fit("--seed", 1)[1].equals(summary)


def test_two_classes_are_classified_and_the_direction_is_stated(fit, frame, path):
    is_high = frame[RESPONSE] > np.random.default_rng(1).logistic(size=150)
    frame.assign(**{RESPONSE: np.where(is_high, "high", "low")}).to_csv(path, index=False)
    printed, summary = fit()
    assert "SpikeSlabClassifier" in printed
    assert "favours 'low' over 'high'" in printed
    assert (summary.coef[ACTIVE] < 0).all()


def test_counts_get_the_poisson_model_on_request(fit, frame, path):
    counts = np.random.default_rng(1).poisson(np.exp(1 + 0.7 * frame.a))
    frame.assign(**{RESPONSE: counts}).to_csv(path, index=False)
    printed, summary = fit("--model", "Poisson")
    assert "GSVBPoisson" in printed
    assert summary.coef["a"] == pytest.approx(0.7, abs=0.15)


def test_heavy_tails_get_student_noise_unless_a_model_is_named(fit, frame, path):
    assert "Student" not in fit()[0]
    frame.loc[:4, RESPONSE] += [60, -50, 70, 40, -80]
    frame.to_csv(path, index=False)
    printed, summary = fit()
    assert "heavy tails, so the fit uses Student noise" in printed
    assert "Warning" not in printed
    np.testing.assert_allclose(summary.coef[ACTIVE], 1, atol=0.15)
    printed, summary = fit("--model", "mcmc")
    assert "uses Student noise" not in printed
    assert not summary.selected[ACTIVE].all()


def test_a_weight_of_two_is_the_row_twice(frame, path):
    frame = frame.assign(w=np.arange(150) % 3).drop(columns="site")
    summaries = []
    for rows, options in [
        (frame, {"weights": "w"}),
        (frame.loc[frame.index.repeat(frame.w)], {"drop": "w"}),
    ]:
        rows.to_csv(path, index=False)
        summaries.append(
            Analysis.plan(read_table(path, RESPONSE, **options), model="SparseVB").fit().summary
        )
    pd.testing.assert_frame_equal(*summaries, atol=0.01)


def test_an_exposure_reaches_the_fit_and_its_predictions(frame, path):
    years = np.exp(frame.b)
    counts = np.random.default_rng(1).poisson(years * np.exp(1 + 0.7 * frame.a))
    frame.assign(years=years, w=2, **{RESPONSE: counts}).to_csv(path, index=False)
    table = read_table(path, RESPONSE, exposure="years", weights="w")
    assert type(Analysis.plan(table).estimator).__name__ == "SpikeSlabCounts"
    analysis = Analysis.plan(table, model="poisson").fit().hold_out()
    assert analysis.summary.coef["a"] == pytest.approx(0.7, abs=0.1)
    assert not analysis.summary.selected["b"]
    assert np.corrcoef(analysis.held_out.observed, analysis.held_out.predicted)[0, 1] > 0.9
    with pytest.raises(ValueError, match="does not take --exposure"):
        Analysis.plan(table, model="mcmc")


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (47381.2, "47,380"),
        (-2047900, "-2,048,000"),
        (0.0125, "0.01250"),
        (9999.9, "10,000"),
        (0, "0"),
        (1.2e-5, "0.00001200"),
        (3e-9, "3e-09"),
    ],
)
def test_numbers_are_written_in_full(number, text):
    assert readable(number) == text


def test_the_opening_sentences_say_what_was_found_and_warn(frame, path):
    frame.loc[:5, "b"] = -999
    frame.assign(dose=frame[SCRIPT] * -1).drop(columns=ACTIVE[1]).to_csv(path, index=False)
    with pytest.warns(UserWarning, match="--na -999"):
        analysis = Analysis.plan(read_table(path, RESPONSE), always_include="=1+1").fit()
    text = analysis.describe_findings()
    assert "adjusted for '=1+1'" in text
    assert "rises with '$x_$', falls with 'dose' and varies with 'site' (3 of 5" in text
    assert text.endswith("before you have read the warning below.")


def test_abbreviations_that_later_options_share_keep_their_meaning(path):
    options = ["--resp", RESPONSE, "--no", "--kee", "a", "--e", "utf-8", "--o", str(path.parent)]
    assert main(["fit", str(path), *options]) == 0


def test_groups_covariates_and_dropped_columns_reach_the_fit(fit, path):
    (groups := path.with_name("groups.csv")).write_text("column,group\na,pair\n$x_$,pair\n")
    _, summary = fit("--groups", groups, "--always-include", "DOSE", "--drop", "b", "site")
    assert list(summary.index) == [*ACTIVE, "dose", "a"]
    assert summary.group["a"] == "pair"
    assert summary.selected.all()


def test_fdr_sets_the_selection(fit):
    _, summary = fit("--model", "SparseVB", "--fdr", 0.3)
    doubt = np.sort(1 - summary.inclusion_probability)
    count = summary.selected.sum()
    assert doubt[:count].mean() <= 0.3 < doubt[: count + 1].mean()
    assert count > (doubt < 0.5).sum()


def test_splines_find_a_curve_that_a_line_misses(frame, path):
    frame[RESPONSE] += 2 * np.abs(frame.dose)
    frame.to_csv(path, index=False)
    analysis = Analysis.plan(read_table(path, RESPONSE), splines="dose").fit()
    curve = analysis.curves()["dose"]
    truth = 2 * np.abs(curve.index.to_numpy())
    assert np.corrcoef(curve.effect, truth)[0, 1] > 0.95
    assert (curve.lower < curve.upper).all()
    every = Analysis.plan(read_table(path, RESPONSE), splines=True).table
    assert every.groups.value_counts().to_dict() == dict.fromkeys(frame.columns[:6], 4) | {
        "site": 2
    }


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--model", "gsbv"], "Did you mean 'GSVB'"),
        (["--model", "logistic"], "needs two classes"),
        (["--model", "poisson"], "negative"),
        (["--model", "SparseVB", "--splines"], "cannot keep"),
        (["--model", "SLOPE", "--always-include", "a"], "does not take --always-include"),
        (["--fdr", 5], "fdr must be"),
        (["--seed", -1], "seed must be"),
        (["--splines", "site"], "which 'site' is not"),
        (["--always-include", "a", "--drop", "a"], "dropped on request"),
        (["--response", "site"], "has 3 classes"),
        (["--groups", "absent.csv"], "no file absent.csv"),
    ],
)
def test_bad_options_are_explained_and_nothing_is_written(fit, options, message):
    printed, summary = fit(*options)
    assert summary is None
    assert message in printed


def test_the_input_is_never_replaced(path, capsys):
    source = path.rename(path.with_name("summary.csv"))
    before = source.read_bytes()
    assert main(["fit", str(source), "--response", RESPONSE, "--out", str(path.parent)]) == 2
    assert "would replace the input" in capsys.readouterr().err
    assert source.read_bytes() == before


def test_a_fit_that_did_not_converge_says_so(path):
    analysis = Analysis.plan(read_table(path, RESPONSE))
    analysis.estimator = SparseVB(max_iter=1)
    assert re.search("did NOT converge.*\nWarning: .*Raise max_iter", str(analysis.fit()))


def test_held_out_rows_are_not_seen_by_their_fit(path):
    noise = np.random.default_rng(0).standard_normal((40, 26))
    pd.DataFrame(noise).add_prefix("v").to_csv(path, index=False)
    analysis = Analysis.plan(read_table(path, "v0"))
    analysis.estimator = SparseVB(inclusion_prior=0.999, slab_rate=0.01, noise_std=0.1, tol=0.01)
    table, _ = predict_held_out(analysis, seed=0)
    np.testing.assert_allclose(np.sort(table.observed), np.sort(noise[:, 0]))
    assert analysis.fit().estimator.score(analysis.table.X, analysis.table.y) > 0.4
    assert np.mean((table.observed - table.predicted) ** 2) > noise[:, 0].var()


def test_the_summary_alone_loads_neither_jupyter_nor_matplotlib():
    code = "import sys, bayesvs.analysis.command; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"papermill", "nbconvert", "IPython", "matplotlib"} & set(loaded)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data


def test_the_report_from_end_to_end(path, capsys, monkeypatch):
    def read_once(*arguments, **options):
        table = read_table(*arguments, **options)
        path.unlink()
        return table

    monkeypatch.setattr("bayesvs.analysis.command.read_table", read_once)
    (out := path.parent / "out {x}").mkdir()
    (out / "notes.txt").write_text("mine")
    options = ["--response", RESPONSE, "--out", str(out), "--splines", "$x_$"]
    assert main(["fit", str(path), *options]) == 0
    assert re.search(
        r"Selected 4 of 7 variables.*held-out R² of 0\.9", capsys.readouterr().out, re.S
    )

    figures = ["inclusion", "coefficients", "curves", "convergence", "predictions"]
    written = {"summary.csv", "report.html", "report.ipynb", *(f"{name}.png" for name in figures)}
    assert {file.name for file in out.iterdir()} == written | {"notes.txt"}
    assert (out / "notes.txt").read_text() == "mine"
    nbformat.validate(nbformat.read(out / "report.ipynb", as_version=4))
    with (out / "summary.csv").open(encoding="utf-8-sig") as file:
        assert not any(cell.startswith("=") for row in csv.reader(file) for cell in row)

    page = Page((out / "report.html").read_text(encoding="utf-8"))
    tags = [tag for tag, _ in page.tags]
    assert "script" not in tags
    assert tags.count("img") == len(figures)
    links = [v for _, attrs in page.tags for k, v in attrs.items() if k in ("src", "href")]
    assert all(link.startswith(("data:", "#")) for link in links)
    for phrase in [
        SCRIPT,
        "150 rows",
        "reference",
        "SpikeSlabMCMC converged",
        "predictive intervals hold",
    ]:
        assert phrase in page.text
