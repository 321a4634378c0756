"""Missing values: which rows and columns they cost, and filling them in."""

from collections import Counter
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd
from sklearn.utils import gen_batches

from bayesvs._support.types import Array
from bayesvs.tables.names import listed, option

CHOICES = ["refuse", "drop", "regression", "mean"]

_NEIGHBOURS, _ROUNDS = 20, 4


def tally(gaps: dict[str, Array]) -> str:
    """Count the missing values by column."""
    counts = Counter({name: int(gap.sum()) for name, gap in gaps.items()})
    return listed(f"{count:,} in {name!r}" for name, count in counts.most_common())


def refusal(gaps: dict[str, Array], labels: Array, factors: Collection[str]) -> str:
    """Say where values are missing, and what can be done about it."""
    incomplete = np.any(list(gaps.values()), axis=0)
    message = (
        f"Values are missing in {incomplete.sum():,} of {len(labels):,} rows, first in row "
        f"{labels[incomplete][0]}: {tally(gaps)}. Use --missing drop to leave out those rows, "
        "--missing regression to fill in from the other columns, or --drop to leave out columns."
    )
    if levels := [name for name in gaps if name in factors]:
        message += f' If NA is a level, such as "none", use {option("--keep-na", *levels[:20])}.'
    return message


def too_empty(values: Array | pd.Categorical, gap: Array) -> str:
    """Return the reason why a column is too empty to drop rows for or to fill in, if it is."""
    is_factor = isinstance(values, pd.Categorical)
    if gap.mean() > (0.5 if is_factor else 0.8):
        remedy = "--keep-na would make the rest a level" if is_factor else "--keep would keep it"
        return f"filled in for only {(~gap).sum():,} of {len(gap):,} rows; {remedy}"
    return "the same value wherever it is filled in" if len(pd.unique(values[~gap])) < 2 else ""


def warn_of_dropping(gaps: dict[str, Array]) -> list[str]:
    """Warn if the complete rows are fewer than half."""
    lost = np.any(list(gaps.values()), axis=0)
    if lost.mean() <= 0.5:
        return []
    worst = max(gaps, key=lambda name: gaps[name].sum())
    return [
        f"--missing drop discards {lost.sum():,} of {len(lost):,} rows, most of them for "
        f"{worst!r}. {option('--drop', worst)} or --missing regression would keep more."
    ]


def fill(X: Array, variables: pd.Series, method: str) -> list[str]:
    """Fill in the NaN of X in place, by "mean" or "regression". Return what to warn of.

    The regression is chained, like scikit-learn's `IterativeImputer`, but takes each column on its
    most correlated ones alone, so that it also serves thousands of columns. The response has no
    part in it, or the fit would find in X what was put there.
    """
    absent = np.isnan(X)
    incomplete = np.flatnonzero(absent.any(axis=0))
    mean, std = np.nanmean(X, axis=0), np.nanstd(X, axis=0)
    Z = np.asfortranarray(np.where(absent, 0, (X - mean) / std))
    if method == "regression":
        from sklearn.linear_model import BayesianRidge

        plan = [
            (j, near) for j, near, _ in _neighbours(Z, absent, incomplete, variables) if len(near)
        ]
        for j, near in plan * (_ROUNDS if len(plan) > 1 else 1):
            gap, others = absent[:, j], Z[:, near]
            Z[gap, j] = BayesianRidge().fit(others[~gap], Z[~gap, j]).predict(others[gap])
    X[absent] = (mean + std * Z)[absent]
    return [] if method == "regression" else [_warn_of_means(Z, absent, incomplete, variables)]


def _warn_of_means(Z: Array, absent: Array, incomplete: Array, variables: pd.Series) -> str:
    worst = incomplete[np.argsort(-absent[:, incomplete].sum(axis=0), kind="stable")[:100]]
    pairs = dict.fromkeys(
        f"{variables.iloc[near[0]]!r} beside {variables.iloc[j]!r}"
        for j, near, correlations in _neighbours(Z, absent, worst, variables)
        if any(correlations[:1] > 0.3)
    )
    return (
        "--missing mean weakens a column with gaps, so that a correlated one may be selected "
        f"although it has no effect{f' ({listed(pairs, 4)})' if pairs else ''}. Use --missing "
        "regression, which fills in from the other columns, or --missing drop."
    )


def _neighbours(
    Z: Array, absent: Array, columns: Array, variables: pd.Series
) -> Iterator[tuple[int, Array, Array]]:
    """Yield each column, the others most correlated with it where it is known, and how much."""
    codes, (n, p) = pd.factorize(variables)[0], Z.shape
    by_chance = np.sqrt(2 * np.log(p)) if p > _NEIGHBOURS else 0  # the largest of p z-scores
    for batch in gen_batches(len(columns), 256):
        for j, products in zip(columns[batch], Z[:, columns[batch]].T @ Z, strict=True):
            known = n - absent[:, j].sum()
            correlations = np.where(codes == codes[j], 0, np.abs(products) / known)
            near = np.flatnonzero(correlations * np.sqrt(known) > by_chance)
            near = near[np.argsort(-correlations[near])[:_NEIGHBOURS]]
            yield j, near, correlations[near]
