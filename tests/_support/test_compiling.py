from types import SimpleNamespace

import pytest

from bayesvs._support.compiling import NOTICE, CompilationNotice


def compile_once(listener, module, is_long):
    function = SimpleNamespace(__module__=module)
    event = SimpleNamespace(data={"dispatcher": SimpleNamespace(py_func=function)})
    listener.on_start(event)
    if is_long and hasattr(listener, "_timer"):
        listener._timer.join()
    listener.on_end(event)


def test_a_long_wait_is_explained_once(capsys):
    listener = CompilationNotice(patience=0.5)
    for _ in range(3):
        compile_once(listener, "bayesvs.models.sparsevb.kernels", is_long=True)
    assert capsys.readouterr().err == NOTICE + "\n"


@pytest.mark.parametrize(("module", "is_long"), [("bayesvs.core", False), ("other", True)])
def test_nothing_is_said_of_a_short_wait_or_of_other_code(capsys, module, is_long):
    compile_once(CompilationNotice(patience=0.5 if is_long else 60), module, is_long)
    assert capsys.readouterr().err == ""
