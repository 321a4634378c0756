"""The layout of the tables and figures of van den Boom, Reeves and Dunson."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from scipy.stats import norm

from bayesvs._support.types import Array
from bayesvs.plots.studies import plot_lines
from bayesvs.plots.style import colours, label, panels, shared_legend
from bayesvs.reproduce.items import Picture, Table
from bayesvs.studies.metrics.irga import absolute_errors, summarise_errors
from bayesvs.studies.summary import summarise

_LOG_ODDS = "abs_log_odds_error"
_STAND_IN = {"geuvadis": "CSF2RB and chromosome 22 in 316 Europeans of the cohort; no Yoruba"}
_FACTORS = ["gender", "utahn", "finnish", "tuscan"]


def figure_1(fits: pd.DataFrame) -> Picture:
    """Each method's posterior density of each coefficient, or a line at its estimate."""
    fits = fits[fits.error == ""].set_index("method")
    means, stds = np.array(fits.coef.tolist()), np.array(fits["std"].tolist())
    figure, axes = panels(1, means.shape[1], size=(3.3, 2.8), squeeze=False)
    curves = {}
    for j, ax in enumerate(axes.flat):
        grid = np.linspace(
            min(means[:, j] - 4 * stds[:, j]), max(means[:, j] + 4 * stds[:, j]), 200
        )
        curves[j + 1] = curve = pd.DataFrame(index=grid)
        for (method, colour), dashes in zip(colours(fits.index).items(), cycle(["-", "--", ":"])):
            fit = fits.loc[method]
            look = {"color": colour, "label": label(method), "linestyle": dashes, "linewidth": 2}
            if fit.width[j]:
                centres = np.array(fit.centres)[:, j]
                curve[method] = norm.pdf(grid[:, None], centres, fit.width[j]).mean(axis=1)
                ax.plot(curve[method], **look)
            else:
                ax.axvline(fit.coef[j], **look)
        ax.set(xlabel=rf"$\beta_{{{j + 1}}}$", ylabel="Posterior density")
    shared_legend(figure)
    data = pd.concat(curves, names=["coefficient", "value"]).reset_index()
    return Picture(figure, data, "Marginal posteriors under a Gaussian-process nuisance")


def figure_s2(few: pd.DataFrame) -> Picture:
    """The errors for the pair, where the exact answer is known."""
    title = "A collinear pair: errors against enumeration"
    return _lines(pair_errors(few, "enumeration"), "abs_pip_error", "q", title)


def figure_s3(few: pd.DataFrame, _many: pd.DataFrame) -> Picture:
    """The times of Figure S2."""
    title = "A collinear pair: run times for small q"
    return _lines(few[few.method != "enumeration"], "runtime_s", "q", title)


def figure_s4(many: pd.DataFrame, _few: pd.DataFrame) -> Picture:
    """The errors for the pair, where the reference is a sampler."""
    title = "A collinear pair: errors against Gibbs"
    return _lines(pair_errors(many, "gibbs"), "abs_pip_error", "q", title)


def figure_s5(many: pd.DataFrame) -> Picture:
    """The times of Figure S4."""
    title = "A collinear pair: run times for large q"
    return _lines(many[many.method != "gibbs"], "runtime_s", "q", title)


def figure_s6(results: pd.DataFrame) -> Picture:
    """The errors for all of r independent columns."""
    title = "Independent columns: errors against Gibbs"
    picture = _lines(pip_errors(results, "gibbs"), "abs_pip_error", "r", title)
    ax = picture.figure.axes[0]  # a strong effect has no error at all, so a quartile can be zero
    lowest = np.concatenate([np.asarray(line.get_ydata()) for line in ax.lines]).min()
    ax.set_ylim(max(lowest / 10, 1e-12), 0.5)
    return picture


def figure_s7(results: pd.DataFrame) -> Picture:
    """The times of Figure S6."""
    title = "Independent columns: run times"
    return _lines(results[results.method != "gibbs"], "runtime_s", "r", title)


def table_1(results: pd.DataFrame) -> Table:
    """Each method against the paper's sampler, and against the correct one."""
    methods = results[~results.method.isin(["gibbs", "gibbs_doubled"])]
    doubled = _by_chain(results[results.method != "gibbs"], "log_odds", "gibbs_doubled")
    correct = _by_chain(results[results.method != "gibbs_doubled"], "smooth_log_odds", "gibbs")
    correct["setting"] += ";sampler=correct"
    summary = pd.concat([doubled, correct, summarise(methods, ["runtime_s"], "median")])
    title = "Absolute errors in log odds, against the paper's sampler and then a correct one"
    return Table(summary, title, across="metric")


def table_2(fits: pd.DataFrame) -> Table:
    """The factors' probabilities, with and without the SNPs."""
    summary = _by_factor(fits, "pip", "pip", without=["ep", "gibbs", "mixed_effects"])
    title = "Inclusion probabilities with and without the SNPs"
    return Table(summary, title, across="method", stand_in=_STAND_IN)


def table_s1(results: pd.DataFrame) -> Table:
    """The errors on the leukemia design, pooled over genes and replicates."""
    times = summarise(results[results.method != "gibbs"], ["runtime_s"], "median")
    summary = pd.concat([_pooled(results, "log_odds"), times])
    return Table(summary, "Absolute errors in the log odds of inclusion", across="metric")


def table_s2(results: pd.DataFrame) -> Table:
    """The ways to split, on the diabetes data."""
    summary = _variants(_by_chain(results, "log_odds", "gibbs_doubled"), "split=sequential")
    return Table(summary, "Log-odds errors under four ways to split", "metric", "split")


def table_s3(results: pd.DataFrame) -> Table:
    """The ways to split, on independent columns."""
    summary = _variants(_pooled(results, "pip"), "split=sequential")
    return Table(summary, "Errors in probability under four ways to split", "metric", "split")


def table_s4(results: pd.DataFrame) -> Table:
    """The ways to split, on the leukemia design."""
    summary = _variants(_pooled(results, "log_odds"), "split=sequential")
    return Table(summary, "Log-odds errors under three ways to split", "metric", "split")


def table_s5(results: pd.DataFrame, p: int) -> Table:
    """The sizes of a split; the damped fit has p columns in each."""
    summary = _variants(_pooled(results, "log_odds"), f"split_size={p}")
    return Table(summary, "Log-odds errors by the size of a split", "metric", "split_size")


def table_s6(fits: pd.DataFrame) -> Table:
    """The factors' probabilities by the methods that share one model."""
    others = ["irga_own_noise", "ignore_nuisance", "mixed_effects"]
    summary = _by_factor(fits, "pip", "pip", without=others)
    return Table(summary, "Inclusion probabilities by method", "method", stand_in=_STAND_IN)


def table_s7(fits: pd.DataFrame) -> Table:
    """The factors' estimates, and each method's time."""
    summary = _by_factor(fits, "coef", "estimate", without=["irga_own_noise"])
    times = summarise(fits[fits.method.isin(summary.method)], ["runtime_s"])
    title = "Posterior means or estimates, and run times"
    return Table(pd.concat([summary, times]), title, "method", stand_in=_STAND_IN)


def pip_errors(results: pd.DataFrame, reference: str) -> pd.DataFrame:
    """Return a row for each fit and column, with its `abs_pip_error`."""
    rows = absolute_errors(results, "pip", reference)
    rows = rows.filter(["method", "replicate", "q", "r", "errors"]).explode("errors")
    return rows.assign(abs_pip_error=rows.errors.astype(float))


def pair_errors(results: pd.DataFrame, reference: str) -> pd.DataFrame:
    """Return `pip_errors` for the first two columns."""
    pair = results.pip.map(lambda pip: pip[:2], na_action="ignore")
    return pip_errors(results.assign(pip=pair), reference)


def _lines(rows: pd.DataFrame, metric: str, x: str, title: str) -> Picture:
    ax = plot_lines(rows, metric, x, centre="median", log=True)
    sizes: Array = rows[x].unique()
    ax.set_xlabel({"q": "Nuisance columns q", "r": "Columns r"}[x])
    if sizes.max() > 20:
        ax.set_xscale("log", base=2)
    ax.set_xticks(sizes, map(str, sizes))
    figure = ax.get_figure(root=True)
    assert figure is not None
    shared_legend(figure)
    quartiles = rows.groupby([x, "method", "replicate"])[metric].describe().reset_index()
    return Picture(figure, quartiles, title)


def _by_chain(results: pd.DataFrame, measure: str, reference: str) -> pd.DataFrame:
    return summarise_errors(absolute_errors(results, measure, reference), _LOG_ODDS, pool=False)


def _pooled(results: pd.DataFrame, measure: str) -> pd.DataFrame:
    return summarise_errors(absolute_errors(results, measure, "gibbs"), f"abs_{measure}_error")


def _variants(summary: pd.DataFrame, usual: str) -> pd.DataFrame:
    """Show a method named like "split=random" as a setting of IRGA; the others have the `usual`."""
    is_variant = summary.method.str.startswith(usual.partition("=")[0] + "=")
    setting = summary.setting + ";" + summary.method.where(is_variant, usual)
    return summary.assign(setting=setting, method=summary.method.mask(is_variant, "irga_vamp"))


def _by_factor(
    fits: pd.DataFrame, measure: str, metric: str, without: Sequence[str]
) -> pd.DataFrame:
    """Return a row for each method and factor. The stand-in has no Yoruba."""
    fits = fits[fits.error == ""]
    shown = fits if fits.method.isin(without).all() else fits[~fits.method.isin(without)]
    rows = [
        (fit["method"], f"{fit['setting']};factor={factor}", metric, value, not fit["converged"])
        for fit in shown.to_dict("records")
        for factor, value in [*zip(_FACTORS, fit[measure], strict=False), ("yoruba", np.nan)]
    ]
    return pd.DataFrame(rows, columns=["method", "setting", "metric", "reproduced", "unconverged"])
