"""Pictures of coefficient vectors."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayesvs.plots.style import MARKERS, axes, colours, label


def plot_estimates(
    estimates: pd.DataFrame | Mapping[str, Any], ylabel: str = "Coefficient", ax: Axes | None = None
) -> Axes:
    """Draw each method's vector (a column) against position; a column "truth" becomes a line.

    Examples
    --------
    >>> from bayesvs import SparseVB
    >>> from bayesvs.datasets import make_sparse_regression
    >>> from bayesvs.plots import plot_estimates
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = SparseVB().fit(data.X, data.y)
    >>> plot_estimates({"truth": data.coef, "sparsevb": fit.coef_}).get_xlabel()
    'Column'
    """
    estimates = pd.DataFrame(estimates)
    ax, position = axes(ax), np.arange(1, len(estimates) + 1)
    palette = colours(estimates.columns)
    for k, (method, values) in enumerate(estimates.items()):
        look: dict[str, Any]
        if method == "truth":
            look = {"drawstyle": "steps-mid", "linewidth": 1, "zorder": 1}
        else:
            look = {"marker": MARKERS[k % len(MARKERS)], "linestyle": "", "fillstyle": "none"}
        ax.plot(position, values, color=palette[method], label=label(method), markersize=4, **look)
    ax.set(xlabel="Column", ylabel=label(ylabel))
    ax.legend(fontsize="small")
    return ax
