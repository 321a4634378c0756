"""The tests of what van den Boom, Reeves and Dunson say of their figures."""

import numpy as np
import pandas as pd

from bayesvs.plots.style import plain_label
from bayesvs.reproduce.papers.irga.items import pair_errors, pip_errors
from bayesvs.reproduce.scores import Claim


def figure_1(fits: pd.DataFrame) -> list[Claim]:
    """IRGA is nearer to the chain than ignoring the nuisance is, in location and in spread."""
    moments = {
        fit["method"]: np.array([fit["coef"], fit["std"]]) for fit in fits.to_dict("records")
    }
    names = ["irga_laplace", "ignore_nuisance"]
    gaps = [np.abs(moments[name] - moments["mcmc"]).sum(axis=1) for name in names]
    evidence = "summed errors of the means and of the standard deviations: " + "; ".join(
        f"{plain_label(name)} {mean:.3f} and {std:.3f}"
        for name, (mean, std) in zip(names, gaps, strict=True)
    )
    return [(bool((gaps[0] < gaps[1]).all()), evidence)]


def figure_s2(few: pd.DataFrame) -> list[Claim]:
    """IRGA has the least error, and variational Bayes the most."""
    errors = _medians(pair_errors(few, "enumeration"), "abs_pip_error", "q")
    ordered = (errors.irga_vamp < errors.ep) & (errors.ep < errors.varbvs)
    return [_everywhere(ordered, "median errors are ordered IRGA < EP < varbvs")]


def figure_s3(few: pd.DataFrame, many: pd.DataFrame) -> list[Claim]:
    """Variational Bayes is the fastest, and EP the slowest."""
    times = pd.concat([_medians(results, "runtime_s", "q") for results in (few, many)])
    ordered = (times.varbvs < times.irga_vamp) & (times.irga_vamp < times.ep)
    return [_everywhere(ordered, "median times are ordered varbvs < IRGA < EP")]


def figure_s4(many: pd.DataFrame, few: pd.DataFrame) -> list[Claim]:
    """The order of Figure S2 stays, but the sampler's error narrows IRGA's lead."""
    sampled = _medians(pair_errors(many, "gibbs"), "abs_pip_error", "q")
    exact = _medians(pair_errors(few, "enumeration"), "abs_pip_error", "q")
    ordered = (sampled.irga_vamp <= sampled.ep) & (sampled.ep < sampled.varbvs)
    holds, evidence = _everywhere(ordered, "median errors are ordered IRGA ≤ EP < varbvs")
    here, there = ((each.ep / each.irga_vamp)[exact.index[-1]] for each in (sampled, exact))
    evidence += f"; EP over IRGA is {here:.3g} here and {there:.3g} against enumeration"
    return [(holds and here < there, evidence)]


def figure_s6(results: pd.DataFrame) -> list[Claim]:
    """No method stands apart, but IRGA is a little ahead where there are few columns."""
    errors = pip_errors(results, "gibbs").groupby(["r", "method"]).abs_pip_error
    q1, median, q3 = (errors.quantile(q).unstack() for q in (0.25, 0.5, 0.75))
    overlap = _everywhere(q1.max(axis=1) <= q3.min(axis=1), "interquartile ranges overlap")
    is_lowest = median.loc[:240].idxmin(axis=1) == "irga_vamp"
    lowest = _everywhere(is_lowest, "up to r = 240, IRGA is lowest")
    return [(overlap[0] and lowest[0], f"{overlap[1]}; {lowest[1]}")]


def figure_s7(results: pd.DataFrame) -> list[Claim]:
    """IRGA, which repeats its work for every split, is the slowest."""
    times = _medians(results[results.method != "gibbs"], "runtime_s", "r").loc[:240]
    return [_everywhere(times.idxmax(axis=1) == "irga_vamp", "up to r = 240, IRGA is slowest")]


def _medians(rows: pd.DataFrame, metric: str, x: str) -> pd.DataFrame:
    return rows.pivot_table(metric, x, "method", aggfunc="median")


def _everywhere(holds: pd.Series, what: str) -> Claim:
    return bool(holds.all()), f"{what} at {holds.sum()} of {len(holds)} sizes"
