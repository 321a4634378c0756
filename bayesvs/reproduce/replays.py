"""Pictures of how far we lie from a paper: for one explanation, and for the whole paper."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from bayesvs.plots.style import PALETTE, label, literal, panels, setting_label, shared_legend
from bayesvs.reproduce.items import Picture
from bayesvs.reproduce.published import item_name

_KEY = ["method", "setting", "metric"]
_LOOKS: dict[str, dict[str, Any]] = {
    "reproduced": {"label": "Ours, as stated", "color": PALETTE[1], "marker": "x"},
    "replayed": {"label": "With the one change", "color": PALETTE[0], "marker": "o"},
}
_MOST_NAMED = 14  # rows; more become a scatter


def tally(before: pd.DataFrame, after: pd.DataFrame) -> str:
    """Say how many published values agree with our scores before and after a change."""
    both = before.merge(after, on=_KEY, suffixes=("", "_after")).query("value != ''")
    agree = (both[["verdict", "verdict_after"]] == "agrees").sum()
    differ = (both[["verdict", "verdict_after"]] == "differs").sum()
    return (
        f"Of {len(both)} published values, {agree.verdict} agree and {differ.verdict} differ as "
        f"stated; with the change {agree.verdict_after} agree and {differ.verdict_after} differ."
        + " The others are not judged."
        * (min(agree + differ) < len(both))
    )


def picture(reason: str, item: str, before: pd.DataFrame, after: pd.DataFrame) -> Picture:
    """Draw the published values, ours and the replay's, with a panel for each metric."""
    after = after[after.value != ""].rename(columns={"reproduced": "replayed"})
    rows = after[[*_KEY, "value", "replayed", "tolerance", "verdict"]].astype({"value": float})
    rows = rows.merge(before[[*_KEY, "reproduced"]], "left", _KEY)
    varying = [key for key in _KEY[:2] if rows[key].nunique() > 1] or ["method"]
    names = rows[varying].map(setting_label).agg("; ".join, axis=1)
    metrics = rows.groupby("metric", sort=False)
    is_named, across = names.nunique() <= _MOST_NAMED, {0: 1, 1: 1, 2: 2, 4: 2}.get(len(metrics), 3)
    width = 3.3 + is_named * 0.075 * names.map(len).max() / across
    size = (width, 1.1 + 0.24 * names.nunique() if is_named else 3.0)
    down = max(-(-len(metrics) // across), 1)
    figure, axes = panels(down, across, size, squeeze=False, sharey=is_named)
    for ax, (metric, own) in zip(axes.flat, metrics, strict=False):
        if is_named:
            _named_rows(ax, own, pd.factorize(names)[0][own.index], label(metric))
            ax.set_yticks(range(names.nunique()), map(literal, names.unique()))
            ax.set_ylim(names.nunique() - 0.5, -0.5)
        else:
            _scatter(ax, own, label(metric))
    for ax in axes.flat[len(metrics) :]:
        ax.remove()
    shared_legend(figure)
    title = f"{item_name(item)}, replayed: {reason}"
    return Picture(figure, rows.rename(columns={"value": "published"}), title)


def _named_rows(ax: Axes, rows: pd.DataFrame, places: np.ndarray, name: str) -> None:
    bars = {"xerr": rows.tolerance.fillna(0), "ecolor": "#CCCCCC", "elinewidth": 5, "zorder": 1}
    ax.errorbar(rows.value, places, fmt="k|", ms=11, label="Published ± tolerance", **bars)
    for column, look in _LOOKS.items():
        ax.plot(rows[column], places, linestyle="", fillstyle="none", **look)
    ax.set_xlabel(name)
    _scale(ax, "x", rows)


def _scatter(ax: Axes, rows: pd.DataFrame, name: str) -> None:
    for column, look in _LOOKS.items():
        ax.plot(rows.value, rows[column], linestyle="", fillstyle="none", markersize=5, **look)
    ax.plot(*[rows.value.sort_values()] * 2, color="black", linewidth=0.8, label="Published")
    ax.set(xlabel=f"{name}, published", ylabel=name)
    _scale(ax, "xy", rows)


def _scale(ax: Axes, axes: str, rows: pd.DataFrame) -> None:
    """Use a log scale for values of very different sizes, and few enough ticks to read."""
    values = rows[["value", *_LOOKS]].stack().dropna()
    for name in axes:
        axis = getattr(ax, f"{name}axis")
        if 0 < 30 * values.min() < values.max():
            ax.set(**{f"{name}scale": "log"})
            steps = (1, 3) if values.max() < 300 * values.min() else (1,)
            axis.set(major_locator=LogLocator(subs=steps), minor_locator=NullLocator())
            axis.set_major_formatter("{x:g}")
        else:
            axis.set_major_locator(MaxNLocator(4))
            axis.set_major_formatter("{x:g}")


def agreement(card: pd.DataFrame) -> Picture:
    """Draw how far each of a paper's numbers lies from ours, in units of its tolerance."""
    rows = card[card.tolerance != ""]
    gap = rows.reproduced.astype(float) - rows.published.astype(float)
    is_explained = (rows.evidence == "replay-agrees") & (rows.reason != "unexplained")
    kinds = ["Informative agreement", "Other agreement", "A replay explains it", "Other difference"]
    cases = [rows.evidence == "informative", rows.verdict == "agrees", is_explained]
    rows = rows[["item", *_KEY, "published", "reproduced", "tolerance"]].assign(
        distance=(gap / rows.tolerance.astype(float)).clip(-100, 100),
        kind=np.select(cases, kinds[:3], kinds[3]),
    )
    figure, ax = panels(size=(8.5, 1.3 + 0.42 * rows["item"].nunique()))
    ax.axvspan(-1, 1, color="#EEEEEE", zorder=0, label="Within the tolerance")
    ax.set(xscale="symlog", xlim=(-130, 130))
    places, items = pd.factorize(rows["item"])
    sns.scatterplot(
        x=rows.distance.to_numpy(),
        y=places + np.random.default_rng(0).uniform(-0.3, 0.3, len(rows)),
        hue=rows.kind.to_numpy(),
        style=rows.kind.to_numpy(),
        hue_order=kinds,
        style_order=kinds,
        palette=[PALETTE[0], PALETTE[5], PALETTE[2], PALETTE[1]],
        s=18,
        linewidth=0,
        ax=ax,
    )
    ax.set_yticks(range(len(items)), map(item_name, items))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set(xlabel="Ours less the published value, in tolerances (cut at 100)", ylabel="Item")
    ax.invert_yaxis()
    shared_legend(figure, columns=3)
    return Picture(figure, rows, "Ours against the published values")
