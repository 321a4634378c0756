"""Studies that vary one argument of a baseline at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bayesvs.reproduce.summary import summarise


@dataclass(frozen=True)
class Sweeps:
    """A baseline's arguments, and the values that some of them take in turn."""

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
            ("baseline" if self.baseline.get(name) == value else f"{name}={value}", name, value)
            for name, values in self.values.items()
            for value in values
        ]


def split_methods(results: pd.DataFrame) -> pd.DataFrame:
    """Split methods named "a/b" into the columns `model` and `method`."""
    parts = results.method.str.rpartition("/")
    return results.assign(model=parts[0], method=parts[2])


def summarise_sweeps(rows: pd.DataFrame, metrics: Sequence[str]) -> pd.DataFrame:
    """Average each replicate over its points, and summarise with `model` as the setting."""
    pooled = rows.groupby(["method", "model", "replicate"], sort=False).agg(
        {**dict.fromkeys(metrics, "mean"), "converged": "all", "error": "max"}
    )
    return summarise(pooled.reset_index().rename(columns={"model": "setting"}), metrics)
