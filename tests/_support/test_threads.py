import signal
import threading
import time
import warnings

import joblib
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from bayesvs._support.threads import map_threads, one_thread, thread_count


def blas_threads(_=None):
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_items_run_side_by_side_and_return_in_order():
    both = threading.Barrier(2, timeout=30)

    def square(item):
        both.wait()
        return item**2

    assert map_threads(square, range(6), 2) == [0, 1, 4, 9, 16, 25]


def test_n_jobs_has_the_meaning_of_scikit_learn():
    assert [thread_count(n) for n in (None, 3, np.int64(2), -1)] == [1, 3, 2, joblib.cpu_count()]
    with joblib.parallel_config(n_jobs=3):
        assert thread_count(None) == 3


@pytest.mark.parametrize("n_jobs", [0, 1.5, True, "2"])
def test_a_bad_n_jobs_is_named(n_jobs):
    with pytest.raises(ValueError, match="n_jobs"):
        map_threads(abs, [], n_jobs)


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_threads_start_no_further_threads(n_jobs):
    with threadpool_limits(2):
        before = blas_threads()
        assert map_threads(blas_threads, range(2), n_jobs) == [{1}, {1}]
        assert blas_threads() == before
    assert map_threads(thread_count, [4, 4], n_jobs) == [1, 1]
    with one_thread():
        assert thread_count(4) == 1


def test_warnings_and_numpy_settings_are_those_of_the_caller():
    with pytest.warns(UserWarning, match="second"):
        map_threads(warnings.warn, ["second", "second"], 2)
    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        map_threads(np.log, [1.0, 0.0], 2)


@pytest.mark.parametrize("failure", [KeyboardInterrupt, ZeroDivisionError])
def test_ctrl_c_or_an_error_stops_every_thread(failure):
    both, finished = threading.Barrier(2, timeout=30), []

    def work(item):
        if item < 2:
            both.wait()
        if item == 0 and failure is ZeroDivisionError:
            raise failure
        if item == 0:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        for _ in range(1000):
            time.sleep(0.01)
        finished.append(item)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(failure):
            map_threads(work, range(4), 2)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert not finished
