"""The simulated regressions of Ray and Szabó."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesvs._support.checks import (
    check_choice,
    check_count,
    check_generator,
    check_number,
    check_vector,
)
from bayesvs._support.types import Array, Seed
from bayesvs.datasets.dataset import Dataset

_NOISE = {
    "normal": lambda rng, n: rng.standard_normal(n),
    "laplace": lambda rng, n: rng.laplace(size=n),
    "uniform": lambda rng, n: rng.uniform(-2, 2, n),
    "t3": lambda rng, n: rng.standard_t(3, n),
}


def make_sparse_regression(
    n: int = 100,
    p: int = 200,
    s: int = 10,
    *,
    signal: float | Sequence[float] = 1.0,
    signal_range: tuple[float, float] | None = None,
    signal_spread: float = 0.0,
    spacing: str = "random",
    position: str = "beginning",
    design: str = "gaussian",
    design_std: float = 1.0,
    correlation: float = 0.0,
    noise: str = "normal",
    noise_scale: float = 1.0,
    random_state: Seed = None,
) -> Dataset:
    """Draw y = Xθ + noise, where s of the p coefficients are not zero.

    Parameters
    ----------
    n, p, s : int
    signal : float or sequence of s floats
        The non-zero coefficients.
    signal_range : (low, high), optional
        Draw them uniformly from this range instead.
    signal_spread : float
        Or let them range over `signal` ± this.
    spacing : {"random", "even"}
        How they fill their range.
    position : {"beginning", "middle", "end", "random"}
    design : {"gaussian", "identity"}
    design_std, correlation : float
        The standard deviation of a Gaussian column, and the correlation of any two.
    noise : {"normal", "laplace", "uniform", "t3"}
        N(0, 1), Laplace(0, 1), U(−2, 2) or Student's t₃, times `noise_scale`.
    noise_scale : float
    random_state : int, Generator or None

    References
    ----------
    Ray and Szabó, arXiv:1904.07150.

    Examples
    --------
    >>> from bayesvs.datasets import make_sparse_regression
    >>> make_sparse_regression(100, 20, 3, random_state=0)
    Dataset(100 rows, 20 columns)
    """
    n, p, s = check_count("n", n), check_count("p", p), check_count("s", s, low=0)
    if s > p:
        raise ValueError(f"s={s} non-zero coefficients do not fit in p={p} columns.")
    rng = check_generator(random_state)
    if check_choice("design", design, ["gaussian", "identity"]) == "identity":
        X = np.eye(n, p)
    else:
        X = check_number("design_std", design_std) * equicorrelated(n, p, correlation, rng)
    coef = np.zeros(p)
    if s > 0:
        if spread := check_number("signal_spread", signal_spread, closed=True):
            centre = check_number("signal", signal, -np.inf)
            signal_range = (centre - spread, centre + spread)
        is_even = check_choice("spacing", spacing, ["random", "even"]) == "even"
        fill: Any = np.linspace if is_even else rng.uniform
        values = signal if signal_range is None else fill(*signal_range, s)
        coef[_support(p, s, position, rng)] = check_vector("signal", values, s)
    scale = check_number("noise_scale", noise_scale, closed=True)
    y = X @ coef + scale * _NOISE[check_choice("noise", noise, _NOISE)](rng, n)
    return Dataset(X, y, coef, noise_std=scale if noise == "normal" else None)


def equicorrelated(n: int, p: int, correlation: float, rng: np.random.Generator) -> Array:
    """Draw n rows of p standard normal columns, any two of which have this correlation."""
    correlation = check_number("correlation", correlation, 0, 1, closed=True)
    X = rng.standard_normal((n, p))
    if correlation > 0:
        X = np.sqrt(1 - correlation) * X + np.sqrt(correlation) * rng.standard_normal((n, 1))
    return X


def _support(p: int, s: int, position: str, rng: np.random.Generator) -> Array:
    first = {"beginning": 0, "middle": (p - s) // 2, "end": p - s}
    if check_choice("position", position, [*first, "random"]) == "random":
        return rng.choice(p, s, replace=False)
    return first[position] + np.arange(s)
