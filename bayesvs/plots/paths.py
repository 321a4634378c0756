"""Pictures of a path of penalised fits, and of the cross-validation that chose among them."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from sklearn.utils.validation import check_is_fitted

from bayesvs.plots.style import PALETTE, axes, literal

_MOST_NAMED = 8


def plot_path(fit: Any, *, ax: Axes | None = None) -> Axes:
    """Draw the length of each group's coefficients against the penalty, as `VGPenCR` stores them.

    The largest of the selected groups are named, and a dashed line marks the chosen penalty.

    Examples
    --------
    >>> from bayesvs import VGPenCR
    >>> from bayesvs.datasets import make_group_regression
    >>> from bayesvs.plots import plot_path
    >>> data = make_group_regression(300, 30, m=3, s=1, random_state=0)
    >>> fit = VGPenCR(groups=data.groups, random_state=0).fit(data.X, data.y)
    >>> plot_path(fit).get_xscale()
    'log'
    """
    check_is_fitted(fit, "coef_")
    if not hasattr(fit, "coef_path_") or len(getattr(fit, "alphas_", ())) < 2:
        raise ValueError(f"This {type(fit).__name__} has no path over several values of alpha.")
    table, ax = fit.summary(), axes(ax)
    groups = table.get("group", table.index).to_numpy()
    norms = np.sqrt(pd.DataFrame(fit.coef_path_.T**2).groupby(groups, sort=False).sum())
    chosen = norms.iloc[:, np.abs(fit.alphas_ - fit.alpha_).argmin()]
    named = chosen[chosen > 0].nlargest(_MOST_NAMED).index
    others = ax.plot(fit.alphas_, norms.drop(named).T.to_numpy(), color="#BBBBBB", linewidth=0.8)
    for group, colour in zip(named, PALETTE, strict=False):
        ax.plot(fit.alphas_, norms.loc[[group]].iloc[0], color=colour, label=literal(group))
    if others:
        others[0].set_label("Others")
    _mark_choice(ax, fit, "Length of the group's coefficients")
    ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def plot_cross_validation(fit: Any, *, ax: Axes | None = None) -> Axes:
    """Draw the held-out error against the penalty, with a band of one standard error.

    Examples
    --------
    >>> from bayesvs import VGPenCR
    >>> from bayesvs.datasets import make_group_regression
    >>> from bayesvs.plots import plot_cross_validation
    >>> data = make_group_regression(300, 30, m=3, s=1, random_state=0)
    >>> fit = VGPenCR(groups=data.groups, random_state=0).fit(data.X, data.y)
    >>> plot_cross_validation(fit).get_xscale()
    'log'
    """
    check_is_fitted(fit, "coef_")
    if getattr(fit, "cv_standard_errors_", None) is None:
        raise ValueError(f"This {type(fit).__name__} did not cross-validate alpha.")
    ax, mean, se = axes(ax), fit.cv_errors_, fit.cv_standard_errors_
    ax.plot(fit.alphas_, mean, color=PALETTE[0], marker=".", label="Mean ± standard error")
    ax.fill_between(fit.alphas_, mean - se, mean + se, color=PALETTE[0], alpha=0.15, linewidth=0)
    _mark_choice(ax, fit, "Held-out squared error")
    ax.legend(fontsize="small")
    return ax


def _mark_choice(ax: Axes, fit: Any, ylabel: str) -> None:
    ax.axvline(fit.alpha_, color="black", linestyle="--", linewidth=1, label="Chosen")
    ax.set(xscale="log", xlabel="Penalty, alpha", ylabel=ylabel)
