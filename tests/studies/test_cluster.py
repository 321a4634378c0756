"""Studies on a real dask cluster on the loopback interface."""

import os
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import cloudpickle
import numpy as np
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


def test_data_travel_once_and_a_lack_of_workers_is_reported(capsys, monkeypatch, recwarn, tmp_path):
    monkeypatch.setattr(workers, "_WATCH_SECONDS", 0.02, raising=False)
    started, gate, said = tmp_path / "started", tmp_path / "gate", []

    def simulate(ballast, random_state):
        started.touch()
        while not gate.exists():
            time.sleep(0.02)
        return make_sparse_regression(20, 8, 2, random_state=random_state)

    def until(condition):
        deadline = time.monotonic() + 60
        while not condition() and time.monotonic() < deadline:
            time.sleep(0.02)
        return condition()

    def notices():
        said.append(capsys.readouterr().err)
        return "".join(said).count("Waiting for a worker")

    study = (simulate, {"a": {"ballast": np.random.default_rng(0).random(1_500_000)}})
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        ThreadPoolExecutor() as background,
        distributed.LocalCluster(n_workers=0, threads_per_worker=1, **options) as cluster,
    ):
        options = {"replicates": 10, "scheduler": cluster.scheduler_address, "verbose": False}
        results = background.submit(run_study, *study, {"lasso": Lasso(0.1)}, **options)
        assert until(lambda: notices() == 1)
        cluster.scale(1)
        assert until(started.exists)
        tasks = list(cluster.scheduler.tasks.values())
        assert 12e6 < sum(len(cloudpickle.dumps(task.run_spec)) for task in tasks) < 13e6
        cluster.scale(0)
        assert until(lambda: notices() == 2)
        gate.touch()
        cluster.scale(1)
        assert results.result(120).l2_error.count() == 10
    assert not [warning for warning in recwarn if "large graph" in str(warning.message)]


def test_an_unreachable_scheduler_is_refused_before_anything_runs(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert main(["reproduce", "--scheduler", address, "--out", str(tmp_path / "out")]) == 2
    assert f"Cannot reach a dask scheduler at {address}" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
