"""Which kind of file a user gave, told from its content, and what is inside an archive."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from bayesvs.tables import binary
from bayesvs.tables.rows import LIMITS, Sheet, TooLargeError, check_size, text_sheet

_COMPRESSIONS: dict[bytes, tuple[str, Callable[..., Any]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh\d1AY&SY": ("bzip2", bz2.open),
    rb"\xfd7zXZ\x00": ("xz", lzma.open),
}
_READERS = {  # by how the file starts
    rb"\xd0\xcf\x11\xe0": ("xls workbook", binary.read_other_workbook),
    rb"PAR1\x15": ("Parquet file", binary.read_parquet),
    rb"\$FL[23]": ("SPSS file", binary.read_spss),
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01": ("Stata file", binary.read_stata),
    rb"(RDX[23]\n)?X\n\x00\x00": ("R file", binary.read_r),
}
_UNREAD = {  # likewise
    rb"%PDF": "a PDF document",
    rb"\x89PNG": "a picture",
    rb"ARROW1|FEA1": "a Feather file",
    rb"\x89HDF": "an HDF5 file",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x80[\x02-\x05]": "a pickle",
    rb"MATLAB \d.{0,9}MAT-file": "a MATLAB file",
    rb"SQLite format 3": "an SQLite database",
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": "a SAS file",
    rb'[\s\[]*\{\s*"[^"\n]*"\s*:': "JSON",
    rb"(?i)\s*<(!doctype html|html|\?xml)": "a web page or XML",
}
_WORKBOOKS = {  # by a file in their zip archive
    "[Content_Types].xml": ("xlsx workbook", binary.read_xlsx),
    "META-INF/manifest.xml": ("ods workbook", binary.read_other_workbook),
}
_DEEPEST, _MOST_FILES = 3, 1000


def read_sheets(path: Path, encoding: str | None = None) -> list[Sheet]:
    """Return the sheets of a workbook, the tables in an archive, or the one table of a file."""
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    check_size("bytes", path.stat().st_size, path.name)
    return _Opener(path.name, encoding).sheets(path.read_bytes(), path.name, 0)


class _Opener:
    """Opens one file and all that is packed in it, within one limit on the unpacked size."""

    def __init__(self, file: str, encoding: str | None) -> None:
        self.file, self.encoding, self.unpacked = file, encoding, 0

    def sheets(self, content: bytes, name: str, depth: int) -> list[Sheet]:
        if depth > _DEEPEST:
            raise ValueError(f"{self.file} holds archives within archives. Unpack it first.")
        for start, (kind, unpack) in _COMPRESSIONS.items():
            if re.match(start, content):
                with _reading(name, f"{kind} file"):
                    content = self._read(unpack(io.BytesIO(content)))
                return self.sheets(content, name, depth + 1)
        for start, (kind, read) in _READERS.items():
            if re.match(start, content):
                return self._binary(read, content, name, kind)
        for start, kind in _UNREAD.items():
            if re.match(start, content):
                raise ValueError(f"{name} is {kind}, which bayesvs does not read. Save it as CSV.")
        if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return self._zip(content, name, depth)
        if content[257:263] in (b"ustar\0", b"ustar ") and b"\0" in content[:100]:
            with _reading(name, "tar archive"), tarfile.open(fileobj=io.BytesIO(content)) as tar:
                plain = (part for part in tar if part.isfile() and not part.issparse())
                files = {part.name: content[part.offset_data :][: part.size] for part in plain}
            return self._members(files, name, depth)
        return [text_sheet(content, name, self.encoding)]

    def _zip(self, content: bytes, name: str, depth: int) -> list[Sheet]:
        with _reading(name, "xlsx workbook, ods workbook or zip archive"):
            archive = zipfile.ZipFile(io.BytesIO(content))
            self._count(sum(part.file_size for part in archive.infolist()))
        for member, (kind, read) in _WORKBOOKS.items():
            if member in archive.namelist():
                return self._binary(read, content, name, kind)
        with _reading(name, "zip archive"):
            parts = (part for part in archive.infolist() if not part.is_dir())
            # Asking for the stated size keeps a file that understates it from filling the memory.
            files = {part.filename: archive.open(part).read(part.file_size) for part in parts}
        return self._members(files, name, depth)

    def _members(self, files: dict[str, bytes], name: str, depth: int) -> list[Sheet]:
        """Return the tables among the files of an archive, which may also hold documents."""
        visible = [path for path in files if not PurePosixPath(path).name.startswith(".")]
        if len(visible) > _MOST_FILES:
            raise ValueError(f"{name} holds over {_MOST_FILES:,} files. Unpack the one you mean.")
        found, failures = [], []
        for path in visible:
            try:
                sheets = self.sheets(files[path], f"{path} in {name}", depth + 1)
            except TooLargeError:
                raise
            except ValueError as error:
                failures.append(error)
                continue
            for sheet in sheets:
                label = f"{path}/{sheet.name}" if len(sheets) > 1 else path
                description = f"an archive, and its {path!r} as {sheet.description}"
                found.append(sheet._replace(name=label, description=description))
        if not found:
            raise failures[0] if failures else ValueError(f"{name} is an empty archive.")
        return found

    def _binary(self, read: binary.Reader, content: bytes, name: str, kind: str) -> list[Sheet]:
        def guarded(rows: Iterator[list[str]]) -> Iterator[list[str]]:
            with _reading(name, kind):
                yield from rows

        with _reading(name, kind):
            sheets = read(content, self.encoding)
        return [sheet._replace(rows=guarded(sheet.rows)) for sheet in sheets]

    def _read(self, stream: IO[bytes]) -> bytes:
        content = stream.read(LIMITS["unpacked bytes"] - self.unpacked + 1)
        self._count(len(content))
        return content

    def _count(self, size: int) -> None:
        self.unpacked += size
        check_size("unpacked bytes", self.unpacked, self.file)


@contextmanager
def _reading(name: str, kind: str) -> Iterator[None]:
    """Turn whatever a library raises for a damaged file into one line that names the format."""
    try:
        yield
    except (TooLargeError, MemoryError):
        raise
    except ImportError as error:
        package = str(error.name).partition(".")[0]
        raise ValueError(
            f"To read the {kind} {name}, install {package}: run "
            f'pip install ".[formats]" in the folder of bayesvs, or pip install {package}'
        ) from error
    except Exception as error:
        raise ValueError(
            f"{name} is not a readable {kind} ({error}). Save it again, or as CSV."
        ) from error
