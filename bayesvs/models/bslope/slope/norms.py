"""From an estimator's arguments to the sorted norm that they describe."""

from typing import Any

from bayesvs._support.checks import check_choice, check_number
from bayesvs._support.types import Array
from bayesvs.core.design import Design
from bayesvs.models.bslope.slope import sequences
from bayesvs.models.bslope.slope.sorted_l1 import SortedNorm

PENALTIES = ("slope", "group", "sparse_group")


def slope_norm(design: Design, fdr: float, weights: Any = "bh") -> SortedNorm:
    """Return the norm of SLOPE, for a named sequence or the caller's own."""
    (n, p), fdr = design.X.shape, check_number("fdr", fdr, 0, 1)
    if not isinstance(weights, str):
        v = _own("weights", weights, p)
    elif check_choice("weights", weights, ["bh", "gaussian"]) == "bh":
        v = sequences.bh_sequence(p, fdr)
    else:
        v = sequences.gaussian_sequence(p, n, fdr)
    return SortedNorm.build(design.groups.sizes, v=v)


def group_norm(design: Design, fdr: float, group_weights: Any = "mean") -> SortedNorm:
    """Return the norm (6) of group SLOPE."""
    sizes = design.groups.sizes
    return SortedNorm.build(sizes, w=_group_weights(sizes, fdr, group_weights))


def sparse_group_terms(
    design: Design, fdr: float, l1_ratio: float, weights: Any = "mean", group_weights: Any = "mean"
) -> SortedNorm:
    """Return the two terms of (8), before they are weighted by `l1_ratio` and its complement."""
    sizes, l1_ratio = design.groups.sizes, check_number("l1_ratio", l1_ratio, 0, 1, closed=True)
    w = _group_weights(sizes, fdr, group_weights)
    if not isinstance(weights, str):
        return SortedNorm.build(sizes, _own("weights", weights, sizes.sum()), w)
    kind = check_choice("weights", weights, sequences.KINDS)
    if l1_ratio in (0, 1):  # one term is left, so there is nothing to make room for
        return SortedNorm.build(sizes, sequences.bh_sequence(sizes.sum(), fdr), w)
    v = sequences.sparse_group_sequence(sizes, w, fdr, l1_ratio, kind)
    return SortedNorm.build(sizes, v, w)


def named_norm(penalty: str, design: Design, fdr: float, l1_ratio: float) -> SortedNorm:
    """Return one of the three norms, with the sequences that the paper uses throughout."""
    if check_choice("penalty", penalty, PENALTIES) == "slope":
        return slope_norm(design, fdr)
    if penalty == "group":
        return group_norm(design, fdr)
    return sparse_group_terms(design, fdr, l1_ratio).scaled(l1_ratio, 1 - l1_ratio)


def _group_weights(sizes: Array, fdr: float, weights: Any) -> Array:
    fdr = check_number("fdr", fdr, 0, 1)
    if not isinstance(weights, str):
        return _own("group_weights", weights, len(sizes))
    kind = check_choice("group_weights", weights, sequences.KINDS)
    return sequences.group_sequence(sizes, fdr, kind)


def _own(name: str, value: Any, size: int) -> Array:
    weights = sequences.check_weights(name, value, int(size))
    if not weights.any():
        raise ValueError(f"{name} must not all be zero.")
    return weights
