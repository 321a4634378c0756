"""What the layout of a paper's table or figure hands to `Experiment.show`."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure


class Table(NamedTuple):
    """The arguments of `Reproduction.table`."""

    summary: pd.DataFrame
    title: str
    across: str = "setting"
    among: str = "method"
    stand_in: Mapping[str, str] | None = None
    headings: Mapping[str, str] | None = None


class Picture(NamedTuple):
    """The arguments of `Reproduction.figure`, but for the claims."""

    figure: Figure
    data: pd.DataFrame
    title: str
    summary: pd.DataFrame | None = None
    stand_in: str = ""
