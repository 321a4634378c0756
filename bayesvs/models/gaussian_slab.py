"""The model y ~ N(Xθ, σ²I), θ_j ~ λ_j N(0, ψ_j) + (1 − λ_j) δ₀: its hyperparameters."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logit
from sklearn.exceptions import ConvergenceWarning

from bayesvs._types import Array
from bayesvs.checks import check_inclusion_prior, check_number, check_optional, check_vector
from bayesvs.design import Design
from bayesvs.models.sparsevb import SparseVB


class Hyperparameters(NamedTuple):
    """λ and ψ for each column, and σ², which is None where the method estimates it itself."""

    inclusion: Array
    slab_variance: Array
    noise_variance: Any

    def log_odds(self, design: Design) -> Array:
        """Return the prior log odds of inclusion; a column of zeros is never included."""
        return np.where(design.squared_norms > 0, logit(self.inclusion), -np.inf)


def hyperparameters(
    design: Design, inclusion_prior: Any, slab_variance: Any, noise_std: Any, *, learn_noise: bool
) -> Hyperparameters:
    """Check an estimator's three arguments, and learn those that are None from a variational fit.

    λ and ψ are that fit's share and mean square of included coefficients. Each counts one
    imagined effect as large as y, so that pure noise does not shrink the slab onto the spike.
    """
    p = design.X.shape[1]
    inclusion = check_inclusion_prior(inclusion_prior, p)
    slab = None if slab_variance is None else check_vector("slab_variance", slab_variance, p)
    if slab is not None and not (slab > 0).all():
        raise ValueError(f"slab_variance must be positive, got {slab_variance!r}.")
    noise = check_optional("noise_std", noise_std)

    if inclusion is None or slab is None or (learn_noise and noise is None):
        pilot = SparseVB(
            slab="gaussian",
            inclusion_prior=inclusion,
            slab_variance=None if slab is None else float(slab.mean()),
            noise_std=noise,
            fit_intercept=design.freedom < len(design.y),
            standardize=False,
        )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            pilot.fit(design.X, design.y)  # rough values serve
        included = pilot.inclusion_probabilities_
        count = 1 + included.sum()
        if inclusion is None:
            inclusion = np.full(p, count / (2 + p))
        if slab is None:
            squares = included @ (pilot.slab_means_**2 + pilot.slab_stds_**2)
            slab = np.full(p, (design.coef_scale**2 + squares) / count)
        if learn_noise:
            noise = pilot.noise_std_
    return Hyperparameters(inclusion, slab, None if noise is None else noise**2)


def check_noise_prior(value: Any) -> tuple[float, float]:
    """Return the shape and the rate of a gamma prior on 1/σ²."""
    shape, rate = (check_number("noise_prior", v) for v in check_vector("noise_prior", value, 2))
    return shape, rate
