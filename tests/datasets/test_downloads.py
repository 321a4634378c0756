"""The real-data loader, against a server on the loopback interface."""

import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import pytest

from bayesvs.datasets import DataUnavailableError
from bayesvs.datasets.real import sources

CONTENT = b"1,2,3\n"


class Handler(SimpleHTTPRequestHandler):
    """Fails with the statuses listed in the file `failures`, one for each request."""

    def do_GET(self):
        file = Path(self.directory, "failures")
        if not (file.exists() and (statuses := file.read_text().split())):
            return super().do_GET()
        file.write_text(" ".join(statuses[1:]))
        return None if statuses[0] == "hang-up" else self.send_error(int(statuses[0]))


@pytest.fixture
def served(tmp_path, monkeypatch):
    """Serve a folder, list its file `toy.csv` as a source, and use empty data folders."""
    (public := tmp_path / "public").mkdir()
    server = HTTPServer(("127.0.0.1", 0), partial(Handler, directory=public))
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    url = f"http://127.0.0.1:{server.server_port}/toy.csv"
    table = tmp_path / "sources.csv"
    table.write_text(f"file,sha256,url\ntoy.csv,{hashlib.sha256(CONTENT).hexdigest()},{url}\n")
    monkeypatch.setattr(sources, "SOURCES", table)
    monkeypatch.setattr(sources, "_PAUSES", (0, 0, 0))
    sources._try_once.cache_clear()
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


def test_a_passing_failure_is_tried_again(served):
    served.write_bytes(CONTENT)
    served.with_name("failures").write_text("503 hang-up 429")
    assert sources.fetch("toy.csv").read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("failures", "content", "cause"),
    [
        ("404", CONTENT, "HTTP 404 Not Found"),  # a second try would have succeeded
        ("503 " * 4, CONTENT, "HTTP 503 Service Unavailable"),
        ("hang-up " * 4, CONTENT, "closed connection"),
        ("", b"<!DOCTYPE html><html>Please log in</html>", "a web page"),
    ],
)
def test_a_lasting_failure_gives_its_cause_and_the_advice(served, failures, content, cause):
    served.write_bytes(content)
    served.with_name("failures").write_text(failures)
    with pytest.raises(DataUnavailableError, match=f"{cause}.* and put it at"):
        sources.fetch("toy.csv")


def test_a_failed_write_gives_its_cause(served, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(sources.pooch.HTTPDownloader, "__call__", full)
    with pytest.raises(DataUnavailableError, match="No space left on device"):
        sources.fetch("toy.csv")


@pytest.mark.filterwarnings("error")
def test_a_stand_in_comes_with_one_warning_unless_offline(served, monkeypatch):
    monkeypatch.setenv("BAYESVS_OFFLINE", "1")
    assert not sources.is_available("toy.csv")
    monkeypatch.delenv("BAYESVS_OFFLINE")
    with pytest.warns(UserWarning, match="HTTP 404.*A stand-in is used"):
        assert not sources.is_available("toy.csv")
    assert not sources.is_available("toy.csv")
