"""Every public class and function has an example, and it runs as written."""

import doctest
import importlib
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from bayesvs.datasets import DataUnavailableError

ROOT = Path(__file__).parents[1]
STUBS = sorted(ROOT.glob("bayesvs/**/__init__.pyi"))
PACKAGES = [importlib.import_module(".".join(p.parent.relative_to(ROOT).parts)) for p in STUBS]
PUBLIC = {name: getattr(package, name) for package in PACKAGES for name in package.__all__}
CALLED = {
    name: thing
    for name, thing in PUBLIC.items()
    if not (isinstance(thing, type) and issubclass(thing, Exception))
}


@pytest.mark.parametrize("name", CALLED)
def test_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(CALLED[name].__doc__, {}, name, None, 0)
    assert example.examples
    if hasattr(CALLED[name], "as_published"):
        assert "References\n" in CALLED[name].__doc__
    try:
        with plt.rc_context():
            doctest.DebugRunner(verbose=False).run(example)
    except doctest.UnexpectedException as error:
        if isinstance(error.exc_info[1], DataUnavailableError):
            pytest.skip("Its data are not at hand.")
        raise error.exc_info[1] from None
    except doctest.DocTestFailure as failure:
        pytest.fail(f"{failure.example.source}gave {failure.got}")
    finally:
        plt.close("all")
