"""All notebooks of the release, at the smoke profile. `make test-released` runs this file."""

import pytest
from papermill import PapermillExecutionError
from released import record

from bayesvs.reproduce.execution import execute

NOTEBOOKS = record.stored("notebooks.zip")


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_copied_notebook_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (copy := tmp_path / "copy.ipynb").write_bytes(NOTEBOOKS[name])
    try:
        execute(copy, copy, {"profile": "smoke"} if "/" in name else {}, html=False)
    except PapermillExecutionError as error:
        if error.ename != "DataUnavailableError":
            raise
        pytest.skip(error.evalue)
