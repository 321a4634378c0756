"""The R package susieR, the standard tool for fine-mapping, run in an R process."""

import atexit
import os
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from bayesvs._support.checks import check_count
from bayesvs._support.types import Array
from bayesvs.core.base import Regressor

# Loading the package takes longer than a fit, so one process serves all: a folder on each line.
_SERVER = """
if (!requireNamespace("susieR", quietly = TRUE)) quit()
invisible(susieR::susie(matrix(sin((1:200)^2), 20), sin((1:20)^2)))  # loads what a fit needs
cat(format(packageVersion("susieR")), "\n"); flush(stdout())
requests <- file("stdin", "r")
while (length(folder <- readLines(requests, 1))) {
  data <- file(file.path(folder, "data"), "rb")
  size <- readBin(data, "double", 3)
  y <- readBin(data, "double", size[1])
  X <- matrix(readBin(data, "double", size[1] * size[2]), size[1])
  close(data)
  time <- system.time(fit <- susieR::susie(X, y, L = size[3]))
  sets <- unlist(lapply(fit$sets$cs, function(members) c(members, 0)))
  result <- c(time[1] + time[2], fit$niter, fit$converged, coef(fit)[-1], fit$pip, sets)
  writeBin(as.double(result), file.path(folder, "fit"))
  cat("done\n"); flush(stdout())
}
"""


class SusieR(Regressor):
    """Wang, Sarkar, Carbonetto and Stephens's sum of single effects, by ``susieR::susie``.

    It needs R with the package susieR (Debian: r-cran-susier), and runs on one thread.

    Parameters
    ----------
    max_effects : int
        susie's L. Its other arguments keep their defaults.

    Attributes
    ----------
    coef_, intercept_, inclusion_probabilities_, n_iter_, converged_
    cpu_seconds_ : float
        Measured in R around the call, so without starting R or passing the data.

    References
    ----------
    The R package susieR, by Wang, Sarkar, Carbonetto and Stephens.

    Examples
    --------
    >>> from bayesvs.baselines import SusieR
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> SusieR().fit(data.X, data.y).credible_sets()  # doctest: +SKIP
    """

    def __init__(self, *, max_effects: int = 10) -> None:
        self.max_effects = max_effects

    @staticmethod
    def version() -> str | None:
        """Return the version of susieR, or None if R or the package is not installed."""
        return _server()[1]

    def fit(self, X: Any, y: Any) -> Self:
        """Fit the model in R."""
        max_effects = check_count("max_effects", self.max_effects)
        design = self._prepare(X, y)
        n, p = design.X.shape
        result = _request(np.concatenate([[n, p, max_effects], design.y, design.X.ravel("F")]))
        (seconds, n_iter, converged), coef, inclusion, sets = np.split(
            result, [3, 3 + p, 3 + 2 * p]
        )
        self.cpu_seconds_ = float(seconds)
        self._set_coefficients(design, coef)
        self._set_inclusion(inclusion)
        ends = np.flatnonzero(sets == 0) + 1  # R counts from 1, and 0 closes a set
        self._sets = [members[:-1].astype(int) - 1 for members in np.split(sets, ends)[:-1]]
        self._set_convergence(n_iter, converged, "That is susie's default limit.")
        return self

    def credible_sets(self) -> list[Array]:
        """Return susie's 95% sets, as column names, or positions if X had no names."""
        check_is_fitted(self, "coef_")
        return [self._groups.labels[members] for members in self._sets]


@cache
def _server() -> tuple[Any, str | None]:
    """Start R. Return the process and the package's version, which is None if either is absent."""
    if (program := shutil.which("Rscript")) is None:
        return None, None
    process: Any = subprocess.Popen(
        [program, "-e", "eval(parse(text = Sys.getenv('BAYESVS_R_CODE')))"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ
        | {"BAYESVS_R_CODE": _SERVER, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
    )
    atexit.register(process.kill)
    return process, process.stdout.readline().strip() or None


def _request(data: Array) -> Array:
    process, version = _server()
    if version is None:
        raise RuntimeError("SusieR needs Rscript on the PATH, and the R package susieR.")
    with tempfile.TemporaryDirectory() as folder:
        data.tofile(Path(folder, "data"))
        try:
            print(folder, file=process.stdin, flush=True)
            if "done\n" not in process.stdout:
                raise RuntimeError("susieR stopped with an error, which R has printed.")
        except BaseException:  # an interrupted process would answer the next request with this one
            process.kill()
            _server.cache_clear()
            raise
        return np.fromfile(Path(folder, "fit"))
