"""Credible sets for single coefficients, which may consist of zero and an interval."""

from abc import abstractmethod

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from bayesvs._support.checks import check_number
from bayesvs._support.types import Array
from bayesvs.core.posterior import PosteriorSelector


class MarginalSets(PosteriorSelector):
    """A spike-and-slab posterior whose subclass can give central intervals of the slabs."""

    @abstractmethod
    def _slab_interval(self, mass: Array) -> tuple[Array, Array]:
        """Return the ends of the interval that holds this share of each coefficient's slab."""

    def marginal_credible_sets(self, level: float = 0.95) -> pd.DataFrame:
        """Return a set for each coefficient that holds it with probability `level`.

        The set is {0} where the spike alone has that probability, and an interval where the slab
        has it away from zero. Otherwise it is {0} with the central part of the slab that makes up
        the rest.

        Returns
        -------
        DataFrame
            Indexed by column name, with the interval's `lower` and `upper` end (both 0 for the
            set {0}), and whether the set `includes_zero`.
        """
        check_is_fitted(self, "coef_")
        level, inclusion = check_number("level", level, 0, 1), self.inclusion_probabilities_
        lower, upper = self._slab_interval(level / np.maximum(inclusion, level))
        includes_zero = (inclusion <= level) | ~((lower > 0) | (upper < 0))
        rest = 1 - (1 - level) / np.maximum(inclusion, 1 - level)
        ends = np.where(includes_zero, self._slab_interval(rest), (lower, upper))
        ends[:, rest == 0] = 0.0
        if self._adjustment:
            columns = self._adjustment.columns
            ends[:, columns] = self.credible_intervals(level)[columns].T
            includes_zero[columns] = ends[:, columns].prod(axis=0) <= 0
        sets = {"lower": ends[0], "upper": ends[1], "includes_zero": includes_zero}
        return pd.DataFrame(sets, index=pd.Index(self._names(), name="column"))
