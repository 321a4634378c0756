"""Checks of arguments, with errors that name them."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from bayesvs._support.types import Array, Seed


def check_number(
    name: str, value: Any, low: float = 0.0, high: float = math.inf, *, closed: bool = False
) -> float:
    """Return a finite number between the bounds, which count as inside only if `closed`."""
    is_number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not (is_number and (low <= value <= high if closed else low < value < high)):
        interval = f"[{low:g}, {high:g}]" if closed else f"({low:g}, {high:g})"
        raise ValueError(f"{name} must be a finite number in {interval}, got {value!r}.")
    return float(value)


def check_optional(name: str, value: Any, low: float = 0.0, high: float = math.inf) -> float | None:
    """Return None, which asks for the value to be learned, or a number between the bounds."""
    return None if value is None else check_number(name, value, low, high)


def check_count(name: str, value: Any, low: int = 1) -> int:
    """Return a whole number of at least `low`."""
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < low:
        raise ValueError(f"{name} must be a whole number of at least {low}, got {value!r}.")
    return int(value)


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    """Return one of the named choices."""
    if not (isinstance(value, str) and value in choices):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")
    return value


def check_flag(name: str, value: Any) -> bool:
    """Return True or False; text such as "false" is refused, since it would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, got {value!r}.")
    return bool(value)


def check_vector(name: str, value: Any, size: int | None = None) -> Array:
    """Return a finite copy with `size` entries, to which a single number is repeated."""
    try:
        if np.asarray(value).dtype.kind in "mM":  # as a float, NaT would be -9.2e18
            raise ValueError
        vector = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must hold numbers, got {getattr(value, 'dtype', value)!r}."
        ) from None
    if vector.ndim == 0:
        vector = np.full(size or 1, vector)
    if vector.ndim != 1 or vector.size == 0 or size not in (None, vector.size):
        wanted = "one or more" if size is None else size
        raise ValueError(f"{name} must hold {wanted} numbers, got shape {vector.shape}.")
    if not np.isfinite(vector).all() or np.ma.is_masked(value):
        raise ValueError(f"{name} must be finite, but holds NaN, infinity or a missing value.")
    return vector


def check_inclusion_prior(value: Any, size: int) -> Array | None:
    """Return a prior probability for each of `size` columns or groups, or None to learn it.

    "1/(p+1)" stands for the mean of the papers' Beta(1, p) prior, with p = `size`.
    """
    if value is None:
        return None
    if isinstance(value, str):
        check_choice("inclusion_prior", value, ["1/(p+1)"])
        value = 1 / (size + 1)
    prior = check_vector("inclusion_prior", value, size)
    if not ((prior > 0) & (prior < 1)).all():
        raise ValueError(f"inclusion_prior must lie strictly between 0 and 1, got {value!r}.")
    return prior


def check_generator(random_state: Seed) -> np.random.Generator:
    """Return a Generator for None, an integer, a Generator or a RandomState."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return np.random.default_rng(random_state)
    return np.random.default_rng(check_count("random_state", random_state, low=0))
