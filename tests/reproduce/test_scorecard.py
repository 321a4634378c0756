"""Verdicts, and the files that an item leaves."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from bayesvs import plots
from bayesvs._support.files import read_text_table
from bayesvs.reproduce import Reproduction


def scored(out, key, profile="paper", stand_in=None, **ours):
    item, method, setting, metric = key
    summary = pd.DataFrame([{"method": method, "setting": setting, "metric": metric, **ours}])
    Reproduction("sparsevb", profile, out=out).table(item, summary, "Title", stand_in=stand_in)
    card = read_text_table(out / "figures" / "scorecard.csv").query("verdict != 'not-run'")
    assert len(card) == 1
    return card.iloc[0]


ERROR = ("table_5", "sparsevb", "scenario=i;lambda=1", "l2_error")  # 0.57 ± 0.11 over 200 runs
SINGLE = ("table_3", "sparsevb", "dataset=ozone", "cv_error")  # 16.43


@pytest.mark.parametrize(
    ("key", "ours", "verdict"),
    [
        # 3 · √(0.11²/200 + 0.008²) + 0.005 = 0.0385
        (ERROR, {"reproduced": 0.608, "mc_se": 0.008, "replicates": 200}, "agrees"),
        (ERROR, {"reproduced": 0.609, "mc_se": 0.008, "replicates": 200}, "differs"),
        (ERROR, {"reproduced": 0.531, "mc_se": 0.008, "replicates": 200}, "differs"),
        (ERROR, {"reproduced": 9.0, "mc_se": 0.1, "replicates": 2}, "inconclusive"),
        (ERROR, {"reproduced": 0.57, "mc_se": 0.3, "replicates": 5}, "inconclusive"),
        (ERROR, {"reproduced": 0.57, "profile": "smoke", "replicates": 200}, "inconclusive"),
        (ERROR, {"reproduced": 0.57, "stand_in": {"scenario=i": "other data"}}, "stand-in"),
        ((*ERROR[:3], "runtime_s"), {"reproduced": 99.0}, "timing"),
        (SINGLE, {"reproduced": 18.0, "replicates": 10}, "agrees"),
        (SINGLE, {"reproduced": 18.2, "replicates": 10}, "differs"),
        (
            ("table_2", "varbvs", "scenario=iii", "tpr"),
            {"reproduced": 1.0, "replicates": 100},
            "inconclusive",
        ),
    ],
)
def test_verdicts(tmp_path, key, ours, verdict):
    row = scored(tmp_path, key, **ours)
    assert row.verdict == verdict
    assert float(row.reproduced) == ours["reproduced"]


def test_a_difference_is_unexplained_unless_a_pattern_matches(tmp_path):
    far = {"reproduced": 99.0, "mc_se": 0.1, "replicates": 200}
    assert scored(tmp_path / "a", ERROR, **far).reason == "unexplained"
    known = ("table_1", "sparsevb_randomized", "scenario=iv", "l2_error")
    assert scored(tmp_path / "b", known, **far).reason == "sparsevb-random-positions"


def test_every_claim_of_a_figure_must_be_checked(tmp_path):
    run, figure, data = (
        Reproduction("sparsevb", out=tmp_path),
        plt.figure(),
        pd.DataFrame({"a": [1]}),
    )
    with pytest.raises(ValueError, match="1 published claims"):
        run.figure("figure_2", figure, data, "Title")
    run.figure("figure_2", figure, data, "Title", claims=[(False, "no overlap")])
    card = read_text_table(tmp_path / "figures" / "scorecard.csv").query("verdict != 'not-run'")
    assert card[["reproduced", "verdict"]].to_numpy().tolist() == [["no overlap", "differs"]]
    plt.close(figure)


def test_users_text_stays_text(tmp_path):
    results = pd.DataFrame(
        {"method": ["=1+1", "_$x_$"], "setting": "$a_$", "m": np.array([-1.0, 2])}
    )
    ax = plots.plot_boxes(results, "m")
    Reproduction("mine", out=tmp_path).figure("boxes", ax.figure, results, "$b_$")
    assert len(ax.get_legend().get_texts()) == 2
    assert (tmp_path / "figures/mine/boxes.csv").read_text().splitlines()[1] == "'=1+1,$a_$,-1"
    plt.close(ax.figure)
