"""Variational Bayes in the family whose inclusion probabilities are 0 or 1."""

from typing import ClassVar

from bayesvs.models.sparsevb.estimator import SparseVB


class BinaryVB(SparseVB):
    """`SparseVB` in the family Q_MF, (10) of Ray and Szabó: one set of columns, with no doubt.

    Algorithm 4 sets γ_j to 1 where the log odds (17) are positive, and to 0 elsewhere. The
    arguments and attributes are those of `SparseVB`.

    `as_published()` keeps the printed stopping rule. The entropy of a 0/1 vector is zero, so that
    rule ends the fit after its second sweep; add ``stopping="both"`` to run to convergence.
    """

    _binary: ClassVar[bool] = True
