"""Checking claims that one method beats another, on the replicates that they share."""

from collections.abc import Sequence
from itertools import product

import pandas as pd
from scipy.special import stdtrit


def leads(
    results: pd.DataFrame,
    metric: str,
    higher: Sequence[str],
    lower: Sequence[str],
    slack: float = 0.0,
) -> pd.DataFrame:
    """Compare a metric in every setting, for each method said to be higher and each said lower.

    `lead` is the mean paired difference plus `slack`, and `margin` is half the width of its 95%
    interval. With the same methods on both sides, the claim is that they are within `slack`.
    """
    values, rows = results.pivot(index=["setting", "replicate"], columns="method")[metric], []
    for a, b in product(higher, lower):
        if a != b:
            gaps = (values[a] - values[b]).astype(float).groupby("setting")
            margin = gaps.sem() * stdtrit(gaps.count() - 1, 0.975)
            row = {"comparison": f"{metric}, {a} − {b}", "difference": gaps.mean()}
            rows.append(pd.DataFrame(row | {"lead": gaps.mean() + slack, "margin": margin}))
    return pd.concat(rows).reset_index()


def claim(*tables: pd.DataFrame) -> tuple[bool | None, str]:
    """Say whether all these `leads` are positive, with the evidence.

    The claim holds if every mean is on its side, and fails if one is against it by more than its
    margin. Otherwise the run cannot tell.
    """
    table = pd.concat(tables, ignore_index=True)
    against, is_refuted = table[~(table.lead > 0)], table.lead < -table.margin
    evidence = f"{len(table) - len(against)} of {len(table)} comparisons of means are as claimed"
    if against.empty:
        return True, evidence
    shown = (table[is_refuted] if is_refuted.any() else against).groupby("comparison", sort=False)
    for name, rows in shown:
        worst = rows.sort_values("lead").iloc[0]
        evidence += f"; {name} is {worst.difference:.2g} ± {worst.margin:.2g} at {worst.setting}"
    return (False if is_refuted.any() else None), evidence
