"""The layout of the tables and figures of Ray and Szabó."""

import numpy as np
import pandas as pd

from bayesvs.plots.coefficients import plot_estimates
from bayesvs.plots.style import colours, label, literal, panels, setting_label, shared_legend
from bayesvs.reproduce.items import Picture, Table
from bayesvs.studies.summary import summarise

# Rows of our tables that the paper's figures do not have.
_OURS = ["sparsevb_default", "gauss_batch"]


def figure_1(first: pd.DataFrame, _results: pd.DataFrame) -> Picture:
    """One fit in each order, for each position of the effects."""
    return _estimates(first, "Posterior means under three update orders")


def figure_2(whole: pd.DataFrame) -> Picture:
    """Each method's inclusion probabilities on the ozone data."""
    fits = _shown(whole)
    table = pd.DataFrame(dict(zip(fits.method, fits.probability, strict=True)))
    table.index = pd.Index(np.arange(1, len(table) + 1), name="column")
    figure, axes = panels(len(fits), 1, size=(9, 1.4), sharex=True, sharey=True, squeeze=False)
    for ax, (method, colour) in zip(axes.flat, colours(table).items(), strict=True):
        ax.bar(table.index, table[method], color=colour, label=label(method))
        ax.set_ylabel("Inclusion\nprobability")
    axes[-1, 0].set_xlabel("Column")
    shared_legend(figure)
    return Picture(figure, table.reset_index(), "Selected predictors of ozone")


def figure_3(first: pd.DataFrame, _results: pd.DataFrame) -> Picture:
    """One fit of each variational algorithm, in each scenario of Table 4."""
    return _estimates(first, "Posterior means of four variational algorithms")


def table_3(held_out: pd.DataFrame, whole: pd.DataFrame) -> Table:
    """The error over the folds, beside the size and time of one fit to all the days."""
    once = summarise(whole, ["model_size", "runtime_s"]).assign(paper_replicates=1)
    summary = pd.concat([summarise(held_out, ["cv_error"]), once])
    return Table(summary, "Prediction of ozone", across="method")


def table_5(results: pd.DataFrame) -> Table:
    """A row for each rate of the slab. The published values have the rate in their setting."""
    summary = summarise(results, ["l2_error", "fdr", "tpr", "runtime_s"])
    is_rate = summary.method.str.startswith("lambda=")
    summary["setting"] += ";" + summary.method.where(is_rate, "lambda=")
    summary["method"] = summary.method.mask(is_rate, "sparsevb")
    return Table(summary, "The rate of the Laplace slab", across="scenario", among="lambda")


def _shown(fits: pd.DataFrame) -> pd.DataFrame:
    fits = fits[fits.error == ""]
    return fits if fits.method.isin(_OURS).all() else fits[~fits.method.isin(_OURS)]


def _estimates(first: pd.DataFrame, title: str) -> Picture:
    settings, drawn = _shown(first).groupby("setting", sort=False), {}
    figure, axes = panels(-(-len(settings) // 2), 2, size=(5, 2.8))
    for ax, (setting, fits) in zip(axes.flat, settings, strict=False):
        vectors = {"truth": fits.truth.iloc[0]} | dict(zip(fits.method, fits.coef, strict=True))
        drawn[setting.partition("=")[2]] = vectors = pd.DataFrame(vectors)
        plot_estimates(vectors, ax=ax).set_title(literal(setting_label(setting)))
    for ax in axes.flat[len(settings) :]:
        ax.remove()
    shared_legend(figure)
    return Picture(figure, pd.concat(drawn, names=["scenario", "column"]).reset_index(), title)
