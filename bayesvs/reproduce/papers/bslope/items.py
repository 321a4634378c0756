"""The layout of the tables and figures of Feser and Evangelou."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns

from bayesvs.datasets.dataset import Dataset
from bayesvs.models.bslope.slope.sequences import bh_sequence, gaussian_sequence
from bayesvs.plots.studies import plot_lines
from bayesvs.plots.style import colours, label, panels, shared_legend
from bayesvs.plots.sweeps import plot_sweeps, plot_traces
from bayesvs.reproduce import published, verdicts
from bayesvs.reproduce.items import Picture, Table
from bayesvs.reproduce.papers.bslope.rows import (
    BAYES,
    CORRELATION,
    DEFAULTS,
    LEARNERS,
    MAIN,
    OTHERS,
    RATES,
    RIVALS,
    SIGNAL,
    SIZE,
    SLOBES,
    SWEEPS,
    by_prior,
    by_ratio,
    by_start,
    judged,
    learned,
)
from bayesvs.reproduce.scores import Scorer
from bayesvs.studies.bslope import summarise_folds
from bayesvs.studies.summary import summarise
from bayesvs.studies.sweeps import summarise_sweeps

_ERRORS = ["mse_beta", "mae_sigma"]
_METRICS = [*RATES, *_ERRORS, "oos_error", "runtime_s"]
_LOGARITHMIC = [*_ERRORS, "oos_error", "runtime_s"]
_LEADING = MAIN + RIVALS
_LESSER = [name for name in BAYES + OTHERS if name not in _LEADING]
_TRACED = ["noise_std", "first_coef", "second_coef", "theta_g", "theta_v", "c_g", "c_v"]
_SHOWN_ITERATIONS = 40
_FAMILIES = dict.fromkeys(MAIN, "Bayesian") | dict.fromkeys(SLOBES, "SLOBE form")


def figure_3(fits: pd.DataFrame, noise_std: float) -> Picture:
    """The iterations of the models with a fixed α."""
    return _traces(fits, LEARNERS, _TRACED, "SAEM on one data set", noise_std)


def figure_14(fits: pd.DataFrame, noise_std: float) -> Picture:
    """The iterations of the models that learn α."""
    hidden = [name for name in fits.method if name not in LEARNERS]
    return _traces(fits, hidden, [*_TRACED, "l1_ratio"], "SAEM with a learned α", noise_std)


def figure_15(fits: pd.DataFrame) -> Picture:
    """The objective along the iterations."""
    return _traces(fits, LEARNERS + DEFAULTS, ["log_likelihood"], "The penalised log-likelihood")


def figure_5(levels: Sequence[float], p: int = 100, n: int = 500) -> Picture:
    """The two sequences of weights, at each level of the FDR."""
    kinds = {"BH": lambda q: bh_sequence(p, q), "Gaussian": lambda q: gaussian_sequence(p, n, q)}
    weights = pd.concat(
        pd.DataFrame({"sequence": kind, "q": q, "rank": range(1, p + 1), "weight": sequence(q)})
        for kind, sequence in kinds.items()
        for q in levels
    )
    figure, ax = panels(size=(7, 3.6))
    names = [f"{row.sequence}, q = {row.q:g}" for row in weights.itertuples()]
    palette = dict(zip(names, weights.q.map(colours(levels)), strict=True))
    dashes = {name: "" if name.startswith("BH") else (4, 2) for name in palette}
    look: dict[str, Any] = {"hue": names, "style": names, "palette": palette, "dashes": dashes}
    sns.lineplot(x=weights["rank"].to_numpy(), y=weights.weight.to_numpy(), ax=ax, **look)
    ax.set(xlabel="Rank", ylabel="Weight")
    shared_legend(figure, columns=2)
    return Picture(figure, weights, f"Penalty sequences for p = {p} and n = {n}")


def table_3(rows: pd.DataFrame) -> Table:
    """Iterations by start and by prior."""
    summary = summarise_sweeps(pd.concat([by_start(rows), by_prior(rows)]), ["iterations"])
    return Table(summary, "Iterations", across="method")


def table_4(rows: pd.DataFrame) -> Table:
    """Errors by start."""
    return Table(_means(by_start(rows), _ERRORS), "Errors by start", among="setting")


def table_5(rows: pd.DataFrame) -> Table:
    """Errors by prior."""
    return Table(_means(by_prior(rows), _ERRORS), "Errors by prior scheme", among="setting")


def _sensitivity(names: list[str], metrics: list[str], title: str) -> Callable[..., Picture]:
    """Return a layout with a column of panels for each method's starts, and one for its priors."""

    def lay_out(rows: pd.DataFrame) -> Picture:
        rows = pd.concat([by_start(rows).assign(by="start"), by_prior(rows).assign(by="prior")])
        rows = _or_all(rows, rows.method.isin(names))
        rows = rows.assign(panel=rows.method.map(label) + ", by " + rows.by)
        return _sweep_picture(rows, metrics, title, across="panel", hue="model", log=["mse_beta"])

    return lay_out


figure_4 = _sensitivity(["bsgs", "bsgs_alpha"], ["mse_beta"], "BSGS: error of β")
figure_16 = _sensitivity(["sgslobe", "sgslobe_alpha"], _ERRORS, "SGSLOBE: errors of β and σ")
figure_17 = _sensitivity(["bsgs", "bsgs_alpha"], ["mae_sigma"], "BSGS: error of σ")
figure_18 = _sensitivity(["bgslope", "gslobe"], _ERRORS, "BGSLOPE and GSLOBE: errors of β and σ")


def figure_19(rows: pd.DataFrame) -> Picture:
    """The last α of every fit that learns it."""
    keys = ["method", "model", "sweep", "value", "replicate", "learned_ratio", "iterations"]
    fits = learned(rows).reindex(columns=keys)
    figure, ax = panels(size=(7, 3.4))
    for method, colour in colours(fits.method.unique()).items():
        ratios = fits.learned_ratio[fits.method == method].to_numpy()
        sns.histplot(x=ratios, bins=40, binrange=(0, 1), color=colour, label=label(method), ax=ax)
    ax.set(xlabel=label("learned_ratio"), ylabel="Fits")
    shared_legend(figure)
    return Picture(figure, fits, "The learned α")


def table_1(rows: pd.DataFrame) -> Table:
    """Means over all points. The rates of group SLOPE are published as those of groups."""
    summary = _means(judged(rows), _METRICS)
    by_group = (summary.setting == "model=gslope") & summary.metric.isin(RATES)
    summary.loc[by_group, "metric"] = "group_" + summary.metric
    title = "Means over the six sweeps; group SLOPE's rates are those of groups"
    return Table(summary, title, across="metric", headings={f"group_{r}": r for r in RATES})


def table_9(rows: pd.DataFrame) -> Table:
    """The sparse-group methods, judged by their groups."""
    summary = _means(_or_all(rows, rows.model == "model=sgs"), [f"group_{r}" for r in RATES])
    return Table(summary, "Sparse-group SLOPE's selection of groups", across="metric")


def defaults(rows: pd.DataFrame) -> Table:
    """The library's defaults, with the worst point of all the sweeps."""
    rows = judged(_or_all(rows, rows.method.isin(DEFAULTS)))
    points = rows.groupby(["method", "model", "sweep", "value"]).fdr.mean()
    worst = points.groupby(["method", "model"]).max().rename_axis(["method", "setting"])
    last = worst.reset_index(name="reproduced")
    last = last.assign(metric="largest_fdr", replicates=rows.replicate.nunique())
    summary = pd.concat([_means(rows, _METRICS), last]).assign(setting="")
    return Table(summary, "The defaults over the six sweeps", across="method", among="setting")


def _sweeps(
    sweeps: list[str] | None, metrics: list[str], title: str, hidden: Sequence[str] = ()
) -> Callable[..., Picture]:
    """Return a layout with a column of panels for each norm."""

    def lay_out(rows: pd.DataFrame, fdr: float = 0.1) -> Picture:
        rows = judged(rows, sweeps)
        rows = _or_all(rows, ~rows.method.isin([*hidden, *DEFAULTS]))
        return _sweep_picture(rows, metrics, title, levels={"fdr": fdr})

    return lay_out


_FOUND = ["power", "fdr"]
figure_6 = _sweeps(SIGNAL, _FOUND, "Leading methods and the signal", _LESSER)
figure_7 = _sweeps(SIGNAL, ["oos_error"], "Prediction and the signal")
figure_8 = _sweeps(SIGNAL, ["mse_beta"], "Estimation and the signal")
figure_9 = _sweeps(SIZE, _FOUND, "Leading methods, dimension and noise", _LESSER)
figure_10 = _sweeps(["noise_std"], ["mae_sigma"], "The estimate of the noise")
figure_11 = _sweeps(None, _FOUND, "Scheme 1 and a sparse prior")
figure_12 = _sweeps(CORRELATION, _FOUND, "Leading methods and correlation", _LESSER)
figure_21 = _sweeps(SWEEPS, ["f1"], "F₁ score")
figure_22 = _sweeps(SWEEPS, ["mae_sigma"], "The estimate of the noise")
figure_23 = _sweeps(SIGNAL, _FOUND, "Other methods and the signal", _LEADING)
figure_24 = _sweeps(SIZE, _FOUND, "Other methods, dimension and noise", _LEADING)
figure_25 = _sweeps(SIZE, ["mse_beta"], "Estimation, dimension and noise")
figure_26 = _sweeps(SIZE, ["oos_error"], "Prediction, dimension and noise")
figure_27 = _sweeps(["p"], ["runtime_s"], "CPU time of a fit")
figure_28 = _sweeps(CORRELATION, _FOUND, "Other methods and correlation", _LEADING)
figure_29 = _sweeps(CORRELATION, ["mse_beta"], "Estimation and correlation")
figure_30 = _sweeps(CORRELATION, ["oos_error"], "Prediction and correlation")
figure_32 = _sweeps(None, ["f1", *_FOUND], "Equal groups")


def figure_13(results: pd.DataFrame, fdr: float = 0.1) -> Picture:
    """The sparse-group methods against α."""
    metrics = ["mse_beta", *_FOUND]
    return _sweep_picture(by_ratio(results), metrics, "The effect of α", levels={"fdr": fdr})


def figure_31(rows: pd.DataFrame, fdr: float = 0.1) -> Picture:
    """The FDR of columns beside that of groups."""
    rows = _or_all(rows, (rows.model == "model=sgs") & rows.method.isin(["bsgs", "cv"]))
    groups = rows.assign(level="group_level", fdr=rows.group_fdr)
    both = pd.concat([rows.assign(level="variable_level"), groups])
    layout = {"across": "method", "hue": "level", "levels": {"fdr": fdr}}
    return _sweep_picture(both, ["fdr"], "Two levels of FDR", **layout)


def table_7(results: pd.DataFrame) -> Table:
    """The rules for the lasso."""
    return Table(summarise(results, ["fdr", "power"]), "Eight rules for the lasso")


def figure_20(results: pd.DataFrame) -> Picture:
    """Failures to flip against α, for each placement of the copies."""
    rows = by_ratio(results).rename(columns={"value": "l1_ratio"})
    placements = rows.groupby("setting", sort=False)
    figure, axes = panels(1, len(placements), sharey=True, squeeze=False)
    for ax, (name, fits) in zip(axes.flat, placements, strict=True):
        plot_lines(fits, "flip_failures", "l1_ratio", ax=ax).set_title(label(name))
    shared_legend(figure)
    data = rows[["setting", "method", "l1_ratio", "replicate", "flip_failures"]]
    return Picture(figure, data, "The coin-flip property")


def table_10(datasets: Mapping[str, Dataset]) -> Table:
    """The size of each data set and of its groups."""
    rows = []
    for name, data in datasets.items():
        sizes = np.unique(np.asarray(data.groups), return_counts=True)[1]
        facts = dict(zip("np", data.X.shape, strict=True)) | {"n_groups": len(sizes)}
        facts |= {"min_group_size": sizes.min(), "max_group_size": sizes.max()}
        rows += [("data", f"dataset={name}", *fact) for fact in facts.items()]
    summary = pd.DataFrame(rows, columns=["method", "setting", "metric", "reproduced"])
    return Table(summary, "The data sets", across="metric", stand_in=_stand_ins(datasets))


def _errors(
    title: str, hidden: Sequence[str], variants: bool
) -> Callable[[pd.DataFrame, Mapping[str, Dataset]], Table]:
    """Return a layout of test errors, either of the variants of Table 12 or of the usual fits."""

    def lay_out(results: pd.DataFrame, datasets: Mapping[str, Dataset]) -> Table:
        rows = summarise_folds(results)
        is_variant = rows.setting.str.contains("variant")
        rows = _or_all(rows, (is_variant == variants) & ~rows.method.isin(hidden))
        shared = {} if variants else _FAMILIES
        return Table(rows, title, "method", stand_in=_stand_ins(datasets), headings=shared)

    return lay_out


table_2 = _errors("Normalised test error", SLOBES, variants=False)
table_11 = _errors("Normalised test error of the SLOBE variants", RIVALS, variants=False)
table_12 = _errors("Normalised test error of BSGS", [], variants=True)


def readings(summaries: Mapping[str, Mapping[str, pd.DataFrame]]) -> Table:
    """Count the published values that each reading misses, given its summary for each table."""
    rows = []
    for reading, tables in summaries.items():
        counts = {}
        for item, summary in tables.items():
            scores = Scorer("bslope", item).values(summary, {}).query("value != ''")
            theirs = int(published.items().replicates["bslope", item])
            allowed = [verdicts.tolerance(row, theirs) for _, row in scores.iterrows()]
            is_near = (scores.reproduced - scores.value.astype(float)).abs() <= allowed
            counts[f"{published.item_name(item)}, of {len(scores)}"] = (~is_near).sum()
        counts["All"] = sum(counts.values())
        replicates = min(summary.replicates.min() for summary in tables.values())
        rows += [(reading, name, count, replicates) for name, count in counts.items()]
    summary = pd.DataFrame(rows, columns=["method", "setting", "reproduced", "replicates"])
    return Table(summary.assign(metric="misses"), "Published values that each reading misses")


def _or_all(rows: pd.DataFrame, wanted: pd.Series) -> pd.DataFrame:
    """Return the wanted rows, or all of them if a variation has left those out."""
    return rows[wanted] if wanted.any() else rows


def _means(rows: pd.DataFrame, metrics: Sequence[str]) -> pd.DataFrame:
    return summarise_sweeps(rows, rows.filter(metrics).dropna(axis=1, how="all").columns.tolist())


def _stand_ins(datasets: Mapping[str, Dataset]) -> dict[str, str]:
    return {f"dataset={name}": d.extras["stand_in"] for name, d in datasets.items() if d.extras}


def _sweep_picture(rows: pd.DataFrame, metrics: list[str], title: str, **layout: Any) -> Picture:
    rows = rows.reindex(columns=rows.columns.union(metrics, sort=False))
    rows = _or_all(rows, rows[metrics].notna().all(axis=1))
    layout.setdefault("log", _LOGARITHMIC)
    figure = plot_sweeps(rows, metrics, **layout)
    keys = ["model", "method", "level", "sweep", "value", "replicate"]
    return Picture(figure, rows.filter([*keys, *metrics]), title)


def _traces(
    fits: pd.DataFrame, hidden: list[str], names: list[str], title: str, noise_std: float = np.nan
) -> Picture:
    fits = fits.dropna(subset="trace_noise_std")
    traces = {}
    for fit in _or_all(fits, ~fits.method.isin(hidden)).to_dict("records"):
        own = {name: fit.get(f"trace_{name}", np.nan) for name in names}
        traces[fit["method"]] = pd.DataFrame(own).rename(lambda k: k + 1)[:_SHOWN_ITERATIONS]
    table = pd.concat(traces, names=["method", "iteration"]).dropna(axis=1, how="all")
    truths = dict(zip(_TRACED, [noise_std, *fits.truth.iloc[0]], strict=False))
    return Picture(plot_traces(table, truths, log=["c_g", "c_v"]), table.reset_index(), title)
