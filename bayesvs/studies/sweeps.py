"""Studies that vary one argument of a baseline at a time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesvs.studies.summary import summarise


@dataclass(frozen=True)
class Sweeps:
    """A baseline's arguments, and the values that some of them take in turn.

    Examples
    --------
    >>> from bayesvs.studies import Sweeps
    >>> sweeps = Sweeps({"n": 50, "p": 8, "s": 2}, {"n": [50, 100], "s": [2, 4]})
    >>> list(sweeps.settings)
    ['baseline', 'n=100', 's=4']
    """

    baseline: Mapping[str, Any]
    values: Mapping[str, Sequence[float]]

    @property
    def settings(self) -> dict[str, dict[str, Any]]:
        """The settings of a study. The baseline occurs once, though it lies on every sweep."""
        return {label: {**self.baseline, name: value} for label, name, value in self._points()}

    def arrange(self, results: pd.DataFrame) -> pd.DataFrame:
        """Add the columns `sweep` and `value`, repeating the baseline's rows for each sweep.

        Methods named "a/b" are split into the columns `model` and `method`.
        """
        points = pd.DataFrame(self._points(), columns=["setting", "sweep", "value"])
        rows = points.merge(results.drop(columns=list(self.values), errors="ignore"), on="setting")
        return split_methods(rows)

    def _points(self) -> list[tuple[str, str, float]]:
        return [
            ("baseline" if self.baseline.get(name) == value else f"{name}={value:g}", name, value)
            for name, values in self.values.items()
            for value in values
        ]


def split_methods(results: pd.DataFrame) -> pd.DataFrame:
    """Split methods named "a/b" into the columns `model` and `method`."""
    parts = results.method.str.rpartition("/")
    return results.assign(model=parts[0], method=parts[2])


def summarise_sweeps(rows: pd.DataFrame, metrics: Sequence[str]) -> pd.DataFrame:
    """Average each replicate over its points, and summarise with `model` as the setting.

    Examples
    --------
    >>> from bayesvs import SparseVB
    >>> from bayesvs.datasets import make_sparse_regression
    >>> from bayesvs.studies import Sweeps, run_study, summarise_sweeps
    >>> sweeps = Sweeps({"n": 50, "p": 8, "s": 2}, {"n": [50, 100], "s": [2, 4]})
    >>> study = make_sparse_regression, sweeps.settings, {"default/vb": SparseVB()}
    >>> rows = sweeps.arrange(run_study(*study, replicates=2, jobs=1))
    >>> summarise_sweeps(rows, ["tpr"]).reproduced.tolist()
    [1.0]
    """
    pooled = rows.groupby(["method", "model", "replicate"], sort=False).agg(
        {**dict.fromkeys(metrics, "mean"), "converged": "all", "error": "max"}
    )
    return summarise(pooled.reset_index().rename(columns={"model": "setting"}), metrics)


def check_claim(
    rows: pd.DataFrame, conditions: Callable[[pd.DataFrame], Mapping[str, Any]]
) -> tuple[bool | None, str]:
    """Check what a paper says of the means at every point; return the verdict and its evidence.

    `conditions` gets the means, indexed by sweep, value and model, with the columns (metric,
    method), and returns booleans under a description. Among many noisy means some will fail by
    chance, so a claim is refuted only if the same condition fails in each third of the replicates.
    """

    def outcomes(fits: pd.DataFrame) -> dict[str, Any]:
        means = fits.groupby(["sweep", "value", "model", "method"]).mean(numeric_only=True)
        return {text: np.ravel(holds) for text, holds in conditions(means.unstack()).items()}

    overall, thirds = (
        outcomes(rows),
        [outcomes(fits) for _, fits in rows.groupby(rows.replicate % 3)],
    )
    evidence = "; ".join(f"{text}: {sum(holds)} of {len(holds)}" for text, holds in overall.items())
    if all(holds.all() for holds in overall.values()):
        return True, evidence
    ever = (
        np.any([holds, *(each[text] for each in thirds)], axis=0) for text, holds in overall.items()
    )
    return None if all(holds.all() for holds in ever) else False, evidence


def where(means: pd.DataFrame, condition: str) -> pd.DataFrame:
    """Return the rows whose index meets a condition, such as "value >= 2"."""
    return means[means.index.to_frame().eval(condition).to_numpy()]


def leads(means: pd.DataFrame, these: Sequence[str], rivals: Sequence[str]) -> pd.Series:
    """Say at each point whether one of these methods is at least as high as every rival."""
    return means.filter(these).max(axis=1) >= means.filter(rivals).max(axis=1)
