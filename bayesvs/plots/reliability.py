"""Reliability curves: how often a claimed probability comes true."""

import pandas as pd
from matplotlib.axes import Axes

from bayesvs.plots.studies import by_method
from bayesvs.plots.style import axes


def plot_reliability(curves: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw one setting's rows of `studies.reliability`, with bars of one standard error."""
    ax = axes(ax)
    ax.plot([0, 1], [0, 1], color="black", linestyle=":", linewidth=1, label="Calibrated")
    for rows, style in by_method(curves, "method"):
        ax.errorbar(rows.claimed, rows.observed, rows.mc_se, markersize=4, elinewidth=0.7, **style)
    ax.set(xlabel="Inclusion probability", ylabel="Share that are true effects")
    ax.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
    ax.legend(fontsize="small")
    return ax
