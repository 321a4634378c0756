"""The settings of the GSVB paper's simulations, labelled as its published values are."""

from collections.abc import Sequence
from typing import Any

from bayesvs.datasets.simulated.group_regression import CORRELATION, LARGEST_EFFECT
from bayesvs.studies.settings import scenarios


def group_settings(
    family: str | list[str], design: Sequence[int], **arguments: Any
) -> dict[str, dict[str, dict[str, Any]]]:
    """Return, for each family, a setting of `make_group_regression` for each row and design.

    `family` and the other arguments hold one value, or a list with one for each row of a figure.
    As in the paper, the binomial family leaves out design 1, unless there is no other.

    References
    ----------
    Komodromos, Ray, Evangelou and Filippi, arXiv:2309.10378.

    Examples
    --------
    >>> from bayesvs.studies import group_settings
    >>> list(group_settings("poisson", [1], n=100, p=50, m=5, s=2)["poisson"])
    ['family=poisson;m=5;s=2;design=1']
    """
    arguments = {"family": family, "noise_std": 1.0, "correlation": CORRELATION} | arguments
    count = max(len(value) if isinstance(value, list) else 1 for value in arguments.values())
    families: dict[str, dict[str, dict[str, Any]]] = {}
    for number, row in enumerate(scenarios("row", range(count), **arguments).values(), 1):
        row.setdefault("signal", LARGEST_EFFECT.get(row["family"]))
        settings = families.setdefault(row["family"], {})
        for own in [d for d in design if (row["family"], d) != ("binomial", 1)] or design:
            label = "family={family};m={m};s={s}".format_map(row) + f";design={own}"
            if settings.setdefault(label, setting := row | {"design": own}) != setting:
                settings[f"row={number};{label}"] = setting  # it differs in what no label shows
    return families
