"""The release's public names, commands, and all that its notebooks import."""

import json

import pytest
from released import record

from bayesvs.reproduce import catalogue

RELEASED = {name: json.loads(text) for name, text in record.stored("interface.zip").items()}


def breaks(old, new):
    """Return the parameters for which a call that the old signature allowed could go wrong."""
    old, new = ([p.split(" ", 2) for p in parameters or []] for parameters in (old, new))
    current = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    broken = []
    for place, (name, kind, default) in enumerate(old):
        new_place, new_kind, new_default = current.pop(name, (None, None, None))
        is_placed = kind in ("KEYWORD_ONLY", "VAR_KEYWORD") or place == new_place
        is_taken = new_kind == kind or (new_kind == "POSITIONAL_OR_KEYWORD" and "VAR" not in kind)
        if not (is_placed and is_taken and default in ("required", new_default)):
            broken.append(name)
    added = current.items()
    return broken + [n for n, (_, kind, d) in added if d == "required" and "VAR" not in kind]


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        (["x POSITIONAL_OR_KEYWORD 0", "c KEYWORD_ONLY 2", "k KEYWORD_ONLY 1"], []),
        (["x KEYWORD_ONLY required", "k KEYWORD_ONLY 2"], ["x", "k"]),
        (["c POSITIONAL_OR_KEYWORD required", "x POSITIONAL_OR_KEYWORD 0"], ["x", "k", "c"]),
    ],
)
def test_the_comparison_notices_a_break(new, broken):
    assert breaks(["x POSITIONAL_OR_KEYWORD required", "k KEYWORD_ONLY 1"], new) == broken


def test_every_name_resolves_and_takes_its_arguments():
    signatures = RELEASED["signatures"].items()
    now = {name: record.signature(name) for name, _ in signatures}
    broken = {name: breaks(old, now[name]) for name, old in signatures if old is not None}
    assert {name: parameters for name, parameters in broken.items() if parameters} == {}


def test_every_flag_keeps_its_meaning():
    now = record.commands()
    for flag, old in RELEASED["commands"].items():
        *form, was_required = old["form"]
        assert now[flag]["form"][:-1] == form, flag
        assert now[flag]["form"][-1] <= was_required, flag
        assert not now[flag]["choices"] or set(now[flag]["choices"]) >= set(old["choices"]) > set()


@pytest.mark.parametrize("name", RELEASED["notebooks"])
def test_every_notebook_keeps_its_name_parameters_and_items(name):
    parameters, items = RELEASED["notebooks"][name]
    chosen = catalogue.select([name])
    assert set(parameters) <= {parameter for n in chosen for parameter in n.parameters}
    assert set(items) <= {item for n in chosen for item in n.items}
