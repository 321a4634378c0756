"""The settings of a study, from lists of values."""

from collections.abc import Sequence
from typing import Any


def scenarios(key: str, names: Sequence[Any], /, **arguments: Any) -> dict[str, dict[str, Any]]:
    """Return a setting for each name, labelled "key=name".

    An argument is a list with a value for each setting, or else one value for them all.

    Examples
    --------
    >>> from bayesvs.studies import scenarios
    >>> scenarios("scenario", ["i", "ii"], n=[50, 100], p=200)
    {'scenario=i': {'n': 50, 'p': 200}, 'scenario=ii': {'n': 100, 'p': 200}}
    """
    lists = {name: v if isinstance(v, list) else [v] for name, v in arguments.items()}
    for name, values in lists.items():
        if len(values) not in (1, len(names)):
            raise ValueError(f"{name} must hold one value or {len(names)}, got {len(values)}.")
    labels = (f"{key}={name:g}" if isinstance(name, float) else f"{key}={name}" for name in names)
    return {
        label: {name: values[k % len(values)] for name, values in lists.items()}
        for k, label in enumerate(labels)
    }
