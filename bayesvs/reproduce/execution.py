"""Running one notebook with papermill."""

import logging
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
import papermill
from nbconvert import HTMLExporter
from nbconvert.preprocessors import CoalesceStreamsPreprocessor

from bayesvs._support.files import write_atomically
from bayesvs._support.progress import INTERVAL_VARIABLE, text_interval


def execute(source: Path, target: Path, parameters: Mapping[str, Any], html: bool = True) -> None:
    """Execute a notebook, and keep it at `target` with its HTML if asked, even if a cell fails."""
    os.environ.setdefault(INTERVAL_VARIABLE, str(text_interval()))  # the kernel inherits it
    logging.getLogger("papermill").setLevel(logging.ERROR)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.stem}.{os.getpid()}.ipynb")
    try:
        papermill.execute_notebook(
            *(str(path).replace("{", "{{").replace("}", "}}") for path in (source, draft)),
            dict(parameters),
            kernel_name="python3",
            progress_bar=False,
            request_save_on_cell_execute=False,
            stderr_file=sys.stderr,  # shows the studies' progress bars
            extra_arguments=["--IPKernelApp.log_level=CRITICAL"],
        )
    finally:
        if draft.exists():
            _publish(draft, target, html)


def _publish(draft: Path, target: Path, html: bool) -> None:
    notebook = nbformat.read(draft, as_version=4)
    draft.unlink()
    CoalesceStreamsPreprocessor().preprocess(notebook, {})  # keeps only a bar's last state
    write_atomically(target, nbformat.writes(notebook))
    if not html:
        return
    exporter = HTMLExporter()
    exporter.log.setLevel(logging.ERROR)
    page, _ = exporter.from_notebook_node(notebook, {"metadata": {"name": target.stem}})
    write_atomically(target.with_suffix(".html"), page)
