import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pandas as pd
import pytest
import rdata
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from bayesvs.datasets import (
    DataUnavailableError,
    load_rhee,
    load_scheetz,
    load_trust_experts,
    make_sparse_groups,
)
from bayesvs.datasets.real import expression, sources
from bayesvs.datasets.real.groupings import kmeans_groups, svd_groups
from bayesvs.datasets.real.sources import regression_data
from bayesvs.studies.sweeps import Sweeps, summarise_sweeps

MATRIX = np.random.default_rng(0).normal(size=(6, 20))
STUDY = {"X": MATRIX, "y": MATRIX[:, 0] + 1, "groups": np.arange(20.0) // 2}
OWN_FILES = {
    "brca1.rds": expression.load_brca1,
    "Koussounadis2014.rds": expression.load_carbotax,
    "colitis-data-c3.RDS": expression.load_colitis,
    "Scheetz2006.rds": load_scheetz,
}


@given(st.integers(1, 1200), st.integers(0, 100))
def test_uneven_groups_cover_the_columns(p, seed):
    data = make_sparse_groups(2, p, random_state=seed)
    sizes = np.bincount(data.groups)
    assert sizes.sum() == p
    assert min(3, p) <= sizes.min() <= sizes.max() <= 25
    assert len(set(data.groups[data.coef != 0])) <= 0.2 * len(sizes)


def test_the_simulation_has_the_stated_moments():
    options = {"within_correlation": 0.6, "across_correlation": 0.2, "noise_std": 2}
    data = make_sparse_groups(20_000, 4, group_size=2, random_state=0, **options)
    assert_allclose(np.cov(data.X.T)[0], [1, 0.6, 0.2, 0.2], atol=0.03)
    assert np.std(data.y - data.y_test) == pytest.approx(2 * np.sqrt(2), rel=0.03)
    coef = make_sparse_groups(2, 20_000, group_share=1, random_state=0).coef
    active = coef[coef != 0]
    assert_allclose([len(active), active.mean(), active.var()], [6000, 5, 10], rtol=0.05)
    with pytest.raises(ValueError, match="across_correlation"):
        make_sparse_groups(across_correlation=0.5)


def test_groupings_find_plain_blocks():
    rng, blocks = np.random.default_rng(0), np.arange(12) // 6
    X = (rng.normal(size=(300, 2)) * [3, 1])[:, blocks] + 0.01 * rng.normal(size=(300, 12))
    for labels in (svd_groups(X), svd_groups(-X), kmeans_groups(X, 2)):
        assert_array_equal(pd.factorize(labels)[0], blocks)


def test_repeated_gene_names_are_made_distinct():
    data = regression_data(pd.DataFrame(MATRIX[:, :3], columns=["a", "b", "a"]), MATRIX[:, :1])
    assert list(data.X) == ["a", "b", "a.1"]


def test_the_baseline_is_fitted_once_and_counted_in_every_sweep():
    sweeps = Sweeps({"a": 1, "b": 5}, {"a": [1, 2], "b": [5, 6]})
    assert list(sweeps.settings.values()) == [{"a": 1, "b": 5}, {"a": 2, "b": 5}, {"a": 1, "b": 6}]
    results = pd.DataFrame({"setting": list(sweeps.settings), "score": [0.0, 4.0, 8.0]})
    rows = sweeps.arrange(results.assign(method="m/x", replicate=0, converged=True, error=""))
    summary = summarise_sweeps(rows, ["score"])
    assert summary[["method", "setting", "reproduced"]].to_numpy().tolist() == [["x", "m", 3.0]]


@pytest.mark.parametrize(
    ("load", "shape", "groups"),
    [
        (load_rhee, (842, 361), None),
        (load_trust_experts, (9759, 101), [51, 5, 4, 8, 13, 10, 10]),
    ],
)
def test_real_data_have_the_papers_shape(load, shape, groups):
    try:
        data = load()
    except DataUnavailableError as error:
        pytest.skip(str(error))
    assert data.X.shape == shape
    assert np.isfinite(data.y).all()
    assert groups is None or np.bincount(pd.factorize(data.groups)[0]).tolist() == groups


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, _, request, *details):
        self.server.requests.append(request)


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serve made-up files on the loopback interface, under the names of the paper's own."""
    public, data = tmp_path / "public", tmp_path / "data"
    public.mkdir(), data.mkdir()
    site = HTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=public))
    site.requests, site.public, site.data, rows = [], public, data, []
    for file in OWN_FILES:
        rdata.write_rds(public / file, STUDY)
    rdata.write_rda(public / "rat.rda", {"rat": {"x": MATRIX[:, :7], "y": MATRIX[:, 7]}})
    for path in public.iterdir():
        contents = path.read_bytes()
        checksum = hashlib.sha256(contents).hexdigest()
        if path.name.startswith("colitis"):
            checksum = "git:" + hashlib.sha1(b"blob %d\0%b" % (len(contents), contents)).hexdigest()
        rows.append((path.name, checksum, f"http://127.0.0.1:{site.server_port}/{path.name}"))
    pd.DataFrame(rows, columns=["file", "sha256", "url"]).to_csv(tmp_path / "sources.csv")
    monkeypatch.setattr(sources, "SOURCES", tmp_path / "sources.csv")
    monkeypatch.setattr(sources, "_folders", lambda: [data])
    sources._try_once.cache_clear()
    monkeypatch.setenv("BAYESVS_OFFLINE", "0")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    threading.Thread(target=site.serve_forever, args=[0.01], daemon=True).start()
    yield site
    site.shutdown()
    site.server_close()


@pytest.mark.parametrize("file", OWN_FILES)
def test_the_papers_own_file_is_downloaded_once_and_used(server, file):
    for _ in range(2):
        data = OWN_FILES[file]()
        assert_array_equal(data.X, MATRIX)
        assert "stand_in" not in data.extras
    assert len(server.requests) == 1


def test_the_cancer_file_is_used_from_the_data_folder(server):
    rdata.write_rds(server.data / "cancer-data-c3.RDS", STUDY)
    data = expression.load_cancer()
    assert_array_equal(data.groups, STUDY["groups"])
    assert not data.extras and not server.requests


def test_a_missing_file_is_asked_for_once_and_gives_a_labelled_stand_in(server, recwarn):
    (server.public / "Koussounadis2014.rds").unlink()
    with pytest.warns(UserWarning, match="HTTP 404.*A stand-in is used"):
        assert "Scheetz" in expression.load_carbotax().extras["stand_in"]
    asked = len(server.requests)
    assert expression.load_carbotax().X.shape == (6, 7)
    assert len(server.requests) == asked
    assert not [warning for warning in recwarn if warning.category is UserWarning]


def test_a_changed_download_warns_and_a_damaged_local_file_is_refused(server):
    (server.public / "Koussounadis2014.rds").write_text("moved")
    with pytest.warns(UserWarning, match="wrong checksum"):
        assert expression.load_carbotax().extras["stand_in"]
    assert [path.name for path in server.data.iterdir()] == ["rat.rda"]
    (server.data / "colitis-data-c3.RDS").write_text("cut short")
    with pytest.raises(ValueError, match="wrong checksum"):
        expression.load_colitis()


def test_offline_the_server_is_never_asked(server, monkeypatch):
    monkeypatch.setenv("BAYESVS_OFFLINE", "1")
    with pytest.raises(DataUnavailableError, match="BAYESVS_OFFLINE"):
        expression.load_carbotax()
    assert not server.requests
