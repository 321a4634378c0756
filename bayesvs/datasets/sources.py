"""The real data files: downloaded on first use, checked against their SHA-256, and cached."""

import os
import tempfile
import warnings
from pathlib import Path
from typing import Any

import platformdirs
import pooch

from bayesvs._files import DATA, read_text_table

SOURCES = DATA / "sources.csv"


class DataUnavailableError(OSError):
    """A real data file is not in the data folder and could not be downloaded."""


def fetch(file: str) -> Path:
    """Return the path of a file that `data/sources.csv` lists, downloading it if need be.

    The file is looked for in the folder `BAYESVS_DATA`, then in the user's cache folder. A
    download goes to the first of the two that can be written. With `BAYESVS_OFFLINE=1` the
    network is never tried.
    """
    source = read_text_table(SOURCES).set_index("file").loc[file]
    folders = [platformdirs.user_cache_path("bayesvs") / "data"]
    if chosen := os.environ.get("BAYESVS_DATA"):
        folders.insert(0, Path(chosen).expanduser())
    for path in (folder / file for folder in folders):
        if path.is_file():
            if pooch.file_hash(str(path)) != source.sha256:
                raise ValueError(f"{path} has the wrong checksum. Remove it to download it anew.")
            return path

    advice = f"Download {source.url} and put it at {folders[0] / file}."
    if os.environ.get("BAYESVS_OFFLINE", "0") not in ("", "0"):
        raise DataUnavailableError(f"{file} is missing, and BAYESVS_OFFLINE is set. {advice}")
    folder = next(filter(_is_writable, folders), None)
    if folder is None:
        raise DataUnavailableError(f"{file} is missing, and no data folder is writable. {advice}")
    download = pooch.HTTPDownloader(timeout=30)
    try:
        return Path(pooch.retrieve(source.url, source.sha256, file, folder, downloader=download))
    except OSError as error:
        cause = type(error).__name__
        raise DataUnavailableError(f"{file} could not be downloaded ({cause}). {advice}") from error
    except ValueError as error:
        raise ValueError(
            f"The download of {source.url} has the wrong checksum, and was discarded."
        ) from error


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def read_r_file(file: str) -> Any:
    """Fetch an R file, and return its object (.rds) or a dictionary of its objects."""
    import rdata  # slow to import, and only real data need it

    path = fetch(file)
    read = rdata.read_rds if path.suffix.lower() == ".rds" else rdata.read_rda
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unknown encoding")  # old files are plain ASCII
        return read(path)
