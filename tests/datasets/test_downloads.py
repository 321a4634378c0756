"""The real-data loader, against a server on the loopback interface."""

import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from bayesvs.datasets import DataUnavailableError
from bayesvs.datasets.real import sources

CONTENT = b"1,2,3\n"


@pytest.fixture
def served(tmp_path, monkeypatch):
    """Serve a folder, list its file `toy.csv` as a source, and use empty data folders."""
    (public := tmp_path / "public").mkdir()
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=public))
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    url = f"http://127.0.0.1:{server.server_port}/toy.csv"
    table = tmp_path / "sources.csv"
    table.write_text(f"file,sha256,url\ntoy.csv,{hashlib.sha256(CONTENT).hexdigest()},{url}\n")
    monkeypatch.setattr(sources, "SOURCES", table)
    monkeypatch.setattr(sources.platformdirs, "user_cache_path", lambda _: tmp_path / "cache")
    monkeypatch.setenv("BAYESVS_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("BAYESVS_OFFLINE")
    yield public / "toy.csv"
    server.shutdown()
    server.server_close()


def test_a_file_is_downloaded_once(served, tmp_path):
    served.write_bytes(CONTENT)
    assert sources.fetch("toy.csv") == tmp_path / "data" / "toy.csv"
    served.unlink()
    assert sources.fetch("toy.csv").read_bytes() == CONTENT


def test_a_wrong_checksum_is_refused_and_not_cached(served, tmp_path):
    served.write_bytes(b"something else")
    with pytest.raises(ValueError, match="wrong checksum"):
        sources.fetch("toy.csv")
    assert list((tmp_path / "data").iterdir()) == []


def test_a_damaged_local_file_is_reported_and_left_alone(served, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "toy.csv").write_text("mine")
    with pytest.raises(ValueError, match="wrong checksum"):
        sources.fetch("toy.csv")
    assert (tmp_path / "data" / "toy.csv").read_text() == "mine"


def test_a_missing_file_gives_its_url_and_its_place(served):
    with pytest.raises(
        DataUnavailableError, match=r"http://127.*toy\.csv and put it at .*toy\.csv"
    ):
        sources.fetch("toy.csv")


def test_an_unwritable_data_folder_falls_back_to_the_cache(served, tmp_path):
    served.write_bytes(CONTENT)
    (tmp_path / "data").touch()  # not even root can make files below a file
    assert sources.fetch("toy.csv") == tmp_path / "cache" / "data" / "toy.csv"
