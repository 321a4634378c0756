"""The figure across the runs of `bayesvs reproduce --vary`."""

from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd

from bayesvs._support.files import read_own_table
from bayesvs.plots.studies import by_method
from bayesvs.plots.style import label, literal, panels, setting_label, shared_legend, use_style
from bayesvs.reproduce.reproduction import write_figure

_MOST_METRICS, _MOST_SETTINGS = 6, 4


def draw_across(name: str, runs: Mapping[Path, Any], target: Path) -> bool:
    """Draw the means of some variations against their values of a parameter, if they have any.

    `target` is the figure's path, without a suffix. The CSV beside it has all the means.
    """
    tables = {folder: read_own_table(folder / "means.csv", ["reproduced"]) for folder in runs}
    means = [t.assign(value=str(runs[f])) for f, t in tables.items() if t is not None]
    if not means:
        return False
    rows = pd.concat(means, ignore_index=True)
    rows[["reproduced", "mc_se"]] = rows[["reproduced", "mc_se"]].apply(pd.to_numeric)
    if all(isinstance(value, int | float) for value in runs.values()):
        rows = rows.assign(value=pd.to_numeric(rows.value)).sort_values("value", kind="stable")
    use_style()
    shown = rows.assign(setting=_common_settings(rows, name))
    metrics = sorted(shown.metric.unique(), key=lambda m: (label(m) == m, m == "runtime_s"))
    metrics, settings = metrics[:_MOST_METRICS], shown.setting.unique()
    figure, axes = panels(len(metrics), len(settings), (3.3, 2.1), squeeze=False, sharex=True)
    styles = {own.method.iloc[0]: style for own, style in by_method(shown, "method")}
    for (i, metric), (j, setting) in product(enumerate(metrics), enumerate(settings)):
        ax, own = axes[i, j], shown[(shown.metric == metric) & (shown.setting == setting)]
        for method, fits in own.groupby("method", sort=False):
            points = fits.groupby("value", sort=False).reproduced.mean()
            error = fits.mc_se.fillna(0) if fits.value.is_unique else None
            ax.errorbar(points.index, points, error, markersize=4, **styles[method])
        ax.set(title=literal(setting_label(setting)) * (i == 0), ylabel=label(metric))
        ax.set_xlabel(label(name) * (i == len(metrics) - 1))
        ax.set_visible(not own.empty)
    shared_legend(figure)
    figure.suptitle(f"Means ± standard errors as {name} varies", fontsize=11)
    write_figure(target, figure, rows.rename(columns={"value": name}))
    plt.close(figure)
    return True


def _common_settings(rows: pd.DataFrame, name: str) -> pd.Series:
    """Return the settings less the varied parameter; if they are many or differ, one for all."""
    settings = rows.setting.map(
        lambda text: ";".join(part for part in text.split(";") if not part.startswith(f"{name}="))
    )
    is_common = rows.value.groupby(settings).nunique() == rows.value.nunique()
    if is_common.all() and len(is_common) <= _MOST_SETTINGS:
        return settings
    return pd.Series("Averaged over the settings", rows.index)
