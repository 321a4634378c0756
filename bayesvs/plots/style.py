"""The house style: one colour and one name for each method, wherever it appears."""

import re
from collections.abc import Iterable
from functools import cache
from itertools import cycle
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesvs._support.files import DATA, read_text_table

# Okabe and Ito's colours, then some of Paul Tol's: both sets suit colour-blind readers.
PALETTE = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]
PALETTE += ["#332288", "#882255", "#999933", "#44AA99", "#AA4499", "#777777"]
MARKERS = "osD^vP<X>ph*"

_STYLE: dict[Any, Any] = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": plt.cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "figure.constrained_layout.use": True,
    "figure.figsize": (7, 4),
    "font.size": 10,
    "grid.color": "#EBEBEB",
    "legend.frameon": False,
    "savefig.dpi": 130,
}


def use_style() -> None:
    """Apply the house style to all later figures.

    Examples
    --------
    >>> from bayesvs.plots import use_style
    >>> use_style()
    """
    plt.rcParams.update(_STYLE)


@cache
def _known() -> dict[str, dict[str, str]]:
    tables = [read_text_table(path) for path in sorted((DATA / "labels").glob("*.csv"))]
    return pd.concat(tables).drop_duplicates("key").set_index("key").to_dict("index")


def plain_label(key: Any) -> str:
    """Return the display name of a method or a metric, or the key itself if it has none."""
    return _known().get(str(key), {}).get("label", str(key))


def setting_label(setting: Any, in_full: bool = True) -> str:
    """Return a setting such as "scenario=i;n=70" in words: "Scenario (i), n = 70".

    Unless `in_full`, the names of its keys are left out, as under a heading that gives them.
    """

    def in_words(part: str) -> str:
        key, sign, value = part.partition("=")
        if part in _known() or not sign or not key.isidentifier():
            return plain_label(part)
        name = plain_label(key)
        if re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?", value):
            symbol = name.rpartition(" ")[2]  # as in "Noise σ"
            is_symbol = len(symbol) <= 2 or name == key
            return (f"{symbol} = {value}" if is_symbol else f"{name} {value}") if in_full else value
        if re.fullmatch(r"[iv]+", value):
            return f"{name} ({value})" if in_full else f"({value})"
        return f"{name} {value}" if in_full and value not in _known() else plain_label(value)

    return ", ".join(map(in_words, str(setting).split(";")))


def label(key: Any) -> str:
    """Return the display name of a method or a metric, as text that matplotlib leaves alone.

    Examples
    --------
    >>> from bayesvs.plots import label
    >>> label("fdr")
    'FDR'
    """
    return literal(plain_label(key))


def literal(text: Any) -> str:
    """Escape text so that matplotlib neither reads a formula in it nor hides it from a legend."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def colours(methods: Iterable[Any]) -> dict[Any, str]:
    """Return each method's own colour; a method without one gets a colour that is still free."""
    own = {method: _known().get(str(method), {}).get("colour") for method in methods}
    free = cycle([c for c in PALETTE if c not in own.values()] or PALETTE)
    return {method: fixed or next(free) for method, fixed in own.items()}


def colour(method: Any) -> str:
    """Return the colour of a method.

    Examples
    --------
    >>> from bayesvs.plots import colour
    >>> colour("sparsevb")
    '#0072B2'
    """
    return colours([method])[method]


def panels(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (4, 2.8), **options: Any
) -> Any:
    """Return a figure and its axes, as `plt.subplots` does, given the size of one panel.

    Examples
    --------
    >>> from bayesvs.plots import panels
    >>> figure, axes = panels(1, 2, size=(3, 2))
    >>> axes.shape
    (2,)
    """
    figsize = (max(size[0] * columns, 6.5), size[1] * rows + 0.6)
    return plt.subplots(rows, columns, figsize=figsize, layout="constrained", **options)


def axes(ax: Axes | None) -> Axes:
    """Return the axes given, or those of a new figure."""
    return panels(size=(7, 3.4))[1] if ax is None else ax


def shared_legend(figure: Figure, columns: int = 5) -> None:
    """Replace the panels' legends by one below the figure, in up to this many columns.

    Examples
    --------
    >>> from bayesvs.plots import panels, shared_legend
    >>> figure, ax = panels()
    >>> lines = ax.plot([0, 1], label="Ours")
    >>> shared_legend(figure)
    >>> len(figure.legends)
    1
    """
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        handles, names = ax.get_legend_handles_labels()
        entries.update(zip(names, handles, strict=True))
        if legend := ax.get_legend():
            legend.remove()
    widest = 0.085 * max(map(len, entries), default=0) + 0.6  # inches
    columns = max(1, min(columns, int(figure.get_figwidth() / widest)))
    figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=columns)
