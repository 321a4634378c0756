"""Timing with a CPU clock as coarse as that of Windows."""

import itertools
import time

import pytest

from bayesvs.reproduce import timing


def test_a_call_shorter_than_a_tick_is_measured(monkeypatch):
    microseconds = itertools.count()  # passes by one at each look, and by 400 in each call

    def call():
        next(itertools.islice(microseconds, 399, None))

    monkeypatch.setattr(time, "process_time", lambda: next(microseconds) // 15625 * 0.015625)
    assert timing.cpu_seconds(call) == pytest.approx(400e-6, rel=0.12)
    assert timing.seconds_and_peak(call)[0] > 0
