"""The study runner: seeds, storage and failures."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from sklearn.linear_model import Lasso, Ridge

from bayesvs.datasets import make_sparse_regression
from bayesvs.reproduce import load_results, run_study, summarise

SETTINGS = {f"n={n};kind=plain": {"n": n, "p": 8, "s": 2} for n in (20, 30)}
METHODS = {"lasso": Lasso(0.1, selection="random"), "ridge": Ridge()}


def study(settings=SETTINGS, methods=METHODS, **options):
    options = {"replicates": 3, "jobs": 1, "verbose": False} | options
    return run_study(make_sparse_regression, settings, methods, **options)


def numbers(results):
    rows = results.sort_values(["setting", "method", "replicate"])
    return rows.drop(columns=["runtime_s", "overhead_s"]).reset_index(drop=True)


def test_a_replicate_depends_on_nothing_but_its_seed_and_setting():
    whole = study()
    backwards = dict(reversed(SETTINGS.items()))
    assert_frame_equal(numbers(study(backwards, jobs=2)), numbers(whole))
    part = whole.query("replicate < 2 and method == 'ridge'")
    assert_frame_equal(numbers(study(methods={"ridge": Ridge()}, replicates=2)), numbers(part))
    assert pd.concat([whole, study(seed=1)]).l2_error.is_unique
    assert whole.n.unique().tolist() == [20, 30]


def test_stored_fits_are_reused_unless_something_changed(tmp_path):
    first = study(store=tmp_path)
    assert_frame_equal(study(store=tmp_path), first)  # the run times too, so nothing was refitted
    changed = study(methods=METHODS | {"ridge": Ridge(50)}, store=tmp_path)
    is_same = (changed.l2_error == first.l2_error) & (changed.runtime_s == first.runtime_s)
    assert is_same.tolist() == (first.method == "lasso").tolist()
    assert len(load_results(tmp_path)) == 18


def test_a_damaged_file_is_recomputed(tmp_path):
    first = study(store=tmp_path)
    files = sorted(tmp_path.rglob("*.json"))
    for file, damage in zip(
        files, [files[0].read_bytes()[:40], b"", b"[]", b"\xff\x00"], strict=False
    ):
        file.write_bytes(damage)
    assert_frame_equal(numbers(study(store=tmp_path)), numbers(first))
    assert len(load_results(tmp_path)) == len(first)


def test_format_1_opens_and_a_later_format_is_refused(tmp_path):
    file = tmp_path / "key" / "0.json"
    file.parent.mkdir()
    row = {"setting": "n=5", "method": "m", "replicate": 0, "l2_error": 0.5, "coef": [1.0, 2.0]}
    file.write_text(json.dumps({"format": 1, "row": row}))
    assert load_results(tmp_path).to_dict("records") == [row | {"key": "key"}]
    file.write_text(json.dumps({"format": 99, "row": row}))
    with pytest.raises(ValueError, match="newer release"):
        load_results(tmp_path)


def test_failed_and_unconverged_fits_are_counted():
    methods = {"broken": Ridge(-1), "hasty": Lasso(1e-6, max_iter=1)}
    with pytest.warns(UserWarning, match="6 fits failed"):
        summary = summarise(study(methods=methods), ["l2_error"])
    counts = summary.groupby("method")[["replicates", "failed", "unconverged"]].sum()
    assert counts.to_numpy().tolist() == [[0, 6, 0], [6, 0, 6]]


def test_a_full_disk_is_a_clear_error(tmp_path, monkeypatch):
    def full(path, content):
        path.touch()
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(OSError, match=r"Cannot write .*0\.json: No space left"):
        study(store=tmp_path)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


SCRIPT = """
import sys
from sklearn.linear_model import Ridge
from bayesvs.datasets import make_sparse_regression as simulate
from bayesvs.reproduce import run_study
run_study(simulate, {"a": {}}, {"ridge": Ridge()}, replicates=10**4, jobs=1, store=sys.argv[1])
"""


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_two_runs_sharing_a_folder_are_killed_and_resume(tmp_path):
    runs = [subprocess.Popen([sys.executable, "-c", SCRIPT, tmp_path]) for _ in range(2)]
    try:
        while len(list(tmp_path.glob("*/*.json"))) < 40 and all(r.poll() is None for r in runs):
            time.sleep(0.02)
    finally:
        for run in runs:
            run.kill()
    assert [run.wait() for run in runs] == [-signal.SIGKILL] * 2
    kept = load_results(tmp_path).set_index("replicate").sort_index()
    assert len(kept) == len(list(tmp_path.glob("*/*.json")))

    arguments = {"settings": {"a": {}}, "methods": {"ridge": Ridge()}, "replicates": len(kept) + 5}
    resumed = study(**arguments, store=tmp_path)
    assert_frame_equal(numbers(resumed), numbers(study(**arguments)))
    assert resumed.runtime_s[kept.index].tolist() == kept.runtime_s.tolist()
