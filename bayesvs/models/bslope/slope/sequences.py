"""Penalty sequences that aim at a false discovery rate, for columns of unit length and σ = 1.

Equation numbers are those of Feser and Evangelou, "Model Selection for SLOPE Models: A Bayesian
Perspective".
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from bayesvs._support.checks import check_choice, check_count, check_number, check_vector
from bayesvs._support.types import Array

KINDS = ("mean", "max")


def bh_sequence(p: int, fdr: float = 0.1) -> Array:
    """Return the Benjamini–Hochberg sequence Φ⁻¹(1 − qi/2p) for p variables."""
    return -special.ndtri(_levels(check_count("p", p), fdr) / 2)


def gaussian_sequence(p: int, n: int, fdr: float = 0.1) -> Array:
    """Return the BH sequence, raised for the noise that shrinkage leaves in n Gaussian rows."""
    return inflate(bh_sequence(p, fdr), check_count("n", n))


def inflate(weights: Array, n: int, size: float = 1.0) -> Array:
    """Apply the Gaussian correction of Section 4 to weights for units of `size` columns each.

    From where the corrected sequence would rise, it stays level.
    """
    result, shrinkage = weights.copy(), 0.0
    for i in range(1, len(weights)):
        shrinkage += size * result[i - 1] ** 2
        result[i] *= np.sqrt(1 + shrinkage / max(n - size * i - 1, 1))
        if result[i] > result[i - 1]:
            result[i:] = result[i - 1]
            break
    return result


def group_sequence(sizes: Any, fdr: float = 0.1, kind: str = "mean") -> Array:
    """Return group SLOPE's "mean" sequence (39) or "max" sequence (7) for groups of these sizes."""
    sizes = _check_sizes(sizes)
    levels, (distinct, counts) = _levels(len(sizes), fdr), np.unique(sizes, return_counts=True)
    half = distinct[:, None] / 2

    def quantiles(tails: Array) -> Array:
        return np.sqrt(special.gammainccinv(half, tails) / half)

    if check_choice("kind", kind, KINDS) == "max" or len(distinct) == 1:
        return quantiles(levels).max(axis=0)
    ends = quantiles(levels[[0, -1]])
    return _invert(
        lambda x: counts @ special.gammaincc(half, half * x**2) / len(sizes), levels, ends
    )


def sparse_group_sequence(
    sizes: Any,
    group_weights: Any,
    fdr: float = 0.1,
    l1_ratio: float = 0.95,
    kind: str = "mean",
    level: float = 1.0,
) -> Array:
    """Return the variable weights of sparse-group SLOPE: "mean" (40) or "max" (46).

    They make room for what `group_weights` already take off a variable, the largest group being
    paired with the largest weight. `level` is λ, which only AS-SGS changes.
    """
    sizes, l1_ratio = _check_sizes(sizes), check_number("l1_ratio", l1_ratio, 0, 1)
    level = check_number("level", level)
    w = check_weights("group_weights", group_weights, len(sizes))
    active = np.floor(l1_ratio * np.sort(sizes)[::-1])
    shifts, counts = np.unique((1 - l1_ratio) * level * active * w / 3, return_counts=True)
    bh = bh_sequence(int(sizes.sum()), fdr)
    if check_choice("kind", kind, KINDS) == "max" or len(shifts) == 1:
        thresholds = bh - shifts[0]
    else:
        thresholds = _invert(
            lambda x: counts @ special.ndtr(-x - shifts[:, None]) / len(sizes),
            special.ndtr(-bh),
            bh[[0, -1]] - shifts[:, None],
        )
    return np.maximum(thresholds, 0) / (l1_ratio * level)


def folded_group_sequence(
    sizes: Any, fdr: float = 0.1, l1_ratio: float = 0.95, kind: str = "max", level: float = 1.0
) -> Array:
    """Return the group weights derived for sparse-group SLOPE: "mean" (41) or "max" (47).

    They rest on the sum of a group's folded normals, less what BH weights take off it. `level` is
    λ, which only AS-SGS changes.
    """
    sizes, l1_ratio = np.sort(_check_sizes(sizes))[::-1], check_number("l1_ratio", l1_ratio, 0, 1)
    level, levels = check_number("level", level), _levels(len(sizes), fdr)
    taken = l1_ratio * level * bh_sequence(int(sizes.sum()), fdr)
    slopes = (1 - l1_ratio) * level * sizes[:, None]
    grid, survival = _folded_sum_survival(sizes)

    def quantiles(tails: Array, shifts: Array) -> Array:
        return (np.interp(-tails, -survival, grid) - shifts) / slopes

    if check_choice("kind", kind, KINDS) == "max":
        weights = quantiles(levels, np.cumsum(taken[::-1])[sizes - 1, None]).max(axis=0)
    else:
        shifts = np.add.reduceat(taken, np.cumsum(sizes) - sizes)[:, None]
        weights = _invert(
            lambda x: np.interp(slopes * x + shifts, grid, survival).mean(axis=0),
            levels,
            quantiles(levels[[0, -1]], shifts),
        )
    return np.maximum(weights, 0)


def check_weights(name: str, value: Any, size: int) -> Array:
    """Return `size` weights that are non-negative and do not increase."""
    weights = check_vector(name, value, size)
    if weights.min() < 0:
        raise ValueError(f"{name} must not be negative, but holds {weights.min():g}.")
    if (rises := np.flatnonzero(np.diff(weights) > 0)).size:
        raise ValueError(f"{name} must not be increasing, but rises after position {rises[0]}.")
    return weights


def _levels(count: int, fdr: float) -> Array:
    return check_number("fdr", fdr, 0, 1) * np.arange(1, count + 1) / count


def _check_sizes(sizes: Any) -> Array:
    values = check_vector("sizes", sizes)
    if (values < 1).any() or (values % 1).any():
        raise ValueError(f"sizes must be whole numbers of at least 1, got {sizes!r}.")
    return values.astype(int)


def _invert(survival: Callable[[Array], Array], levels: Array, bounds: Array) -> Array:
    """Return where a decreasing function takes these increasing levels, within known bounds.

    A spline through a few hundred well-placed knots costs far less than a root for each level.
    """
    knots, wanted = np.linspace(bounds.max(), bounds.min(), 200), special.logit(levels)
    for _ in range(2):
        spaced = np.linspace(wanted[0] - 0.01, wanted[-1] + 0.01, 200)
        knots = np.interp(spaced, special.logit(survival(knots)), knots)
    heights, distinct = np.unique(special.logit(survival(knots)), return_index=True)
    if len(heights) < 2:
        return np.full(len(levels), knots[0])
    return np.minimum.accumulate(CubicSpline(heights, knots[distinct])(wanted))


def _folded_sum_survival(sizes: Array) -> tuple[Array, Array]:
    """Return a grid, and on it P(Σ|Z_i| > x) for a group drawn at random, by convolution."""
    step = 0.02
    edges = step * (np.arange((0.8 * sizes.max() + 8 * np.sqrt(sizes.max())) // step) + 0.5)
    transform = np.fft.rfft(np.diff(2 * special.ndtr(edges) - 1, prepend=0))
    distinct, counts = np.unique(sizes, return_counts=True)
    mixture = sum(count * transform**size for size, count in zip(distinct, counts, strict=True))
    mass = np.maximum(np.fft.irfft(mixture / len(sizes), len(edges)), 0)
    return edges, np.maximum(1 - np.cumsum(mass), 0)
