"""Reliability curves: how often a claimed probability comes true."""

import pandas as pd
from matplotlib.axes import Axes

from bayesvs.plots.studies import by_method
from bayesvs.plots.style import axes


def plot_reliability(curves: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw one setting's rows of `studies.reliability`, with bars of one standard error.

    Examples
    --------
    >>> from bayesvs import SparseVB
    >>> from bayesvs.datasets import make_sparse_regression
    >>> from bayesvs.plots import plot_reliability
    >>> from bayesvs.studies import probability_scores, reliability, run_study, scenarios
    >>> settings = scenarios("n", [50, 100], n=[50, 100], p=8, s=2)
    >>> study = make_sparse_regression, settings, {"sparsevb": SparseVB()}, probability_scores
    >>> results = run_study(*study, replicates=3, jobs=1)
    >>> curves = reliability(results).query("setting == 'n=50'")
    >>> plot_reliability(curves).get_xlabel()
    'Inclusion probability'
    """
    ax = axes(ax)
    ax.plot([0, 1], [0, 1], color="black", linestyle=":", linewidth=1, label="Calibrated")
    for rows, style in by_method(curves, "method"):
        ax.errorbar(rows.claimed, rows.observed, rows.mc_se, markersize=4, elinewidth=0.7, **style)
    ax.set(xlabel="Inclusion probability", ylabel="Share that are true effects")
    ax.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
    ax.legend(fontsize="small")
    return ax
