"""The layout of the tables and figures of Komodromos, Ray, Evangelou and Filippi."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayesvs.datasets.dataset import Dataset
from bayesvs.plots.densities import plot_group_norms, plot_predictive_density
from bayesvs.plots.studies import plot_box_grid, plot_lines
from bayesvs.plots.style import panels, setting_label, shared_legend
from bayesvs.reproduce import published
from bayesvs.reproduce.items import Picture, Table
from bayesvs.studies.group_folds import selection_counts
from bayesvs.studies.summary import summarise

RECOVERY = ["l2_error", "auc", "coverage", "set_size"]
_PREDICTION = ["mse", "n_selected_groups", "pp_coverage", "pp_length"]
_MOST_UNLISTED = 10  # groups of ours in a table of selections, beyond those that the paper lists


def figure_1(results: pd.DataFrame) -> Picture:
    """Boxes for each row of the study and each measure, as in Figures 2 and 3."""
    return _boxes(results, "GSVB and MCMC")


def figure_2(results: pd.DataFrame) -> Picture:
    """As Figure 1."""
    return _boxes(results, "GSVB and SSGL")


def figure_3(results: pd.DataFrame) -> Picture:
    """As Figure 1."""
    return _boxes(results, "Many groups with an effect")


def group_sizes(results: pd.DataFrame) -> Picture:
    """Medians and quartiles against the size of the groups, with a row for each design."""
    rows = results.assign(row="Design " + results.design.astype(str))
    lines = partial(plot_lines, centre="median")
    figure = plot_box_grid(rows, _measured(rows, RECOVERY), "m", "row", lines)
    return Picture(figure, results, "Large groups")


def dense_signal(results: pd.DataFrame) -> Table:
    """Medians in a few hard settings."""
    summary = summarise(results, _measured(results, RECOVERY), "median")
    return Table(summary, "Medians where the signal is dense", across="metric")


def default_accuracy(results: pd.DataFrame) -> Table:
    """The last method's median error, also over the least of the published medians."""
    values = published.values_of("gsvb", "figure_1").query("metric == 'l2_error'")
    best = values.astype({"value": float}).groupby("setting").value.min()
    has_default = (results.method == "gsvb_default").any()
    fits = results[results.method == ("gsvb_default" if has_default else results.method.iloc[-1])]
    fits = fits.assign(over_best_published=fits.l2_error / fits.setting.map(best))
    summary = summarise(fits, _measured(fits, ["l2_error", "over_best_published"]), "median")
    title = f"Median errors: {setting_label(fits.method.iloc[0])}"
    return Table(summary, title, across="metric")


def table_3(results: pd.DataFrame) -> Table:
    """Run times. The published table labels its binomial rows s = 3."""
    return _times(results, "Figure 1", run="s=5", printed="s=3")


def table_4(results: pd.DataFrame) -> Table:
    """Run times. The published table labels its binomial rows s = 5."""
    return _times(results, "Figure 2", run="s=3", printed="s=5")


def table_1(results: pd.DataFrame) -> Table:
    """Prediction on the rat data."""
    summary = summarise(results, _measured(results, _PREDICTION))
    return Table(summary, "Cross-validated prediction of TRIM32", across="metric")


def table_5(results: pd.DataFrame) -> Table:
    """Prediction on the mouse data."""
    return table_1(results)._replace(title="Cross-validated prediction of LDL cholesterol")


def table_2(fits: pd.DataFrame) -> Table:
    """Scores over ten parts of the test sites, and the size of each method's one fit."""
    scores = ["precision", "recall", "f_score", "auc", "rho_max"]
    sizes = summarise(fits, ["n_selected_groups"]).assign(paper_replicates=1)
    summary = pd.concat([summarise(unpacked(fits, "parts"), scores), sizes])
    return Table(summary, "Detection of splice sites", across="metric")


def table_6(results: pd.DataFrame) -> Table:
    """How often GSVB selected each SNP. SSGL's dozens would bury them."""
    is_ssgl = results.method == "ssgl"
    counts = _selections(results if is_ssgl.all() else results[~is_ssgl], "table_6")
    return Table(counts, "Folds in which a SNP was selected", across="method")


def table_7(results: pd.DataFrame, rats: Dataset) -> Table:
    """How often each probe was selected. Without their names, the paper's cannot be counted."""
    counts = _selections(results, "table_7")
    absent = [s for s in counts.setting.unique() if s.rpartition("=")[2] not in rats.X]
    counts["reproduced"] = counts.reproduced.mask(counts.setting.isin(absent))
    stand_in = dict.fromkeys(absent, "the same rats, from a file without the names of the probes")
    return Table(counts, "Folds in which a probe was selected", "method", stand_in=stand_in)


def figure_4(first: pd.DataFrame) -> Picture:
    """A row of predictive densities for each method that has them."""
    fits, curves = first.dropna(subset="density"), {}
    mice = len(fits.observed.iloc[0])
    figure, axes = panels(len(fits), mice, (3, 2.3), sharex=True, sharey=True, squeeze=False)
    for line, fit in zip(axes, fits.to_dict("records"), strict=True):
        for k, ax in enumerate(line):
            curve = pd.Series(fit["density"][k], pd.Index(fit["grid"], name="ldl"))
            plot_predictive_density(curve, fit["observed"][k], fit["method"], ax=ax).label_outer()
            curves[fit["method"], k + 1] = curve
    shared_legend(figure, columns=6)
    table = pd.concat(curves, names=["method", "mouse"]).reset_index(name="density")
    return Picture(figure, table, "Predictive distributions of four held-out mice")


def figure_5(fits: pd.DataFrame) -> Picture:
    """The norm of every term, in a panel for each method."""
    effects = unpacked(fits, "effects")
    return Picture(_norms(effects), effects, "The terms of the splice-site model")


def splice_samples(fits: pd.DataFrame) -> Picture:
    """As Figure 5, with a panel for each sample of the sites."""
    effects = unpacked(fits, "effects")
    return Picture(_norms(effects), effects, "The terms selected from several samples")


def unpacked(fits: pd.DataFrame, column: str) -> pd.DataFrame:
    """Return a row for each of the records that the fits hold in a column."""
    rows = fits[fits.error == ""].explode(column, ignore_index=True)
    return rows[["method", "setting", "converged"]].join(pd.json_normalize(rows[column]))


def _norms(effects: pd.DataFrame) -> Figure:
    shown = effects.groupby(["method", "setting"], sort=False)
    figure, axes = panels(len(shown), 1, (11, 1.7), sharex=True, sharey=True, squeeze=False)
    votes = effects.groupby("group", sort=False).selected.sum()
    for ax, ((method, setting), rows) in zip(axes.flat, shown, strict=True):
        plot_group_norms(rows, method, marked=votes.index[votes > 1], ax=ax).label_outer()
        ax.set_title(setting_label(setting if effects.setting.nunique() > 1 else method))
    shared_legend(figure, columns=4)
    return figure


def _measured(results: pd.DataFrame, metrics: list[str]) -> list[str]:
    return [name for name in metrics if name in results and results[name].notna().any()]


def _boxes(results: pd.DataFrame, title: str) -> Picture:
    rows = results.setting.str.rpartition(";")[0].map(setting_label)
    results, metrics = results.assign(row=rows), _measured(results, RECOVERY)
    figure = plot_box_grid(results, metrics, "design", "row")
    return Picture(figure, results, title, summarise(results, metrics, "median"))


def _times(results: pd.DataFrame, figure: str, run: str, printed: str) -> Table:
    times = summarise(results, ["runtime_s"], "median")
    times["setting"] = times.setting.str.replace(f"binomial;m=5;{run};", f"binomial;m=5;{printed};")
    return Table(times, f"Run times of the study in {figure}, in seconds", across="method")


def _selections(results: pd.DataFrame, item: str) -> pd.DataFrame:
    listed = published.values_of("gsvb", item).setting.unique()
    prefix = listed[0].rpartition("=")[0] + "="
    counts = selection_counts(results, prefix, [name.removeprefix(prefix) for name in listed])
    return counts[np.isin(counts.setting, counts.setting.unique()[: len(listed) + _MOST_UNLISTED])]
