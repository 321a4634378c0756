"""Step 2 of IRGA by the debiased lasso (Section S6)."""

import numpy as np

from bayesvs.models.irga.gaussian_slab import Hyperparameters
from bayesvs.models.irga.rotation import NuisanceFits, Spectrum, Splits, noise_variances


def debiased_lasso(
    spectrum: Spectrum,
    splits: Splits,
    prior: Hyperparameters,
    noise_prior: tuple[float, float],
) -> NuisanceFits:
    """Approximate the nuisance coefficients by N(α̂, σ²(Z̃ᵀZ̃)⁻¹), where Z̃ = SᵀZ.

    Debiasing a lasso estimate a gives α̂ = a + (Z̃ᵀZ̃)⁻¹Z̃ᵀ(Sᵀy − Z̃a). With the exact inverse that
    the paper uses, a cancels and α̂ is least squares, so no lasso has to be fitted.
    """
    rank, r = spectrum.B.shape
    if rank < r:
        raise ValueError(
            f'nuisance="debiased_lasso" needs linearly independent columns, but the {r} columns '
            f'have rank {rank}. Use nuisance="vamp".'
        )
    count = len(splits.columns)
    inverse = spectrum.B.T / spectrum.eigenvalues  # of B, whose rows are orthogonal
    coef = np.tile(inverse @ spectrum.z, (count, 1))
    coef[np.arange(count)[:, None], splits.columns] = 0
    noise = np.full(
        count, prior.noise_variance or noise_variances(spectrum, splits, coef, noise_prior)
    )
    # Least squares on all columns gives Rβ̂ the covariance σ²I + Σ̂.
    root = splits.R @ inverse[splits.columns]
    covariance = noise[:, None, None] * (root @ root.mT - np.eye(root.shape[1]))
    return NuisanceFits(coef, covariance, noise, np.ones(count, int), np.ones(count, bool))
