"""`bayesvs fit`: from a file to a printed result, a summary and a report."""

from pathlib import Path
from typing import Any

from bayesvs._support.files import NOTEBOOKS, write_atomically
from bayesvs.analysis.fitting import Analysis, collected_warnings
from bayesvs.analysis.outputs import REPORT, SUMMARY, output_folder, write_summary
from bayesvs.tables.table import read_table

_MODELLING = ("model", "always_include", "splines", "fdr", "seed")
_FILES = ("file", "groups", "response_file")


def fit_file(file: str, response: str, out: str, report: bool, **options: Any) -> bool:
    """Analyse a file. Return whether that succeeded; bad input raises before anything is written.

    The options are those of `read_table` and `Analysis.plan`.
    """
    parameters = {"file": file, "response": response, **options}
    folder = output_folder(out, map(parameters.get, _FILES))
    modelling = {name: value for name, value in options.items() if name in _MODELLING}
    reading = {name: value for name, value in options.items() if name not in _MODELLING}
    with collected_warnings():  # the table prints them
        table = read_table(file, response, **reading)
    analysis = Analysis.plan(table, **modelling)
    first = 1 if analysis.table.classes else 0  # which class is predicted is said before all else
    print(*analysis.notes[:first], table, "", *analysis.notes[first:], "", sep="\n", flush=True)
    if report:
        from bayesvs.analysis.report import handed_over

        with handed_over(table):
            del table, analysis
            return _run_notebook(parameters, folder)
    print(analysis.fit())
    write_summary(analysis, folder)
    print(f"\nWrote {folder / SUMMARY}")
    if any((folder / name).exists() for name in REPORT):
        print("The report and figures in that folder are from an earlier run.")
    return True


def _run_notebook(parameters: dict[str, Any], folder: Path) -> bool:
    import nbformat
    from nbclient.exceptions import DeadKernelError
    from papermill import PapermillExecutionError

    from bayesvs.analysis.page import render
    from bayesvs.reproduce.execution import execute

    target = folder / "report.ipynb"
    paths = {k: str(Path(parameters[k]).expanduser().resolve()) for k in _FILES if k in parameters}
    for name in REPORT:  # if the notebook stops, no earlier report may stand beside its summary
        (folder / name).unlink(missing_ok=True)
    try:
        source = NOTEBOOKS / "analyse_your_data.ipynb"
        execute(source, target, parameters | paths | {"out": str(folder)}, html=False)
    except DeadKernelError as error:
        print(f"The notebook stopped: {error} (see {target})")
        return False
    except PapermillExecutionError as error:
        if error.ename in ("ValueError", "MemoryError", "OSError"):
            raise ValueError(error.evalue) from error
        print(f"The notebook failed with {error.ename}: {error.evalue} (see {target})")
        return False
    notebook = nbformat.read(target, as_version=4)
    title = f"{parameters['response']} in {Path(parameters['file']).name}"
    write_atomically(folder / "report.html", render(notebook, title))
    for cell in notebook.cells:
        if "terminal" in cell.metadata.get("tags", []):
            print(*(o.text for o in cell.outputs if o.get("name") == "stdout"), sep="")
    print(f"Wrote {SUMMARY}, the figures, {target.name} and {folder / 'report.html'}")
    return True
