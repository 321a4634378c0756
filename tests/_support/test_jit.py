"""Kernels run whatever has happened to their cache."""

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from bayesvs._support import jit


def double(x):
    return 2 * x


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "_cache_root", lambda: tmp_path)
    return tmp_path


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("length", [0, 40])
def test_a_damaged_cache_is_rebuilt(cache, pattern, length):
    jit.kernel(double)(1)
    (file,) = cache.rglob(pattern)
    file.write_bytes(file.read_bytes()[:length])
    assert jit.kernel(double)(2) == 4
    assert (again := jit.kernel(double))(3) == 6
    assert again.stats.cache_hits == {(numba.int64,): 1}


@pytest.mark.parametrize("step", ["_save_index", "_save_data"])
def test_a_full_disk_stops_no_kernel(cache, monkeypatch, step):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, step, full)
    assert jit.kernel(double)(2) == 4
