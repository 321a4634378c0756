"""The three sentences with which a report opens: what was found, and how far to trust it."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from bayesvs.analysis.effects import by_variable

if TYPE_CHECKING:
    from bayesvs.analysis.fitting import Analysis

_NAMED = 6  # variables
_SURE = 0.9


def describe_findings(analysis: "Analysis") -> str:
    """Say what the response varies with, how surely, and what to beware of."""
    variables = by_variable(analysis.table, analysis.summary).drop(analysis.always)
    chosen = variables[variables.selected]
    evidence = [_certainty(analysis, chosen), analysis.accuracy]
    second = "; ".join(filter(None, evidence))
    return " ".join(
        [
            _found(analysis, chosen, len(variables)),
            f"{second[0].upper()}{second[1:]}.",
            _trust(analysis),
        ]
    )


def _joined(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _found(analysis: "Analysis", chosen: pd.DataFrame, count: int) -> str:
    table, classes = analysis.table, analysis.table.classes
    subject = f"the chance of {classes[1]!r}" if classes else repr(table.y.name)
    if table.exposure is not None:
        subject = f"the rate of {subject}"
    setting = f"In these {len(table.y):,} rows"
    if analysis.always:
        covariates = [repr(name) for name in analysis.always]
        setting += f", adjusted for {_joined(covariates) if len(covariates) < 4 else 'covariates'}"
    if chosen.empty:
        return f"{setting}, no variable was selected as bearing on {subject} (0 of {count:,})."
    verbs: dict[str, list[str]] = {"rises with": [], "falls with": [], "varies with": []}
    for name in chosen.index[:_NAMED]:
        if name in table.levels or name in analysis.curved:
            verbs["varies with"].append(repr(name))
        else:
            verbs["rises with" if analysis.summary.coef[name] > 0 else "falls with"].append(
                repr(name)
            )
    if len(chosen) > _NAMED:
        verbs["varies with"].append(f"{len(chosen) - _NAMED:,} more")
    clauses = [f"{verb} {_joined(names)}" for verb, names in verbs.items() if names]
    return f"{setting}, {subject} {_joined(clauses)} ({len(chosen):,} of {count:,} variables)."


def _certainty(analysis: "Analysis", chosen: pd.DataFrame) -> str:
    if chosen.empty:
        if analysis.describe_rivals():
            return (
                "there is an effect, but the data cannot tell which of some similar columns has it"
            )
        return "an effect may still exist that these data are too few to show"
    if "inclusion_probability" not in analysis.summary:
        return "this model gives no probability that a selected effect is real"
    least = min(math.floor(100 * chosen.probability.min()), 99) / 100
    if least >= _SURE:
        which = "it" if len(chosen) == 1 else "each"
        return f"given the model, {which} matters with a probability of at least {least:.2f}"
    doubtful = chosen.index[chosen.probability < _SURE]
    if len(doubtful) == 1:
        return f"{doubtful[0]!r} is in doubt, with a probability of {chosen.probability.min():.2f}"
    return (
        f"{len(doubtful):,} of these are in doubt, with probabilities from {least:.2f} to {_SURE}"
    )


def _trust(analysis: "Analysis") -> str:
    if not getattr(analysis.estimator, "converged_", True):
        return "Do not rely on this yet: the fit did not converge."
    if count := len(analysis.table.warnings) + len(analysis.warnings):
        which = "the warning" if count == 1 else f"the {count} warnings"
        return f"Do not rely on this before you have read {which} below."
    return "The checks of the file and of the fit raised no warning, but association is not cause."
