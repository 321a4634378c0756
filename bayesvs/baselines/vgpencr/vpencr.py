"""Penalized credible regions that ignore the groups when they select."""

import numpy as np

from bayesvs._support.types import Array
from bayesvs.models.vgpencr.estimator import VGPenCR
from bayesvs.models.vgpencr.horseshoe import GroupedHorseshoe


class VPenCR(VGPenCR):
    """`VGPenCR` with the penalty alpha Σ |β_j|/μ_j² of Bondell and Reich (2012).

    The prior is still the grouped horseshoe, but columns are selected one by one. The arguments
    and attributes are those of `VGPenCR`.
    """

    def _penalty(self, posterior: GroupedHorseshoe) -> tuple[Array, Array, Array]:
        weights = 1 / np.maximum(posterior.mean**2, 1e-200)
        return np.arange(len(weights) + 1), weights, posterior.ridge.repeat(posterior.sizes)
