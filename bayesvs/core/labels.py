"""Arguments that carry pandas labels, put in the order of the rows or columns of X."""

from collections.abc import Mapping, Sequence
from typing import Any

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
            _warn_by_label(name, "that of the rows")
        return value.iloc[own.get_indexer(rows)]
    if shared.any() or not is_unlabelled:
        _warn_by_position(name, "has other labels than that of the rows")
    return value


def in_label_order(name: str, value: Any, labels: Sequence[Any] | Array, kind: str) -> Any:
    """Read a mapping or a Series by the labels of the columns or groups (the `kind`).

    A Series goes by position if it has no labels of its own, or if X has none to match them with.
    """
    if not isinstance(value, pd.Series | Mapping):
        return value
    wanted = pd.Index(list(labels), tupleize_cols=False)
    if isinstance(value, pd.Series):
        own = value.index.to_flat_index()
        shared = wanted.isin(own)
        if own.equals(wanted) or (not shared.all() and (is_counting(own) or is_counting(wanted))):
            return value.to_numpy()
        if len(repeated := own[own.duplicated() & own.isin(wanted)]):
            raise ValueError(f"{name} names {kind} {repeated.tolist()[0]!r} more than once.")
        if len(own) == len(wanted) and not shared.any():
            _warn_by_position(name, f"names no {kind}")
            return value.to_numpy()
        if is_counting(own):
            _warn_by_label(name, f"the {kind}s' integer names")
        value = value.to_dict()
    if missing := [label for label in wanted if label not in value]:
        if kind == "column" and wanted.dtype.kind in "iu" and set(value) == set(range(len(wanted))):
            return [value[position] for position in range(len(wanted))]
        noun = "label" if name == "groups" else "value"
        raise ValueError(f"{name} has no {noun} for {kind} {missing[0]!r}.")
    return [value[label] for label in wanted]


def column_labels(X: Any) -> pd.Index | None:
    """Return the distinct names of a DataFrame's columns, if scikit-learn would not keep them."""
    if not isinstance(X, pd.DataFrame) or X.columns.inferred_type == "string":
        return None
    return X.columns.to_flat_index() if X.columns.is_unique else None


def check_same_columns(X: Any, fitted: pd.Index | None) -> None:
    """Refuse new data whose `column_labels` are not those of the fit, in the same order."""
    own = column_labels(X)
    if own is None or fitted is None or len(own) != len(fitted) or own.equals(fitted):
        return
    if own.isin(fitted).all() or not (is_counting(own) or is_counting(fitted)):
        j = next(j for j in range(len(own)) if own[j] != fitted[j])
        raise ValueError(
            f"X must have the columns of the fit, in the same order, but has column {own[j]} in "
            f"the position of column {fitted[j]}."
        )


def is_counting(index: pd.Index) -> bool:
    """Say whether labels are 0, 1, 2, ..., as pandas makes them when it is given none."""
    return index.dtype.kind in "iu" and index.equals(pd.RangeIndex(len(index)))


def _warn_by_label(name: str, other: str) -> None:
    warn_caller(
        f"The index of {name} is in another order than {other}, so it was matched by label. To "
        f"match by position, pass {name}.to_numpy()."
    )


def _warn_by_position(name: str, fault: str) -> None:
    warn_caller(
        f"The index of {name} {fault}, so it was matched by position. If that is right, pass "
        f"{name}.to_numpy(); if not, reindex it."
    )
