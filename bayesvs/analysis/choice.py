"""Choosing and configuring the estimator for a user's table."""

from dataclasses import replace
from typing import Any

import pandas as pd
from sklearn.base import is_classifier
from sklearn.utils.validation import has_fit_parameter

import bayesvs
from bayesvs._support.checks import check_count
from bayesvs.core.families import CountRegressor
from bayesvs.tables.assembly import two_classes
from bayesvs.tables.names import find_name, key, listed, option
from bayesvs.tables.table import Table

_MANY_COLUMNS = 5000
_FASTER = {"SpikeSlabMCMC": "GSVB", "SpikeSlabClassifier": "logistic", "SpikeSlabCounts": "poisson"}
_ALIASES = {
    "mcmc": "SpikeSlabMCMC",
    "counts": "SpikeSlabCounts",
    "logistic": "GSVBClassifier",
    "poisson": "GSVBPoisson",
}


def choose_model(table: Table, model: str | None) -> tuple[Any, Table, list[str]]:
    """Return an estimator, the table with the response that it needs, and an account of both.

    For two classes, the account starts with the one that is predicted.
    """
    y, notes = table.y, []
    if (count := y.nunique()) > 2 and y.dtype == "category":
        raise ValueError(
            f"The response {y.name!r} has {count} classes ({listed(map(repr, y.cat.categories))}). "
            "It must hold numbers or two classes."
        )
    name, reason = _from_response(table) if model is None else (_named(model), "as requested")
    estimator = getattr(bayesvs, name)()
    if is_classifier(estimator) and count > 2:
        raise ValueError(f"{name} needs two classes, but {y.name!r} has {count:,} values.")
    if is_classifier(estimator) or y.dtype == "category" or table.classes:
        y, (first, second) = (y, table.classes) if table.classes else two_classes(y)
        what = "The odds are those of" if is_classifier(estimator) else "The fit predicts"
        other = (
            "" if table.classes else f" To predict {first!r}, use {option('--positive', first)}."
        )
        notes.append(
            f"{what} {second!r}: a positive coefficient favours {second!r} over {first!r}.{other}"
        )
        table = replace(table, y=y.rename(f"{y.name} = {second}"), classes=(first, second))

    account = f"The model is {name}, {reason}."
    if isinstance(estimator, CountRegressor) and y.min() < 0:
        raise ValueError(f"{name} needs counts, but {y.name!r} has the negative {y.min():g}.")
    if ratio := ratio_name(estimator):
        account += f" Coefficients are log {ratio}s."
    elif model is None and ((y >= 0) & (y % 1 == 0)).all():
        account += " If its whole numbers are counts, consider --model counts."
    return estimator, table, [*notes, account]


def ratio_name(estimator: Any) -> str:
    """Return the name of exp(coefficient), if the model gives it a meaning."""
    if is_classifier(estimator):
        return "odds ratio"
    return "rate ratio" if isinstance(estimator, CountRegressor) else ""


def _from_response(table: Table) -> tuple[str, str]:
    if table.exposure is not None:
        return "SpikeSlabCounts", f"because {table.y.name!r} has an exposure"
    if table.y.nunique() == 2:
        return "SpikeSlabClassifier", f"because {table.y.name!r} has two classes"
    return "SpikeSlabMCMC", f"because {table.y.name!r} is continuous"


def fit_arguments(table: Table, rows: Any = slice(None)) -> dict[str, pd.Series]:
    """Return what `fit` takes beside X and y, for the rows at these positions."""
    given = {"sample_weight": table.weights, "exposure": table.exposure}
    return {name: values.iloc[rows] for name, values in given.items() if values is not None}


def _named(model: str) -> str:
    # The others are no estimators, or need a nuisance that a table cannot describe.
    names = {key(n): n for n in dir(bayesvs) if "Warning" not in n and "Nuisance" not in n}
    return find_name(str(model), names | _ALIASES, "model")


def configure(
    estimator: Any, table: Table, always: list[str], curved: bool, fdr: float | None, seed: int
) -> list[str]:
    """Give the estimator the arguments that it has. Return notes on what it cannot honour."""
    name, accepted, notes = type(estimator).__name__, estimator.get_params(), []
    seed = check_count("seed", seed, low=0)
    wanted: dict[str, Any] = {"random_state": seed, "fdr": fdr, "verbose": True, "n_jobs": -1}
    for argument, flag in (("sample_weight", "--weights"), ("exposure", "--exposure")):
        if argument in fit_arguments(table) and not has_fit_parameter(estimator, argument):
            remedy = "Use --model counts" if argument == "exposure" else "Choose another --model"
            raise ValueError(f"{name} does not take {flag}. {remedy}.")
    if table.weights is not None:
        notes.append(
            f"A weight of 2 is the row twice, so the fit is as sure as with "
            f"{table.weights.sum():,.0f} rows. Scale a survey's weights to a mean of 1 first."
        )
    if (table.groups != table.X.columns).any():
        wanted["groups"] = table.groups
        if "groups" not in accepted and (curved or (table.groups != table.variables).any()):
            raise ValueError(
                f"{name} cannot keep the columns of a group or a spline together. Choose another "
                "--model, such as GSVB."
            )
        if "groups" not in accepted and table.groups.duplicated().any():
            notes.append(f"{name} has no groups: it selects each indicator of a factor alone.")
    if name in _FASTER and table.X.shape[1] > _MANY_COLUMNS:
        notes.append(
            f"With this many columns the sampler may take minutes; "
            f"--model {_FASTER[name]} is faster."
        )
    if always:
        if "always_include" not in accepted:
            raise ValueError(f"{name} does not take --always-include. Choose another --model.")
        groups = table.groups[table.variables.isin(always)]
        included = table.variables[table.groups.isin(groups)]
        wanted["always_include"] = list(included.index)
        notes.append(f"Always included: {listed(map(repr, included.unique()))}.")
    estimator.set_params(**{k: v for k, v in wanted.items() if k in accepted and v is not None})
    return notes
