"""Covariates that are always in the model: found by name, projected out, and recovered."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.utils import gen_batches

from bayesvs._support.types import Array
from bayesvs.core.design import Design
from bayesvs.core.diagnosis import warn_caller
from bayesvs.core.sparse_columns import ImplicitColumns


def covariate_mask(
    always_include: Any, names: Sequence[Any] | Array, argument: str = "always_include"
) -> Array:
    """Return which columns are meant by a name, a position, a list of those, or None.

    Where columns are named by integers, the integers given are names if all of them can be.
    """
    mask = np.zeros(len(names), dtype=bool)
    if always_include is None:
        return mask
    is_single = isinstance(always_include, str) or not np.iterable(always_include)
    entries = [always_include] if is_single else list(always_include)
    positions = {name: j for j, name in enumerate(names)}
    integers = [int(k) for k in entries if isinstance(k, Integral) and not isinstance(k, bool)]
    are_names = all(k in positions for k in integers)
    are_positions = all(-len(names) <= k < len(names) for k in integers)
    if are_names and are_positions and {positions[k] for k in integers} != set(integers):
        warn_caller(
            f"The integers in {argument} were read as names of columns, not as positions. To leave "
            "no doubt, name the columns by text: X.rename(columns=str)."
        )
    for wanted in entries:
        is_integer = isinstance(wanted, Integral) and not isinstance(wanted, bool)
        can_be_name = isinstance(wanted, Hashable) and not isinstance(wanted, bool | np.bool_)
        if is_integer and not are_names and -len(names) <= int(wanted) < len(names):
            mask[int(wanted)] = True
        elif can_be_name and wanted in positions:
            mask[positions[wanted]] = True
        else:
            raise ValueError(
                f"{argument} holds {wanted!r}, which is neither the name of a column nor a "
                f"position below {len(names)}."
            )
    return mask


@dataclass(frozen=True)
class Adjustment:
    """The posterior of the covariates' coefficients α under a flat prior, given the others, β.

    In the caller's units and order, α ~ N(base − slopes @ β, σ² root @ root.T).
    """

    columns: Array
    base: Array
    slopes: Array
    root: Array

    def mean(self, coef: Array) -> Array:
        """Return the mean of α for β (along the last axis), which is zero at `columns`."""
        return self.base - coef @ self.slopes.T


def project_out(design: Design, covariates: Array) -> tuple[Design, Adjustment, Array]:
    """Integrate out the coefficients of the covariates, a mask in the caller's order.

    X and y are replaced by their residuals on the covariates, whose own columns become zero.
    The design passed in is used up. The last value returned is an orthonormal basis of them.
    """
    columns = np.flatnonzero(covariates[design.groups.order])
    left, singular, right = np.linalg.svd(design.X[:, columns], full_matrices=False)
    rank = int(np.sum(singular > 1e-10 * singular[0]))
    if rank >= design.freedom:
        raise ValueError(
            f"always_include names {len(columns)} columns, which leave nothing of "
            f"{design.n_samples:g} rows to select on."
        )
    basis, root = left[:, :rank], right[:rank].T / singular[:rank] / design.x_scale[columns, None]
    loadings, y_loadings = (design.X.T @ basis).T, basis.T @ design.y
    slopes = design.unsort(root @ loadings * design.x_scale)
    adjustment = Adjustment(design.groups.order[columns], root @ y_loadings, slopes, root)

    before = design.squared_norms
    X = design.X
    if isinstance(X, ImplicitColumns):
        X = replace(X, basis=np.hstack([X.basis, basis]))
        X = X.scale(X.squared_norms() > 1e-12 * before)
    else:
        for block in gen_batches(X.shape[1], 512):
            X[:, block] -= basis @ loadings[:, block]
        X[:, np.einsum("ij,ij->j", X, X) <= 1e-12 * before] = 0.0
    y = design.y - basis @ y_loadings
    y *= y @ y > 1e-24 * (design.y @ design.y)  # mere rounding is not left to be explained
    return replace(design, X=X, y=y, freedom=design.freedom - rank), adjustment, basis
