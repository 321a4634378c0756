"""Studies on a real dask cluster on the loopback interface."""

import os
import signal
import socket

import pytest
from pandas.testing import assert_frame_equal
from sklearn.linear_model import Lasso

from bayesvs.cli import main
from bayesvs.datasets import make_sparse_regression
from bayesvs.reproduce import run_study
from bayesvs.studies import workers

distributed = pytest.importorskip("distributed")


def test_a_cluster_gives_the_local_numbers_though_a_worker_is_killed(tmp_path):
    marker, home = str(tmp_path / "killed"), os.getpid()

    def simulate(replicate, random_state):
        if replicate == 5 and os.getpid() != home and not os.path.exists(marker):  # noqa: PTH110
            os.close(os.open(marker, os.O_CREAT))
            os.kill(os.getpid(), signal.SIGKILL)
        return make_sparse_regression(20, 8, 2, random_state=random_state)

    def study(**options):
        methods = {"lasso": Lasso(0.1, selection="random")}
        results = run_study(simulate, {"a": {}}, methods, replicates=12, verbose=False, **options)
        return results.drop(columns=["runtime_s", "overhead_s"])

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        remote = study(scheduler=cluster.scheduler_address, store=tmp_path / "store")
    assert (tmp_path / "killed").exists()
    assert_frame_equal(remote, study(jobs=1))
    assert len(list((tmp_path / "store").rglob("*.json"))) == 12


def test_an_unreachable_scheduler_is_refused_before_anything_runs(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert main(["reproduce", "--scheduler", address, "--out", str(tmp_path / "out")]) == 2
    assert f"Cannot reach a dask scheduler at {address}" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
