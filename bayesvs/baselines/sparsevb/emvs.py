"""EMVS: the posterior mode under a mixture of two Gaussians."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import expit, logit

from bayesvs._support.checks import (
    check_choice,
    check_count,
    check_flag,
    check_number,
    check_vector,
)
from bayesvs._support.types import Array
from bayesvs.core.base import Regressor
from bayesvs.core.design import Design
from bayesvs.core.ridge import ridge


class _Rung(NamedTuple):
    coef: Array
    inclusion: Array
    noise_std: float
    n_iter: int
    converged: bool


class EMVS(Regressor):
    """The method of Ročková and George (2014), as the R package EMVS 1.2.1 computes it.

    On standardised columns, β_j ~ θ N(0, c v₁) + (1 − θ) N(0, c v₀) with θ ~ Beta(1, p). EM runs
    down a ladder of spike variances v₀, each rung starting from the last one's β. The defaults
    are those of Ray and Szabó, Section 5.2. The variances are in the units of y, and the estimate
    is not thresholded.

    Parameters
    ----------
    spike_variances : sequence of float, optional
        The ladder; by default 0.1, 0.2, ..., 2. The smallest gives the result.
    slab_variance : float
        v₁.
    conjugate : bool
        Take c = σ² rather than 1. For c = 1 the package weighs the prior by σ where the model
        calls for σ², and so does this class.
    start : "ridge" or array of shape (p,)
        The initial β of the standardised columns.
    max_iter : int
        For each rung.
    tol : float
        On the squared change in β.

    Attributes
    ----------
    coef_, intercept_, inclusion_probabilities_, noise_std_, n_iter_, converged_
    coef_path_, inclusion_path_ : ndarray of shape (rungs, p)
        By increasing v₀.

    References
    ----------
    As used by Ray and Szabó, arXiv:1904.07150.

    Examples
    --------
    >>> from bayesvs.baselines import EMVS
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = EMVS().fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([0, 1, 2])
    """

    def __init__(
        self,
        *,
        spike_variances: Sequence[float] | Array | None = None,
        slab_variance: float = 1000.0,
        conjugate: bool = False,
        start: str | Array = "ridge",
        max_iter: int = 1000,
        tol: float = 1e-5,
    ) -> None:
        self.spike_variances = spike_variances
        self.slab_variance = slab_variance
        self.conjugate = conjugate
        self.start = start
        self.max_iter = max_iter
        self.tol = tol

    def fit(self, X: Any, y: Any) -> Self:
        """Run down the ladder."""
        check_flag("conjugate", self.conjugate)
        check_count("max_iter", self.max_iter)
        check_number("tol", self.tol, closed=True)
        slab = check_number("slab_variance", self.slab_variance)
        given = np.arange(1, 21) / 10 if self.spike_variances is None else self.spike_variances
        ladder = np.sort(check_vector("spike_variances", given)).tolist()
        spikes = [check_number("spike_variances", spike, 0, slab) for spike in ladder]
        design = self._prepare(X, y)
        if isinstance(self.start, str):
            check_choice("start", self.start, ["ridge"])
            coef = ridge(design.X, design.y, 1.0)
        else:
            coef = check_vector("start", design.by_column("start", self.start), design.X.shape[1])

        rungs: list[_Rung] = []
        for spike in reversed(spikes):
            rungs.insert(0, self._climb(design, coef, spike, slab))
            coef = rungs[0].coef

        self._set_coefficients(design, coef)
        self.inclusion_probabilities_, self.noise_std_ = rungs[0].inclusion, rungs[0].noise_std
        self.coef_path_ = design.to_input_scale(np.array([rung.coef for rung in rungs]))
        self.inclusion_path_ = np.array([rung.inclusion for rung in rungs])
        self._set_convergence(rungs[0].n_iter, rungs[0].converged)
        return self

    def _climb(self, design: Design, coef: Array, spike: float, slab: float) -> _Rung:
        """Run EM on one rung, from σ = 1 and θ = ½."""
        X, y, (n, p) = design.X, design.y, design.X.shape
        noise_std, theta, n_iter, change = 1.0, 0.5, 0, np.inf
        while n_iter < self.max_iter and change > self.tol:
            scale = noise_std**2 if self.conjugate else 1.0
            evidence = np.log(spike / slab) + coef**2 * (1 / spike - 1 / slab) / scale
            inclusion = expit(logit(theta) + evidence / 2)
            precision = inclusion / slab + (1 - inclusion) / spike

            weight = 1.0 if self.conjugate else noise_std
            previous, coef = coef, ridge(X, y, 1 / (weight * precision))
            rss = np.sum((y - X @ coef) ** 2)
            if self.conjugate:
                noise_std = np.sqrt((rss + precision @ coef**2 + 1) / (n + p + 1))
            else:
                noise_std = np.sqrt((rss + 1) / (n + 2))
            theta = inclusion.sum() / (2 * p - 1)
            n_iter, change = n_iter + 1, np.sum((coef - previous) ** 2)
        return _Rung(coef, inclusion, float(noise_std), n_iter, change <= self.tol)
