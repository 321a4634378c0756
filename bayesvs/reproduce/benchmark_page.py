"""`benchmarks.md`: one page, to which each benchmark notebook adds its own section."""

import math
from typing import Any

import pandas as pd

from bayesvs._support.files import markdown_table, write_atomically
from bayesvs.reproduce.reproduction import Reproduction
from bayesvs.reproduce.timing import machine, pass_seconds

_ORDER = ["overview", "two_cores", "first_fit"]
_ORDER += ["sparsevb", "gsvb", "group_lasso", "bslope", "irga", "vgpencr", "mcmc"]
_QUOTED_PASS = 33e-6  # one X.T @ r at 200 × 1000, on the machine of the quoted times
_HEADER = """# Benchmarks

`make benchmarks` writes this page from `notebooks/benchmarks/`. Times are CPU times on one thread,
after compilation, on {machine}.

A peer is timed in the same run as ours, and left out where it is not installed:

```sh
pip install ".[bench]"        # sortedl1; sparsevb, which needs a C++ compiler, BLAS and LAPACK
pip install --no-deps adelie  # it asks for an old numpy that it does not need
pip install millipede-regression
apt install r-cran-susier     # or conda-forge's r-susier
```

A *pass* is one `X.T @ r`, which carries a time to other machines. Where no peer can run beside us,
a time marked *quoted* was not measured here. It is that of the authors' R code on a machine where a
pass at 200 × 1000 took 33 µs, and a *scaled* target is multiplied by the ratio of the two passes.
"""


class Section:
    """The part of `out/benchmarks.md` that one notebook writes.

    Attributes
    ----------
    scale : float
        What carries a time from the machine of the quoted times to this one.

    Examples
    --------
    >>> from bayesvs.reproduce import Reproduction, Section
    >>> page = Section(Reproduction("benchmarks"), "overview", "Times")  # doctest: +SKIP
    """

    def __init__(self, run: Reproduction, notebook: str, title: str) -> None:
        self._out, self._path = run.out, run.out / "benchmarks" / f"{notebook}.md"
        self.scale = pass_seconds(200, 1000) / _QUOTED_PASS
        origin = (
            f"`bayesvs reproduce benchmarks/{notebook} --profile {run.profile}`. A pass at "
            f"200 × 1000 took {1e6 * self.scale * _QUOTED_PASS:.0f} µs."
        )
        origin += run.pick(smoke=" The targets do not apply at these sizes.", quick="")
        self._paragraphs = [f"## {title}", origin]
        print(machine(), origin, sep="\n")

    def add(self, method: str, table: pd.DataFrame) -> pd.DataFrame:
        """Add a table under the words that say how it was measured; return it as it is written."""
        shown = table.map(_text)
        self._paragraphs += [method, markdown_table(shown)]
        write_atomically(self._path, "\n\n".join(self._paragraphs) + "\n")
        paths = (self._path.with_stem(name) for name in _ORDER)
        sections = [path.read_text(encoding="utf-8") for path in paths if path.exists()]
        page = "\n".join([_HEADER.format(machine=machine()), *sections])
        write_atomically(self._out / "benchmarks.md", page)
        return shown


def _text(cell: Any) -> str:
    if not isinstance(cell, float):
        return {"True": "yes", "False": "no"}.get(str(cell), str(cell))
    return "" if math.isnan(cell) else f"{cell:,.0f}" if abs(cell) >= 100 else f"{cell:.3g}"
