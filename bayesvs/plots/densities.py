"""Pictures of what a posterior says about a prediction, or about the size of each group."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesvs.plots.style import axes, colour, label, literal


def plot_predictive_density(
    density: pd.Series, observed: float, method: str, ax: Axes | None = None
) -> Axes:
    """Draw a density given on an even grid, with its central 90%, 95% and 99% and what was seen."""
    ax, grid = axes(ax), density.index.to_numpy()
    weights = density.to_numpy() / density.sum()
    from_middle = np.abs(2 * (np.cumsum(weights) - weights / 2) - 1)
    for level, grey in {0.99: "0.9", 0.95: "0.78", 0.9: "0.62"}.items():
        inside = (from_middle <= level).tolist()
        ax.fill_between(grid, density, where=inside, color=grey, label=f"Central {level:.0%}")
    ax.plot(grid, density, color=colour(method), label=label(method))
    ax.axvline(observed, color="black", linestyle="--", linewidth=1, label="Observed")
    ax.set_title(f"observed {observed:.2f}, predicted {weights @ grid:.2f}")
    ax.set(xlabel=label(density.index.name), ylabel="Density")
    return ax


def plot_group_norms(
    effects: pd.DataFrame, method: str, marked: Collection[Any] = (), ax: Axes | None = None
) -> Axes:
    """Draw the table that `group_effects` returns; `marked` are groups that others select too."""
    ax, place = axes(ax), np.arange(len(effects))
    selected, own = effects.selected.to_numpy(dtype=bool), colour(method)
    for x in place[effects.group.isin(marked)]:
        ax.axvline(x, color="0.6", linestyle=":", linewidth=0.8, label="Selected by several")
    ax.plot(place[~selected], effects.norm[~selected], ".", color="0.7", label="Not selected")
    ax.plot(place[selected], effects.norm[selected], "o", color=own, ms=4, label=label(method))
    if "lower" in effects:
        ax.vlines(place, effects.lower, effects.upper, color=own, linewidth=1)
    ax.set_xticks(place, map(literal, effects.group), rotation=90, fontsize="small")
    ax.set(xlabel="Group", ylabel="Norm", xlim=(-1, len(place)))
    ax.grid(False, axis="x")
    return ax
