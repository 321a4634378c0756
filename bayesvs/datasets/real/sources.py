"""The real data files: downloaded on first use, checked against their checksum, and read."""

import hashlib
import os
import tempfile
import time
import warnings
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import platformdirs
import pooch
import requests

from bayesvs._support.files import DATA, read_text_table
from bayesvs.datasets.dataset import Dataset

SOURCES = DATA / "sources.csv"
_TIMEOUT = (5, 30)  # seconds to connect, and between two pieces of the answer
_PAUSES = (1, 3, 9)  # seconds before each further try
_PASSING = (408, 425, 429, 500, 502, 503, 504)  # statuses that may be gone by then


class DataUnavailableError(OSError):
    """A real data file is not in the data folder and could not be downloaded."""


class _WrongDownloadError(DataUnavailableError, ValueError):
    """The server sent something other than the file, such as a page that asks for a login."""


def fetch(file: str) -> Path:
    """Return the path of a file that `data/sources.csv` lists, downloading it if need be.

    The file is looked for in the folder `BAYESVS_DATA`, then in the user's cache folder. A
    download goes to the first of the two that can be written. With `BAYESVS_OFFLINE=1` the
    network is never tried.
    """
    source = read_text_table(SOURCES).set_index("file").loc[file]
    if path := local_file(file):
        if not _is_intact(path, source):
            raise ValueError(f"{path} has the wrong checksum. Remove it to download it anew.")
        return path

    advice = f"Download {source.url} and put it at {_folders()[0] / file}."
    if _is_offline():
        raise DataUnavailableError(f"{file} is missing, and BAYESVS_OFFLINE is set. {advice}")
    folder = next(filter(_is_writable, _folders()), None)
    if folder is None:
        raise DataUnavailableError(f"{file} is missing, and no data folder is writable. {advice}")
    try:
        with tempfile.TemporaryDirectory(dir=folder) as staging:
            _download(source.url, draft := Path(staging) / file)
            if _is_intact(draft, source):
                return draft.replace(folder / file)
            is_page = b"<html" in draft.read_bytes()[:1000].lower()
    except OSError as error:
        message = f"{file} could not be downloaded ({_cause(error)}). {advice}"
        raise DataUnavailableError(message) from error
    sent = "a web page" if is_page else "another file"
    raise _WrongDownloadError(
        f"{file} could not be downloaded (the server sent {sent}, which has the wrong checksum "
        f"and was discarded). {advice}"
    )


def _download(url: str, path: Path) -> None:
    """Download a file, and try again after a failure that may pass."""
    for pause in (*_PAUSES, None):
        try:
            pooch.HTTPDownloader(timeout=_TIMEOUT)(url, str(path), None)
            return
        except requests.RequestException as error:
            answer = error.response
            if pause is None or (answer is not None and answer.status_code not in _PASSING):
                raise
            asked = "" if answer is None else answer.headers.get("Retry-After", "")
            time.sleep(min(int(asked), 60) if asked.isdecimal() else pause)


def _cause(error: BaseException) -> str:
    """Say what went wrong in a few words: the status, or the innermost error."""
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"HTTP {error.response.status_code} {error.response.reason}"
    inner = error.__cause__ or error.__context__
    if inner and not getattr(error, "strerror", None):
        return _cause(inner)
    return getattr(error, "strerror", None) or str(error) or type(error).__name__


def is_available(file: str) -> bool:
    """Say whether a file that has a stand-in is at hand, trying one download in each process."""
    if not (local_file(file) or _is_offline()):
        _try_once(file)
    return local_file(file) is not None


@cache
def _try_once(file: str) -> None:
    try:
        fetch(file)
    except DataUnavailableError as error:
        warnings.warn(f"{error} A stand-in is used.", stacklevel=4)


def _is_offline() -> bool:
    return os.environ.get("BAYESVS_OFFLINE", "0") not in ("", "0")


def local_file(file: str) -> Path | None:
    """Return the path of a file in the data folders, unchecked, or None."""
    return next((folder / file for folder in _folders() if (folder / file).is_file()), None)


def _folders() -> list[Path]:
    chosen, usual = os.environ.get("BAYESVS_DATA"), platformdirs.user_cache_path("bayesvs") / "data"
    return [Path(chosen).expanduser(), usual] if chosen else [usual]


def _is_intact(path: Path, source: pd.Series) -> bool:
    """Compare with the SHA-256, or for "git:..." with the name that git gives the contents."""
    if not source.sha256.startswith("git:"):
        return pooch.file_hash(str(path)) == source.sha256
    contents = path.read_bytes()
    name = hashlib.sha1(f"blob {len(contents)}\0".encode() + contents).hexdigest()
    return source.sha256 == f"git:{name}"


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def read_r_file(file: str) -> Any:
    """Fetch an R file, and return its object (.rds) or a dictionary of its objects."""
    return read_r_path(fetch(file))


def read_r_path(path: Path) -> Any:
    """Read an R file that is on disk."""
    import rdata  # slow to import, and only real data need it

    read = rdata.read_rds if path.suffix.lower() == ".rds" else rdata.read_rda
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unknown encoding")  # old files are plain ASCII
        return read(path)


def regression_data(X: Any, y: Any) -> Dataset:
    """Wrap a matrix from R, named or not, as a DataFrame with distinct names; and y as a Series."""
    names = X.coords.get(X.dims[1]) if hasattr(X, "coords") else getattr(X, "columns", None)
    values = np.asarray(X, dtype=float)
    labels = pd.Series(
        [f"x{j}" for j in range(values.shape[1])] if names is None else np.array(names)
    )
    labels = labels.astype(str)
    repeat = labels.groupby(labels).cumcount()
    labels = labels.where(repeat == 0, labels + "." + repeat.astype(str))
    return Dataset(pd.DataFrame(values, columns=list(labels)), pd.Series(np.ravel(y), dtype=float))
