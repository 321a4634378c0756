"""The tests of what Yu and Dang say of their figures, in the order of `data/claims.csv`."""

import pandas as pd

from bayesvs.datasets.dataset import Dataset
from bayesvs.reproduce.papers.vgpencr.items import first_curves
from bayesvs.reproduce.scores import Claim
from bayesvs.studies.metrics.vgpencr import integrated_errors
from bayesvs.studies.rankings import claim, leads

_PROPOSED, _BEST, _UNGROUPED = ["vgpencr"], ["vgpencr", "bglss"], ["vpencr", "pencrdl"]
_REST = ["ssgl", *_UNGROUPED]
_SELECTION = ["youden", "mcc"]


def figure_1(results: pd.DataFrame) -> list[Claim]:
    """Grouping helps; VGPenCR and BGLSS are the best two; the variational methods are fastest."""
    typical = results.mspe[results.method == "bglss"].mean()
    grouping_helps = claim(
        *(leads(results, metric, _PROPOSED, _UNGROUPED) for metric in _SELECTION),
        *(leads(results, metric, _UNGROUPED, _PROPOSED) for metric in ["mspe", "fpr"]),
    )
    two_are_best = claim(
        leads(results, "youden", _BEST, _REST),
        leads(results, "mspe", _REST, _BEST),
        leads(results, "youden", _BEST, _BEST, slack=0.1),
        leads(results, "mspe", _BEST, _BEST, slack=0.15 * typical),
    )
    speed = leads(results, "runtime_s", ["ssgl", "pencrdl", "bglss"], ["vgpencr", "vpencr"])
    return [grouping_helps, two_are_best, claim(speed)]


def figure_2(results: pd.DataFrame) -> list[Claim]:
    """VGPenCR predicts best and is fastest, and selects as well as BGLSS."""
    two_select_best = claim(
        *(leads(results, metric, _BEST, _REST) for metric in _SELECTION),
        *(leads(results, metric, _BEST, _BEST, slack=0.1) for metric in _SELECTION),
    )
    error = _lowest(results, "mspe")
    return [claim(error, _lowest(results, "runtime_s")), two_select_best, claim(error)]


def figure_3(results: pd.DataFrame) -> list[Claim]:
    """VGPenCR estimates and predicts best and is fastest; BGLSS alone selects better."""
    accuracy = [
        *(_lowest(results, metric) for metric in ["mise", "mspe"]),
        *(leads(results, metric, ["bglss"], _PROPOSED + _REST) for metric in _SELECTION),
        *(leads(results, metric, _PROPOSED, _REST) for metric in _SELECTION),
    ]
    return [claim(*accuracy, _lowest(results, "runtime_s")), claim(*accuracy)]


def figure_4(first: pd.DataFrame, example: Dataset, _shown: object = None) -> list[Claim]:
    """The grouped methods follow the curves that bend, and the others do not."""
    curves = first_curves(first, example)
    errors = pd.DataFrame({name: integrated_errors(own, example) for name, own in curves.items()})
    bent = errors.loc[["x1", "x3", "x4", "x5"]].sum()
    listed = ", ".join(f"{method} {error:.1f}" for method, error in bent.items())
    holds = bent.drop(_UNGROUPED).max() < bent[_UNGROUPED].min()
    return [(holds, f"error over the four non-linear curves: {listed}")]


def _lowest(results: pd.DataFrame, metric: str) -> pd.DataFrame:
    return leads(results, metric, ["bglss", *_REST], _PROPOSED)
