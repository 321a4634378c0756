"""The record that loaders and simulations return."""

from dataclasses import dataclass, field
from typing import Any

from bayesvs._support.types import Array


@dataclass(frozen=True, repr=False)
class Dataset:
    """A regression problem, with whatever is known of its truth.

    Attributes
    ----------
    X : ndarray or DataFrame of shape (n, p)
    y : ndarray or Series of shape (n,)
    coef : ndarray of shape (p,), optional
        The coefficients that generated y.
    groups : ndarray of shape (p,), optional
        A group label for each column.
    noise_std : float, optional
    X_test, y_test : optional
        Held-out rows.
    extras : dict
        Anything else that a study's measure needs.
    """

    X: Any
    y: Any
    coef: Array | None = None
    groups: Array | None = None
    noise_std: float | None = None
    X_test: Any = None
    y_test: Any = None
    extras: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"Dataset({self.X.shape[0]} rows, {self.X.shape[1]} columns)"
