"""Running one notebook with papermill."""

import logging
import os
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbconvert import HTMLExporter
from nbconvert.preprocessors import CoalesceStreamsPreprocessor
from papermill.clientwrap import PapermillNotebookClient
from papermill.engines import NotebookExecutionManager
from papermill.execute import raise_for_execution_errors

from bayesvs._support.files import write_atomically
from bayesvs._support.progress import INTERVAL_VARIABLE, text_interval

_KERNEL = "python3"


def execute(source: Path, target: Path, parameters: Mapping[str, Any], html: bool = True) -> None:
    """Execute a notebook, and keep it at `target` with its HTML if asked, however far it gets.

    A cell's error raises `PapermillExecutionError`, and the kernel's death `DeadKernelError`.
    """
    os.environ.setdefault(INTERVAL_VARIABLE, str(text_interval()))  # the kernel inherits it
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    target.parent.mkdir(parents=True, exist_ok=True)
    template = str(source).replace("{", "{{").replace("}", "}}")
    notebook = papermill.execute_notebook(
        template, None, dict(parameters), kernel_name=_KERNEL, prepare_only=True
    )
    try:
        with tempfile.TemporaryFile() as log:
            _run(notebook, log)
        raise_for_execution_errors(notebook, None)
    finally:
        _publish(notebook, target, html)


def _run(notebook: nbformat.NotebookNode, log: IO[bytes]) -> None:
    """Fill in the notebook's outputs. What the kernel's process says as it ends goes to `log`."""
    # With no folders of kernels to search, Jupyter starts the Python that runs this code.
    kernels = KernelSpecManager(kernel_dirs=[])
    record = NotebookExecutionManager(notebook, progress_bar=False)
    client = PapermillNotebookClient(
        record,
        km=AsyncKernelManager(kernel_name=_KERNEL, kernel_spec_manager=kernels),
        log=logging.getLogger("papermill"),
        stderr_file=sys.stderr,  # shows the studies' progress bars
        extra_arguments=["--IPKernelApp.log_level=CRITICAL"],
    )
    record.notebook_start()
    try:
        client.execute(stderr=log, cleanup_kc=True)
    except KeyboardInterrupt:
        logging.getLogger("asyncio").setLevel(logging.CRITICAL)  # it would list the abandoned cell
        raise
    except RuntimeError as error:  # the kernel died, in a cell or as it started
        log.seek(0)
        last = log.read().decode(errors="replace").strip().rpartition("\n")[2]
        cause = f"Its last output: {last}" if last else "It was killed, or ran out of memory."
        raise DeadKernelError(f"{error}. {cause}") from error
    finally:
        record.notebook_complete()


def _publish(notebook: nbformat.NotebookNode, target: Path, html: bool) -> None:
    CoalesceStreamsPreprocessor().preprocess(notebook, {})  # keeps only a bar's last state
    target.with_suffix(".html").unlink(missing_ok=True)  # it shows an earlier run
    write_atomically(target, nbformat.writes(notebook))
    if not html:
        return
    exporter = HTMLExporter()
    exporter.log.setLevel(logging.ERROR)
    page, _ = exporter.from_notebook_node(notebook, {"metadata": {"name": target.stem}})
    write_atomically(target.with_suffix(".html"), page)
