"""The tests of what Ray and Szabó say of their figures, in the order of `data/claims.csv`."""

from itertools import combinations

import numpy as np
import pandas as pd

from bayesvs.reproduce.scores import Claim


def figure_1(_first: pd.DataFrame, results: pd.DataFrame) -> list[Claim]:
    """Only the prioritized order finds the effects wherever they are."""
    typical = results.pivot_table("l2_error", "scenario", "method", aggfunc="median")
    ratios = typical[["sparsevb_lexicographic", "sparsevb_randomized"]].div(
        typical.sparsevb, axis=0
    )
    elsewhere, at_beginning = ratios.drop("i").min().min(), ratios.sparsevb_lexicographic["i"]
    evidence = (
        f"median error over the prioritized order's: at least {elsewhere:.1f} elsewhere, "
        f"{at_beginning:.1f} for the lexicographic order at the beginning"
    )
    return [(elsewhere >= 5 and at_beginning < 5, evidence)]


def figure_2(whole: pd.DataFrame) -> list[Claim]:
    """The methods select overlapping sets, and no two the same."""
    probabilities = whole.probability[whole.method != "sparsevb_default"]
    pairs = list(combinations([set(np.flatnonzero(np.array(p) > 0.5)) for p in probabilities], 2))
    overlapping, equal = sum(bool(a & b) for a, b in pairs), sum(a == b for a, b in pairs)
    evidence = f"of {len(pairs)} pairs of sets, {overlapping} overlap and {equal} are equal"
    return [(overlapping > 0 and equal == 0, evidence)]


def figure_3(_first: pd.DataFrame, results: pd.DataFrame) -> list[Claim]:
    """A narrow Gaussian slab shrinks too much, and the 0/1 family is too rigid."""
    errors = results.pivot_table("l2_error", "scenario", "method")
    ratio = errors.div(errors.sparsevb, axis=0)
    least = ratio.laplace_qmf[["ii", "iii", "iv"]].min()
    evidence = (
        f"mean error over the Laplace slab's: {ratio.gauss['i']:.2f} for the Gaussian slab and "
        f"{ratio.gauss_oracle['i']:.2f} at the oracle width in (i); at least {least:.2f} for the "
        "0/1 family elsewhere"
    )
    return [(ratio.gauss["i"] > 2 >= ratio.gauss_oracle["i"] and least > 1, evidence)]
