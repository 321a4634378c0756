"""The spike-and-slab lasso."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from scipy.special import chdtri

from bayesvs._support.checks import check_count, check_number, check_optional, check_vector
from bayesvs._support.types import Array
from bayesvs.baselines.sparsevb.sslasso_kernels import Noise, climb_rung
from bayesvs.core.base import Regressor

_SETTLED_CYCLES = 100  # σ is estimated only after a rung that took fewer


class SSLasso(Regressor):
    """The method of Ročková and George (2018), as the R package SSLASSO 1.2-2 computes it.

    On standardised columns, β_j ~ θ Laplace(λ₁) + (1 − θ) Laplace(λ₀) with θ ~ Beta(1, p). The
    posterior mode is followed up a ladder of spike rates λ₀, and the last rung is the result. The
    defaults are those of Ray and Szabó, Section 5.2.

    Parameters
    ----------
    spike_rates : increasing sequence of float, optional
        The ladder; by default 200 equally spaced values from λ₁ to p.
    slab_rate : float
        λ₁.
    noise_std : float or None
        None estimates it. As in the package, an estimate of σ² below var(y)/n is replaced by the
        much larger initial guess, which costs power when the noise is small.
    max_iter : int
        Cycles on each rung.
    tol : float
        On the relative change in each coefficient.

    Attributes
    ----------
    coef_, intercept_, noise_std_, n_iter_, converged_
    coef_path_ : ndarray of shape (rungs, p)

    References
    ----------
    As used by Ray and Szabó, arXiv:1904.07150.

    Examples
    --------
    >>> from bayesvs.baselines import SSLasso
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = SSLasso().fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([0, 1, 2])
    """

    def __init__(
        self,
        *,
        spike_rates: Sequence[float] | Array | None = None,
        slab_rate: float = 0.01,
        noise_std: float | None = None,
        max_iter: int = 500,
        tol: float = 1e-3,
    ) -> None:
        self.spike_rates = spike_rates
        self.slab_rate = slab_rate
        self.noise_std = noise_std
        self.max_iter = max_iter
        self.tol = tol

    def fit(self, X: Any, y: Any) -> Self:
        """Run up the ladder."""
        slab = check_number("slab_rate", self.slab_rate)
        noise_std = check_optional("noise_std", self.noise_std)
        max_iter, tol = check_count("max_iter", self.max_iter), check_number("tol", self.tol)
        design = self._prepare(X, y)
        n, p = design.X.shape
        ladder = self._ladder(slab, p)

        # The guess is the mode of a scaled inverse χ²₃ prior whose 90% point is var(y).
        y_variance = design.y_scale**2 * n / (n - 1)
        guess = noise_std**2 if noise_std else y_variance * chdtri(3, 0.9) / 5
        floor = y_variance / n
        coef, seen, residual = np.zeros(p), np.zeros(p, dtype=bool), design.y.copy()
        theta, variance, cycles, path = 0.5, guess, _SETTLED_CYCLES, []
        for spike in ladder:
            is_estimated = noise_std is None and cycles < _SETTLED_CYCLES
            if is_estimated:
                variance = residual @ residual / (n + 2)
                is_estimated = bool(variance >= floor)
            if variance < floor or cycles == max_iter:
                variance = guess
            noise = Noise(is_estimated, floor, guess)
            cycles, variance = climb_rung(
                design.X.T, residual, coef, seen, spike, slab, theta, variance, noise, max_iter, tol
            )
            theta = (1 + np.count_nonzero(coef)) / (1 + 2 * p)
            path.append(coef.copy())

        self._set_coefficients(design, coef)
        self.coef_path_ = design.to_input_scale(np.array(path))
        self.noise_std_ = float(np.sqrt(variance))
        self._set_convergence(cycles, cycles < max_iter)
        return self

    def _ladder(self, slab: float, p: int) -> Array:
        if self.spike_rates is None:
            return np.linspace(slab, max(p, slab), 200)
        ladder = check_vector("spike_rates", self.spike_rates)
        if (np.diff(ladder, prepend=slab) < 0).any():
            raise ValueError("spike_rates must increase, and begin at or above slab_rate.")
        return ladder
