"""A linear mixed model with one random intercept."""

import math
import warnings
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy import optimize

from bayesvs._support.types import Array
from bayesvs.core.base import Regressor


class RandomIntercept(Regressor):
    """y = β₀ + Xβ + u_cluster + ε with u ~ N(0, κσ²), by restricted maximum likelihood (REML).

    Attributes
    ----------
    coef_, intercept_
        The generalised least-squares estimates; the shortest ones if X lacks full rank.
    noise_std_, cluster_std_ : float
        σ and σ√κ.

    References
    ----------
    As used by van den Boom, Reeves and Dunson, arXiv:1909.06753.

    Examples
    --------
    >>> import numpy as np
    >>> from bayesvs.baselines import RandomIntercept
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> clusters = np.arange(100) % 10
    >>> fit = RandomIntercept().fit(data.X, data.y + clusters, clusters)
    >>> round(fit.cluster_std_)
    3
    """

    _keeps_rows: ClassVar[bool] = True

    def fit(self, X: Any, y: Any, clusters: Any = None) -> Self:
        """Fit the model, given a cluster label for each row. Without any, this is least squares."""
        design = self._prepare(X, y)
        n = len(design.y)
        codes = (
            np.zeros(n, dtype=int)
            if clusters is None
            else _codes(design.by_row("clusters", clusters), n)
        )
        sizes = np.bincount(codes)[codes, None]
        data = np.column_stack([np.ones(n), design.X, design.y])
        averages = pd.DataFrame(data).groupby(codes).transform("mean").to_numpy()

        def solve(ratio: float) -> tuple[float, Array, float]:
            """Return the REML criterion, the coefficients and σ², for κ = ratio."""
            whitened = data - (1 - (1 + ratio * sizes) ** -0.5) * averages
            coef, _, rank, singular = np.linalg.lstsq(whitened[:, :-1], whitened[:, -1])
            squares = np.sum((whitened[:, -1] - whitened[:, :-1] @ coef) ** 2)
            noise = max(squares / max(n - rank, 1), design.noise_floor**2)
            determinants = (
                np.sum(np.log1p(ratio * sizes) / sizes) + 2 * np.log(singular[:rank]).sum()
            )
            return determinants + (n - rank) * math.log(noise), coef, noise

        ratio = 0.0
        if sizes.max() == 1:
            warnings.warn(
                "Every row is a cluster of its own, so the random intercept cannot be told from "
                "the noise. The fit is least squares.",
                stacklevel=2,
            )
        elif sizes.max() < n:
            best = optimize.minimize_scalar(
                lambda t: solve(math.exp(t))[0], bounds=(-20, 20), options={"xatol": 1e-8}
            )
            ratio = math.exp(best.x) if best.fun < solve(0)[0] else 0.0
        _, coef, noise = solve(ratio)
        self._set_coefficients(design, coef[1:], coef[0])
        self.noise_std_, self.cluster_std_ = math.sqrt(noise), math.sqrt(ratio * noise)
        return self


def _codes(clusters: Any, n: int) -> Array:
    if (
        np.shape(clusters) != (n,)
        or pd.isna(np.asarray(clusters)).any()
        or np.ma.is_masked(clusters)
    ):
        raise ValueError(f"clusters must hold one label for each of the {n} rows.")
    return pd.factorize(np.asarray(clusters))[0]
