"""IRGA with the variant of the debiased lasso that gave the row in the paper's Table 1."""

import math
from collections.abc import Callable

import numpy as np
from sklearn.linear_model import lars_path

from bayesvs._support.types import Array
from bayesvs.models.irga.debiased_lasso import debiased_lasso
from bayesvs.models.irga.estimator import IRGA
from bayesvs.models.irga.gaussian_slab import Hyperparameters, check_noise_prior
from bayesvs.models.irga.rotation import NuisanceFits, Spectrum, Splits, noise_variances


class ScriptedLassoIRGA(IRGA):
    """`IRGA` with step 2 as the authors' script runs it, which is not Section S6 as printed.

    Let a be the last knot of the lasso path with at most ⌈λq⌉ coefficients. The nuisance mean is
    (I − Z̃ᵀZ̃/(n − p))a, and σ² always comes from the residuals of a, under `noise_prior` or
    Ga(1, 1). The arguments are those of `IRGA`; `nuisance` and `noise_std` have no effect. For
    the printed formula, use ``IRGA(nuisance="debiased_lasso")``.

    References
    ----------
    As used by van den Boom, Reeves and Dunson, arXiv:1909.06753.

    Examples
    --------
    >>> from bayesvs.baselines import ScriptedLassoIRGA
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = ScriptedLassoIRGA.as_published(random_state=0).fit(data.X, data.y)
    >>> fit.coef_[:3].round()
    array([2., 2., 2.])
    """

    def _nuisance_step(self, fineness: float = 1.0) -> Callable[..., NuisanceFits]:
        noise_prior = check_noise_prior(self.noise_prior) or (1.0, 1.0)

        def step(spectrum: Spectrum, splits: Splits, prior: Hyperparameters) -> NuisanceFits:
            unit = debiased_lasso(spectrum, splits, prior._replace(noise_variance=1), noise_prior)
            lasso, coef = np.zeros((2, *unit.coef.shape))
            for k, (own, C) in enumerate(zip(splits.columns, splits.C, strict=True)):
                others = np.delete(np.arange(coef.shape[1]), own)
                if others.size:
                    Z = spectrum.B[:, others] - C @ (C.T @ spectrum.B[:, others])
                    most = math.ceil(prior.inclusion.mean() * len(others) - 1e-9)
                    lasso[k, others] = a = _last_knot(Z, spectrum.z, most)
                    coef[k, others] = a - Z.T @ (Z @ a) / (spectrum.freedom - len(own))
            noise = noise_variances(spectrum, splits, lasso, noise_prior)
            covariance = noise[:, None, None] * unit.covariance
            return unit._replace(coef=coef, covariance=covariance, noise_variance=noise)

        return step


def _last_knot(Z: Array, y: Array, most: int) -> Array:
    lengths = np.linalg.norm(Z, axis=0)
    path = lars_path(Z / lengths, y, method="lasso")[2].T
    sizes = (np.abs(path) > 1e-12 * np.abs(path).max(axis=1, keepdims=True)).sum(axis=1)
    return path[sizes <= most][-1] / lengths
