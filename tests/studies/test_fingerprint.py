"""A stored fit is reused after an edit if, and only if, the fit does not reach what was edited."""

import ast
import importlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from sklearn.linear_model import Ridge

import bayesvs
from bayesvs import baselines, datasets
from bayesvs.studies import run_study
from bayesvs.studies.fingerprint import fingerprint

MINE = '''
"""Prose."""
import dataclasses, functools, numba
__version__ = "1.0"
SCALE = 2
def helper(x, *, shift=10):
    """Prose."""
    return dict(first=x * SCALE + shift)
def unused(): return 11
@numba.njit
def inner(): return 12
@numba.njit
def outer(): return inner()
def stub(): ...
@numba.extending.overload(stub)
def _(): return lambda: 13
class Base:
    """Prose."""
    _private = 14
    @functools.cached_property
    def lazy(self): return 15
@dataclasses.dataclass
class Child(Base):
    size: int = 16
    @classmethod
    def make(cls): return cls(17)
def enclose(k):
    def odd(n): return n and even(n - k)
    def even(n): return odd(n)
    return even
closed = enclose(18)
@functools.cache
def cached(): return 19
@functools.singledispatch
def generic(x): return 20
'''
IN_HELPER = ("SCALE = 2", "SCALE = 3")


@pytest.fixture
def key(tmp_path, monkeypatch):
    """Return the key of a notebook's `f`, with the user's package `mine` as given."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/__init__.py").write_text("__version__ = '1.0'")

    def forget():
        for name in ("mine", "mine.tools"):
            sys.modules.pop(name, None)

    def key(cell, source=MINE):
        forget()
        (tmp_path / "mine/tools.py").write_text(source)
        importlib.invalidate_caches()
        exec(cell, namespace := {"__name__": "__main__"})
        return fingerprint(namespace["f"])

    yield key
    forget()


@pytest.mark.parametrize(
    ("cell", "edit"),
    [
        ("from mine.tools import helper\ndef f(): return [helper(k) for k in (1, 2)]", IN_HELPER),
        ("from mine.tools import helper as f", ("shift=10", "shift=-10")),
        ("from mine.tools import helper as f", ("first=", "second=")),
        ("import mine.tools\ndef f(): mine.tools.helper(1)", IN_HELPER),
        ("def f():\n from mine.tools import cached, helper as h\n h(1)", IN_HELPER),
        ("def f():\n import mine.tools\n mine.tools.helper(1)", IN_HELPER),
        ("def f():\n import mine.tools as t\n return lambda: t.helper(1)", IN_HELPER),
        ("def f():\n from mine import tools\n return tools.SCALE", IN_HELPER),
        ("from mine.tools import outer as f", ("12", "-12")),
        ("from mine.tools import stub as f", ("13", "-13")),
        ("from mine.tools import Child as f", ("14", "-14")),
        ("from mine.tools import Child\nf = Child()", ("15", "-15")),
        ("from mine.tools import Child as f", ("16", "-16")),
        ("from mine.tools import Child\nf = Child.make", ("17", "-17")),
        ("from mine.tools import closed as f", ("18", "-18")),
        ("from mine.tools import cached as f", ("19", "-19")),
        ("from mine.tools import generic as f", ("20", "-20")),
        (
            "from mine.tools import helper\nfrom sklearn.preprocessing import FunctionTransformer\n"
            "from functools import partial\nf = FunctionTransformer(partial(helper, shift=1))",
            IN_HELPER,
        ),
    ],
)
def test_the_key_covers_what_is_reached_and_nothing_else(key, cell, edit):
    harmless = "# A comment\n\n" + MINE.replace("Prose.", "Other\nwords").replace("11", "-11")
    assert key(cell) == key("\n\n" + cell, harmless) != key(cell, MINE.replace(*edit))
    assert key(cell) == key(cell, MINE.replace('"""Prose."""', ""))


@pytest.mark.parametrize(
    "cell",
    [
        "from mine import tools\ndef f(name): getattr(tools, name)(1)",
        "import mine\ndef f():\n alias = mine\n alias.tools.helper(1)",
        "from importlib import import_module\ndef f(): import_module('mine.tools').helper(1)",
        "from mine.tools import helper\ndef f(name): globals()[name](1)",
    ],
)
def test_the_key_covers_what_is_looked_up_by_name(key, cell):
    assert key(cell) == key(cell) != key(cell, MINE.replace(*IN_HELPER))


def test_the_key_covers_values_and_the_extent_of_a_try(key):
    cell = (
        "import numpy as np, pandas as pd\nk = pd.DataFrame({'a': np.arange(3.0)})\n"
        "def f(x):\n try:\n  x += k\n  x -= 1\n except KeyError: pass"
    )
    edits = [("3.0", "4.0"), ("'a'", "'b'"), ("+=", "*="), (" try:\n  x += k", " x += k\n try:")]
    assert len({key(cell), key(cell), *(key(cell.replace(*edit)) for edit in edits)}) == 5


def test_objects_may_be_densely_linked(key):
    cell = "class Node: pass\nf = [Node() for _ in range(300)]\nfor n in f: n.links = f[::-7]\n"
    assert key(cell) == key(cell) != key(cell + "f[-1].links.pop()")


def test_filled_caches_and_declared_irrelevance_leave_the_key(key):
    cell = "from mine.tools import *\nf = [Child(), cached, outer, generic]\n"
    use = "import pickle; pickle.dumps(f[0]), f[0].lazy, cached(), outer(), generic(1)"
    assert key(cell) == key(cell + use)
    cell = "class Run:\n def __fingerprint__(self): return self.seed\nf = Run(); f.seed, f.out = "
    assert key(cell + "0, 'a'") == key(cell + "0, 'b'") != key(cell + "1, 'a'")


def test_fits_leave_the_keys_of_the_library():
    public = [getattr(m, name) for m in (bayesvs, baselines, datasets) for name in m.__all__]
    before = fingerprint(public)
    data = datasets.make_sparse_regression(30, 8, 2, random_state=0)
    bayesvs.SparseVB().fit(data.X, data.y).summary()
    datasets.make_fine_mapping(random_state=0)
    assert fingerprint(public) == before


STUDY = """
import json, bayesvs
from sklearn.linear_model import Ridge
from bayesvs import baselines, datasets
from bayesvs.reproduce import run_study
from bayesvs.studies.fingerprint import fingerprint

def simulate(random_state):
    return datasets.make_sparse_regression(20, 8, 2, random_state=random_state)

fits = run_study(simulate, {"a": {}}, {"ridge": Ridge()}, replicates=1, jobs=1, store="store")
keys = {n: fingerprint(getattr(m, n)) for m in (bayesvs, baselines, datasets) for n in m.__all__}
keys["lazy"] = fingerprint(lambda data: bayesvs.SparseVB())
print(json.dumps(keys | {"study": fits.overhead_s[0]}))
"""


def edit_functions(path, edit):
    tree = ast.parse(path.read_bytes())
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            edit(node)
    path.write_text(ast.unparse(tree), encoding="utf-8")  # which also drops comments and layout


def reword(node):
    node.body[: bool(ast.get_docstring(node))] = ast.parse("'Other words.'").body


def recode(node):
    node.body[-1:-1] = ast.parse("edited = 1").body


def test_edits_to_a_copy_of_the_library(tmp_path):
    package = tmp_path / "bayesvs"
    shutil.copytree(Path(bayesvs.__file__).parent, package, ignore=shutil.ignore_patterns("*.pyc"))

    def keys():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONHASHSEED": "random"}
        environment.pop("NUMBA_CACHE_LOCATOR_CLASSES", None)
        command = [sys.executable, "-Bc", STUDY]
        return json.loads(subprocess.check_output(command, cwd=tmp_path, env=environment))

    def changed():
        return {name for name, key in keys().items() if key != first[name]}

    first = keys()
    assert first["load_ozone"] == fingerprint(datasets.load_ozone)  # wherever it is installed
    for path in package.rglob("*.py"):
        is_unreached = path.parent.name in ("plots", "reproduce") or path.name == "emvs.py"
        edit_functions(path, recode if is_unreached else reword)
    assert changed() == {"EMVS"}

    edit_functions(package / "datasets/simulated/sparse_regression.py", recode)
    edit_functions(package / "models/sparsevb/kernels.py", recode)
    assert (refitted := changed()) >= {"study", "SparseVB", "lazy", "IRGA"}
    assert not refitted & {"SLOPE", "load_ozone"}


def test_workers_run_the_code_that_the_key_describes(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    source = "VALUE = 1\ncalls = 0\ndef count():\n global calls\n calls += 1\n"
    source += "def measure(fit, data): return count() or {'value': VALUE}"
    (file := tmp_path / "my_measure.py").write_text(source)
    module = importlib.import_module("my_measure")
    module.count()  # state, which differs between processes

    def values():
        study = (datasets.make_sparse_regression, {"a": {"n": 9, "p": 3, "s": 1}}, {"r": Ridge()})
        results = run_study(*study, module.measure, replicates=2, jobs=2, store=tmp_path / "store")
        return set(results.value)

    assert values() == {1}
    file.write_text(source.replace("VALUE = 1", "VALUE = 2"))
    importlib.reload(module)
    assert values() == {2}
    module.VALUE = 3  # which no worker will find on disk
    with pytest.raises(RuntimeError, match="another version of bayesvs or my_measure"):
        values()
