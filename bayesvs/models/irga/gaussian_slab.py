"""The model y ~ N(Xθ, σ²I), θ_j ~ λ_j N(0, ψ_j) + (1 − λ_j) δ₀, as several methods share it."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logit

from bayesvs._support.checks import (
    check_number,
    check_optional,
    check_vector,
)
from bayesvs._support.types import Array
from bayesvs.core.design import Design
from bayesvs.models.sparsevb.estimator import SparseVB


class Hyperparameters(NamedTuple):
    """λ and ψ for each column, and σ², which is None where the method estimates it itself."""

    inclusion: Array
    slab_variance: Array
    noise_variance: Any

    def log_odds(self, design: Design) -> Array:
        """Return the prior log odds of inclusion; a column of zeros is never included."""
        return np.where(design.squared_norms > 0, logit(self.inclusion), -np.inf)


def hyperparameters(
    design: Design,
    inclusion_prior: Any,
    slab_variance: Any,
    noise_std: Any,
    *,
    learn_noise: bool,
    n_jobs: int | None = None,
) -> Hyperparameters:
    """Check an estimator's three arguments, and learn those that are None from a variational fit.

    λ and ψ are that fit's share and mean square of included coefficients. Each counts one
    imagined effect as large as y, so that pure noise does not shrink the slab onto the spike.
    """
    p = design.X.shape[1]
    inclusion = design.inclusion_prior(inclusion_prior)
    slab = check_slab_variance(design.by_column("slab_variance", slab_variance), p)
    noise = check_optional("noise_std", noise_std)

    if inclusion is None or slab is None or (learn_noise and noise is None):
        if len(design.y) < 2:
            raise ValueError(
                "Too few rows are left to learn from. Give inclusion_prior, slab_variance and "
                "noise_std."
            )
        pilot = SparseVB(
            slab="gaussian",
            inclusion_prior=inclusion,
            slab_variance=None if slab is None else float(slab.mean()),
            noise_std=noise,
            fit_intercept=False,
            standardize=False,
            n_jobs=n_jobs,
        )
        pilot._is_published = True  # no second search for covariates in a prepared design
        # Only rough totals are read off, so this fit's own warnings would mislead.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            pilot.fit(design.X, design.y)
        included = pilot.inclusion_probabilities_
        count = 1 + included.sum()
        if inclusion is None:
            inclusion = np.full(p, count / (2 + np.count_nonzero(design.squared_norms)))
        if slab is None:
            squares = included @ (pilot.slab_means_**2 + pilot.slab_stds_**2)
            slab = np.full(p, (design.coef_scale**2 + squares) / count)
        if learn_noise:
            # The pilot counts every row, whatever the intercept and covariates have used up.
            noise = noise or pilot.noise_std_ * np.sqrt(len(design.y) / max(design.freedom, 1))
    return Hyperparameters(inclusion, slab, None if noise is None else noise**2)


def check_slab_variance(value: Any, size: int) -> Array | None:
    """Return a variance for each of `size` columns, or None."""
    slab = None if value is None else check_vector("slab_variance", value, size)
    if slab is not None and not (slab > 0).all():
        raise ValueError(f"slab_variance must be positive, got {value!r}.")
    return slab


def check_noise_prior(value: Any) -> Any:
    """Return the shape and the rate of a gamma prior on 1/σ², or None."""
    if value is None:
        return None
    shape_and_rate = check_vector("noise_prior", value, 2).tolist()
    return tuple(check_number("noise_prior", number) for number in shape_and_rate)


def fewest_rows(X: Array, y: Array) -> tuple[Array, Array]:
    """Rotate tall data to p + 1 rows, which keeps every inner product."""
    if len(X) <= X.shape[1] + 1:
        return X, y
    triangle = np.asfortranarray(np.linalg.qr(np.column_stack([X, y]), mode="r"))
    return triangle[:, :-1], triangle[:, -1]
