"""The layout of the figures of Yu and Dang."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesvs.datasets.dataset import Dataset
from bayesvs.plots.studies import plot_lines, plot_metrics
from bayesvs.plots.style import colours, label, panels, shared_legend
from bayesvs.reproduce.items import Picture
from bayesvs.studies.metrics.vgpencr import fitted_curves, integrated_errors

_FOUR = ["youden", "mspe", "runtime_s", "mcc"]


def figure_1(results: pd.DataFrame) -> Picture:
    """Selection, prediction and time against the number of variables."""
    return _means(results, _FOUR, "G", "The additive model")


def figure_2(results: pd.DataFrame) -> Picture:
    """The same against the number of factors."""
    return _means(results, _FOUR, "K", "Factors with interactions")


def figure_3(results: pd.DataFrame) -> Picture:
    """The same and the error of the curves, against the number of covariates."""
    return _means(results, [*_FOUR, "mise", "fpr"], "G", "The varying-coefficient model")


def figure_4(first: pd.DataFrame, example: Dataset, shown: Sequence[int]) -> Picture:
    """Each method's fit to the curves whose numbers are `shown`, as far as the data have them."""
    truth, curves = example.extras["curves"], first_curves(first, example)
    names = [f"x{g}" for g in shown if f"x{g}" in truth] or ["x1"]
    errors = integrated_errors(next(iter(curves.values())), example)
    curves["truth"] = truth
    widths = np.geomspace(5, 1, len(curves))  # so that curves which coincide all show
    figure, axes = panels(-(-len(names) // 3), 3, size=(3.5, 2.3), squeeze=False)
    for ax, name in zip(axes.flat, names, strict=False):
        for (method, colour), width in zip(colours(curves).items(), widths, strict=True):
            line = "--" if method == "truth" else "-"
            ax.plot(curves[method][name], line, color=colour, label=label(method), linewidth=width)
        ax.set(xlabel="Time", ylabel=f"Effect of {name}")
        ax.set_title(f"{label(next(iter(curves)))}: error {errors[name]:.2f}")
    for ax in axes.flat[len(names) :]:
        ax.remove()
    shared_legend(figure, columns=6)
    drawn = pd.concat({method: own[names] for method, own in curves.items()}, names=["method"])
    return Picture(figure, drawn.reset_index(), "True and fitted curves")


def cycles(additive: pd.DataFrame, factors: pd.DataFrame) -> Picture:
    """Accuracy against the limit on the cycles, which names each method."""
    examples = {"Additive": additive, "Factors": factors}
    cut = pd.concat(examples, names=["example", None]).reset_index("example")
    cut["cycles"] = cut.method.astype(int)
    figure, axes = panels(1, 3, size=(3.4, 2.8))
    for ax, metric in zip(axes, ["youden", "mcc", "mspe"], strict=True):
        plot_lines(cut, metric, "cycles", hue="example", ax=ax).set_xscale("log")
        ax.set_xticks(cut.cycles.unique(), cut.method.unique())
        ax.minorticks_off()
    shared_legend(figure)
    return Picture(figure, cut, "Stopping coordinate ascent early (mean ± standard error)")


def first_curves(results: pd.DataFrame, example: Dataset) -> dict[str, pd.DataFrame]:
    """Return each method's curves for the first data set that has the size of `example`."""
    width = example.extras["curves"].shape[1]
    fits = results[(width == results.G) & (results.replicate == 0) & (results.error == "")]
    return {fit.method: fitted_curves(np.array(fit.coef), example) for fit in fits.itertuples()}


def _means(results: pd.DataFrame, metrics: list[str], x: str, title: str) -> Picture:
    figure = plot_metrics(results, metrics, x, log=["runtime_s", "mise"], columns=len(metrics) // 2)
    data = results.drop(columns="coef", errors="ignore")
    return Picture(figure, data, f"{title} (mean ± standard error)")
