"""Arguments that carry pandas labels, put in the order of the rows or columns of X."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesvs._support.types import Array
from bayesvs.core.diagnosis import warn_caller


def row_labels(*values: Any) -> pd.Index | None:
    """Return the index of the first of these that has one."""
    return next((v.index for v in values if isinstance(v, pd.Series | pd.DataFrame)), None)


def in_row_order(name: str, value: Any, rows: pd.Index | None) -> Any:
    """Match a Series or DataFrame to the rows by its index. Anything else goes by position.

    An index of 0, 1, 2, ... may be labels or only what pandas fills in, so where the answer
    depends on which it is, a warning says what was done.
    """
    own = row_labels(value)
    if rows is None or own is None or len(own) != len(rows) or own.equals(rows):
        return value
    is_unlabelled = is_counting(own) or is_counting(rows)
    own, rows = own.to_flat_index(), rows.to_flat_index()
    shared = rows.isin(own)
    if shared.all() and own.isin(rows).all():
        if not (own.is_unique and rows.is_unique):
            raise ValueError(
                f"The index of {name} is in another order than that of the rows, and repeats "
                f"labels. Make them unique, or pass {name}.to_numpy() to match by position."
            )
        if is_unlabelled:
            warn_caller(
                f"The index of {name} is in another order than that of the rows, so it was matched "
                f"by label. To match by position, pass {name}.to_numpy()."
            )
        return value.iloc[own.get_indexer(rows)]
    if shared.any() or not is_unlabelled:
        warn_caller(
            f"The index of {name} has other labels than that of the rows, so it was matched by "
            f"position. If that is right, pass {name}.to_numpy(); if not, reindex it."
        )
    return value


def in_label_order(name: str, value: Any, labels: Sequence[Any] | Array, kind: str) -> Any:
    """Read a mapping or a Series by the labels of the columns or groups (the `kind`).

    A Series goes by position if it has no labels of its own, or if X has none to match them with.
    """
    if isinstance(value, pd.Series):
        wanted = pd.Index(list(labels), tupleize_cols=False)
        if is_counting(value.index) and not wanted.isin(value.index).all():
            return value.to_numpy()
        if is_counting(wanted) and not wanted.isin(value.index).all():
            return value.to_numpy()
        if value.index.equals(wanted):
            return value.to_numpy()
        if len(repeated := value.index[value.index.duplicated() & value.index.isin(wanted)]):
            raise ValueError(f"{name} names {kind} {repeated.tolist()[0]!r} more than once.")
        if len(value) == len(wanted) and not wanted.isin(value.index).any():
            warn_caller(
                f"The index of {name} names no {kind}, so it was matched by position. If that is "
                f"right, pass {name}.to_numpy(); if not, reindex it."
            )
            return value.to_numpy()
        value = value.to_dict()
    if not isinstance(value, Mapping):
        return value
    if missing := [label for label in np.asarray(labels).tolist() if label not in value]:
        noun = "label" if name == "groups" else "value"
        raise ValueError(f"{name} has no {noun} for {kind} {missing[0]!r}.")
    return [value[label] for label in labels]


def is_counting(index: pd.Index) -> bool:
    """Say whether labels are 0, 1, 2, ..., as pandas makes them when it is given none."""
    return index.dtype.kind in "iu" and index.equals(pd.RangeIndex(len(index)))
