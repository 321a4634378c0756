"""Each rule of docs/scorecard.md, just within its tolerance and just beyond it."""

import numpy as np
import pandas as pd
import pytest

from bayesvs.reproduce import published, verdicts


def verdict(reproduced, value="10.0", spread="", kind="", mc_se=np.nan, replicates=100):
    """Judge one of our numbers against a paper that made 100 runs."""
    ours = {"reproduced": reproduced, "mc_se": mc_se, "replicates": replicates}
    theirs = {"metric": "error", "value": value, "spread": spread, "spread_kind": kind, "note": ""}
    return verdicts.judge(pd.Series(ours | theirs), 100)[0]


@pytest.mark.parametrize(
    ("case", "tolerance"),
    [
        ({"spread": "0.4", "kind": "se", "mc_se": 0.3}, 3 * 0.5),
        ({"spread": "4", "kind": "sd", "mc_se": 0.3}, 3 * 0.5),
        ({"mc_se": 0.4, "replicates": 25}, 3 * np.hypot(0.4, 0.2)),  # theirs is ours at 100 runs
        ({"spread": "2", "kind": "sd", "mc_se": 0.1, "replicates": 25}, 3 * np.hypot(0.4, 0.2)),
        ({"spread": "2", "kind": "sd", "mc_se": 0.6, "replicates": 25}, 3 * np.hypot(0.6, 0.2)),
        ({}, 1.0),
    ],
)
@pytest.mark.parametrize(("value", "rounding"), [("10", 0.5), ("10.00", 0.005)])
def test_the_tolerance(case, tolerance, value, rounding, monkeypatch):
    monkeypatch.setattr(published, "reason", lambda row: "")
    gaps = (tolerance + rounding) * np.array([-1.001, -0.999, 0.999, 1.001])
    found = [verdict(10 + gap, value, **case) for gap in gaps]
    assert found == ["differs", "agrees", "agrees", "differs"]


@pytest.mark.parametrize(("value", "widest"), [("10.000", 5.0), ("0.01000", 0.05)])
def test_a_short_run_cannot_agree_by_being_vague(value, widest):
    errors = widest / (3 * np.hypot(1, 0.5)) * np.array([0.99, 1.01])
    found = [verdict(float(value), value, mc_se=error, replicates=25) for error in errors]
    assert found == ["agrees", "inconclusive"]
    assert verdict(float(value), value, mc_se=errors[1]) == "agrees"
