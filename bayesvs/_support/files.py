"""Where the bundled files are, and how files are written."""

import os
import uuid
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from bayesvs._support.source import PACKAGE

# A wheel carries the notebooks and data inside the package; a checkout has them beside it.
_ROOT = PACKAGE / "_bundled" if (PACKAGE / "_bundled").is_dir() else PACKAGE.parent
NOTEBOOKS = _ROOT / "notebooks"
DATA = _ROOT / "data"


def read_text_table(path: Path) -> pd.DataFrame:
    """Read a CSV file with every cell as text, so that printed digits survive."""
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def read_own_table(path: Path, columns: Collection[str]) -> pd.DataFrame | None:
    """Read a table that a run wrote, or return None if it is absent, damaged or lacks a column."""
    try:
        table = read_text_table(path)
    except (FileNotFoundError, IsADirectoryError, ValueError):
        return None
    is_whole = set(columns) <= set(table) and isinstance(table.index, pd.RangeIndex)
    return table if is_whole and path.read_bytes().endswith(b"\n") else None


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write a file so that others see the old content or the new, and never a part."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(_utf8(content) if isinstance(content, str) else content)
        draft.replace(path)
    except OSError as error:
        raise OSError(
            error.errno, f"Cannot write {path}: {os.strerror(error.errno or 0)}"
        ) from error
    finally:
        draft.unlink(missing_ok=True)


def _utf8(text: str) -> bytes:
    """Encode text, also where it quotes a file name that the system's locale could not decode."""
    return text.encode(errors="surrogateescape").decode(errors="replace").encode()


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Write a CSV file, without the index, in which no text can run as a spreadsheet formula."""
    inert = table.map(_inert).rename(columns=_inert)
    write_atomically(path, inert.to_csv(index=False, float_format="%.6g", lineterminator="\n"))


def markdown_table(table: pd.DataFrame) -> str:
    """Return one of the project's own tables, with its index, as Markdown."""
    table = table.reset_index()
    rows = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)


def _inert(cell: Any) -> Any:
    if not (isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r"))):
        return cell
    return cell if pd.notna(pd.to_numeric(cell, errors="coerce")) else f"'{cell}"
