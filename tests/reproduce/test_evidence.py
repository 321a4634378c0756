"""What a verdict shows: the columns `evidence` and `replayed`."""

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from nbformat import write
from nbformat.v4 import new_code_cell, new_notebook, new_output

from bayesvs._support.files import read_text_table
from bayesvs.reproduce import Experiment, Reproduction, costs, evidence, scorecard


def summary(rows, mc_se=0.001, replicates=200):
    table = pd.DataFrame(rows, columns=["method", "setting", "metric", "reproduced"])
    return table.assign(mc_se=mc_se, replicates=replicates)


def judged(out):
    card = read_text_table(out / "figures/scorecard.csv")
    return card[card.verdict != "not-run"]


@pytest.mark.parametrize(
    ("item", "row", "mc_se", "expected"),
    [
        ("table_5", ("sparsevb", "scenario=i;lambda=1", "l2_error", 0.57), 0.01, "informative"),
        ("table_5", ("sparsevb", "scenario=i;lambda=1", "l2_error", 0.57), 0.1, "wide"),
        ("table_5", ("sparsevb", "scenario=iii;lambda=1", "tpr", 0.92), 0.02, "informative"),
        ("table_5", ("sparsevb", "scenario=iii;lambda=1", "tpr", 0.92), 0.04, "wide"),
        ("table_1", ("sparsevb", "scenario=i", "tpr", 1.0), 0.001, "trivial"),
        ("table_5", ("sparsevb", "scenario=i;lambda=1", "fdr", 0.0), 0.001, "trivial"),
        ("table_6", ("ebreg", "scenario=i", "l2_error", 0.26), 0.001, "fault-replayed"),
        ("table_1", ("sparsevb_randomized", "scenario=iv", "l2_error", 25), 0.1, "argued"),
        ("table_4", ("gauss", "scenario=ii", "l2_error", 0.1), 0.01, ""),  # not yet replayed
    ],
)
def test_the_evidence_of_a_row(tmp_path, item, row, mc_se, expected):
    Reproduction("sparsevb", "paper", out=tmp_path).table(item, summary([row], mc_se), "Title")
    assert judged(tmp_path).evidence.tolist() == [expected]


@pytest.mark.parametrize(
    ("replayed", "reason", "explained"),
    [([1.3, 6.73, 9], "sparsevb-column-scale", 2), ([1.3, 0, 9], "unexplained", 0)],
)
def test_a_reason_stands_only_if_its_replay_mostly_agrees(tmp_path, replayed, reason, explained):
    def errors(values):  # published: 1.30, 6.73 and 1.93
        methods = ["sparsevb", "laplace_qmf", "gauss"]
        return summary(
            [(m, "scenario=ii", "l2_error", v) for m, v in zip(methods, values, strict=True)]
        )

    run = Experiment("sparsevb/why_it_differs", {"profile": "paper", "out": tmp_path})
    run.replay("sparsevb-column-scale", "table_4", errors([20] * 3), errors(replayed))
    run.table("table_4", errors([20] * 3), "Title")
    plt.close("all")
    card = judged(tmp_path)
    assert (set(card.verdict), set(card.reason)) == ({"differs"}, {reason})
    assert card.replayed.astype(float).tolist() == replayed
    assert card.evidence.iloc[[0, 2]].tolist() == ["replay-agrees", "replay-differs"]
    assert evidence.counts(card)["Differences that a replay explains"].sum() == explained


def test_a_claim_about_run_times_is_not_judged(tmp_path):
    claims, data = [(False, "slower"), (True, "close"), (True, "lowest")], pd.DataFrame()
    data["replicate"] = range(100)
    Reproduction("vgpencr", out=tmp_path).figure("figure_2", plt.figure(), data, "", claims=claims)
    plt.close("all")
    assert judged(tmp_path).verdict.tolist() == ["timing", "agrees", "agrees"]


@pytest.mark.parametrize("damage", [b"", b"\x00\x05\x16\x07\xff", b"a,b\n1,2\n", None])
def test_damaged_and_hidden_files_do_not_block_a_folder(tmp_path, damage):
    run, row = Reproduction("sparsevb", out=tmp_path), ("sparsevb", "scenario=i", "tpr", 1.0)
    for item in ("table_1", "table_2"):
        run.table(item, summary([row]), "Title")
    scores = tmp_path / "scores/sparsevb"
    damage = (scores / "table_2.csv").read_bytes()[:-20] if damage is None else damage
    for path in (scores / "table_2.csv", scores / "._table_1.csv", tmp_path / "costs.csv"):
        path.write_bytes(damage)
    scorecard.write_scorecard(tmp_path)
    assert judged(tmp_path)["item"].tolist() == ["table_1"]

    output = new_output("display_data", metadata={"bayesvs_cost": {"cpu_s": 2}})
    write(new_notebook(cells=[new_code_cell(outputs=[output])]), notebook := tmp_path / "a.ipynb")
    costs.record(notebook, "a", "", tmp_path)
    assert read_text_table(tmp_path / "costs.csv").cpu_s.tolist() == ["2"]
