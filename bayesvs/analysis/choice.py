"""Choosing and configuring the estimator for a user's table."""

from typing import Any

import pandas as pd
from sklearn.base import is_classifier

import bayesvs
from bayesvs._support.checks import check_count
from bayesvs.tables.grid import find_name, key, listed
from bayesvs.tables.table import Table

_MANY_COLUMNS = 5000
_ALIASES = {"mcmc": "SpikeSlabMCMC", "logistic": "GSVBClassifier", "poisson": "GSVBPoisson"}


def choose_model(y: pd.Series, model: str | None) -> tuple[Any, pd.Series, str]:
    """Return an estimator, the response as the numbers that it needs, and the reason for both."""
    values = list(y.cat.categories) if y.dtype == "category" else sorted(set(y))
    if y.dtype == "category" and len(values) > 2:
        raise ValueError(
            f"The response {y.name!r} has {len(values)} classes ({listed(map(repr, values))}). "
            "It must hold numbers or two classes."
        )
    name, reason = _from_response(y, values) if model is None else (_named(model), "as requested")
    estimator = getattr(bayesvs, name)()
    account = f"The model is {name}, {reason}."
    if is_classifier(estimator) and len(values) > 2:
        raise ValueError(f"{name} needs two classes, but {y.name!r} has {len(values):,} values.")
    if is_classifier(estimator) or y.dtype == "category":
        first, second = (f"{v:g}" if isinstance(v, float) else v for v in values)
        account += f" A positive coefficient favours {second!r} over {first!r}."
        y = (y == values[1]).astype(int).rename(f"{y.name} = {second}")
    if is_classifier(estimator):
        account += " Coefficients are log odds ratios."
    elif name == "GSVBPoisson":
        if y.min() < 0:
            raise ValueError(f"{name} needs counts, but {y.name!r} has the negative {y.min():g}.")
        account += " Coefficients are log rate ratios."
    elif model is None and ((y >= 0) & (y % 1 == 0)).all():
        account += " If its whole numbers are counts, consider --model poisson."
    return estimator, y, account


def _from_response(y: pd.Series, values: list[Any]) -> tuple[str, str]:
    if len(values) == 2:
        return "GSVBClassifier", f"because {y.name!r} has two classes"
    return "SpikeSlabMCMC", f"because {y.name!r} is continuous"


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
    wanted: dict[str, Any] = {"random_state": seed, "fdr": fdr, "verbose": True}
    if (table.groups != table.X.columns).any():
        wanted["groups"] = table.groups
        if "groups" not in accepted and (curved or (table.groups != table.variables).any()):
            raise ValueError(
                f"{name} cannot keep the columns of a group or a spline together. Choose another "
                "--model, such as GSVB."
            )
        if "groups" not in accepted and table.groups.duplicated().any():
            notes.append(f"{name} has no groups: it selects each indicator of a factor alone.")
    if name == "SpikeSlabMCMC" and table.X.shape[1] > _MANY_COLUMNS:
        notes.append("With this many columns the sampler may take minutes; --model GSVB is faster.")
    if always:
        if "always_include" not in accepted:
            raise ValueError(f"{name} does not take --always-include. Choose another --model.")
        groups = table.groups[table.variables.isin(always)]
        included = table.variables[table.groups.isin(groups)]
        wanted["always_include"] = list(included.index)
        notes.append(f"Always included: {listed(map(repr, included.unique()))}.")
    estimator.set_params(**{k: v for k, v in wanted.items() if k in accepted and v is not None})
    return notes
