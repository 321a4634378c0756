"""Step 2 of IRGA by vector approximate message passing (Algorithm S1), for many splits at once.

Two experts exchange a Gaussian message N(r, t²I) about the nuisance coefficients. The denoiser
knows the prior, and the linear step knows the data. Vectors have an entry for every column, and
are zero on a split's own columns.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import logit

from bayesvs._support.checks import check_count, check_number
from bayesvs._support.types import Array
from bayesvs.models.irga.gaussian_slab import Hyperparameters
from bayesvs.models.irga.rotation import NuisanceFits, Spectrum, Splits, noise_variances

_FLOOR, _CEILING = 1e-11, 1e11  # bounds on t², in units that `Vamp.fit` sets
_SHRINK, _GROW, _LEAST_STEP = 0.5, 1.1, 1 / 16  # for the weight of a new message


@dataclass(frozen=True)
class Vamp:
    """The settings of the iteration; the arguments are those of `IRGA`."""

    damping: float
    max_iter: int
    tol: float

    def __post_init__(self) -> None:
        if check_number("damping", self.damping, 0, 1, closed=True) == 1:
            raise ValueError("damping must be below 1, which would keep the start for ever.")
        check_count("max_iter", self.max_iter)
        check_number("tol", self.tol, closed=True)

    def fit(
        self,
        spectrum: Spectrum,
        splits: Splits,
        prior: Hyperparameters,
        noise_prior: Any,
    ) -> NuisanceFits:
        """Iterate each split until its message settles.

        `noise_prior` serves where `prior` has no noise variance.
        """
        count, columns = len(splits.columns), spectrum.B.shape[1]
        slab, log_odds = prior.slab_variance[0], logit(prior.inclusion)
        if np.unique(log_odds).size == 1:
            log_odds = log_odds[:1]  # saves work in every pass
        largest = spectrum.eigenvalues.max(initial=1)
        coef, variance = np.zeros((count, columns)), np.zeros(count)
        message, message_variance = np.zeros_like(coef), np.zeros(count)
        noise = np.full(count, prior.noise_variance or np.nan)
        n_iter, converged = np.zeros(count, dtype=int), np.zeros(count, dtype=bool)

        rows, active = np.arange(count), splits  # the splits that are still running
        r, t2 = np.zeros((count, columns)), np.full(count, slab)
        last, step = np.zeros_like(r), np.full(count, 1 - self.damping)
        for k in range(1, self.max_iter + 1):
            mean, s2 = _denoise(r, t2, log_odds, slab, active.columns)  # step 3a
            if prior.noise_variance is None:
                noise[rows] = noise_variances(spectrum, active, mean, noise_prior)
            with np.errstate(all="ignore"):  # a split that breaks down stops below
                r_new, t2_new = _linear_step(spectrum, active, r, t2, mean, s2, noise[rows])
                change = r_new - r
                moved, length = np.vecdot(change, change), np.vecdot(r_new, r_new)
            floor = _FLOOR * np.minimum(slab, noise[rows] / largest)

            # A message at the floor is frozen, which must not pass for convergence.
            settled = (moved <= self.tol**2 * length) & (t2_new > floor) & (k > 1)
            done = settled | ~np.isfinite(moved) | (k == self.max_iter)
            step, last = self._adapt(step, np.vecdot(change, last) < 0), change
            weight = step if k > 1 else np.ones(count)  # the start is not worth keeping
            r += np.multiply(change, weight[:, None], out=r_new)
            t2 = (1 - weight) * t2 + weight * t2_new.clip(floor, _CEILING * slab)
            if done.any():
                ended = rows[done]
                coef[ended], variance[ended] = mean[done], s2[done]
                message[ended], message_variance[ended] = r[done], t2[done]
                n_iter[ended], converged[ended] = k, settled[done]
                rows, r, t2, step, last = (a[~done] for a in (rows, r, t2, step, last))
                active = active.take(~done)
                if not rows.size:
                    break

        # MᵀZZᵀM is what remains of MᵀAAᵀM without the columns of interest.
        spread = (splits.C.mT * spectrum.eigenvalues) @ splits.C - splits.R @ splits.R.mT
        covariance = variance[:, None, None] * spread
        return NuisanceFits(
            coef, covariance, noise, n_iter, converged, variance, message, message_variance
        )

    def _adapt(self, step: Array, is_swinging: Array) -> Array:
        """Shorten the step of a message that turned back, and lengthen the others'."""
        if self.damping == 0:
            return step
        step = np.maximum(step * np.where(is_swinging, _SHRINK, _GROW), _LEAST_STEP)
        return np.minimum(step, 1 - self.damping)


def _denoise(r: Array, t2: Array, log_odds: Array, slab: float, own: Array) -> tuple[Array, Array]:
    """Return the means of the coefficients given r ~ N(α, t²I), and their average variance."""
    shrink = slab / (slab + t2)
    # In place, because these few lines are half of the method's work.
    against = np.square(r)
    against *= (-0.5 * shrink / t2)[:, None]
    against += 0.5 * np.log1p(slab / t2)[:, None] - log_odds
    np.exp(against.clip(-300, 300, out=against), out=against)  # the odds against inclusion
    inclusion = against + 1
    np.reciprocal(inclusion, out=inclusion)
    inclusion[np.arange(len(r))[:, None], own] = 0
    mean = inclusion * r
    mean *= shrink[:, None]
    against *= mean
    total = shrink * t2 * inclusion.sum(axis=1) + np.vecdot(against, mean)
    return mean, total / max(r.shape[1] - own.shape[1], 1)


def _linear_step(
    spectrum: Spectrum, splits: Splits, r: Array, t2: Array, mean: Array, s2: Array, noise: Array
) -> tuple[Array, Array]:
    """Return the next message (steps 3b to 3d).

    The data Sᵀy say what all of y says under a flat prior on the columns of interest. Their
    precision is therefore P = W − WC(CᵀWC)⁻¹CᵀW, with W = (t̃²BBᵀ + σ²I)⁻¹ diagonal.
    """
    B, C, eigenvalues = spectrum.B, splits.C, spectrum.eigenvalues
    t2_tilde = s2 * t2 / (t2 - s2)  # may be negative, even at a fixed point
    r_tilde = mean - r
    r_tilde *= (t2 / (t2 - s2))[:, None]
    r_tilde += r

    W = 1 / (t2_tilde[:, None] * eigenvalues + noise[:, None])
    WC = W[..., None] * C
    inner = C.mT @ WC
    np.einsum("kii->ki", inner)[~splits.spanned] = 1
    solved = WC @ np.linalg.inv(inner)
    residual = spectrum.z - r_tilde @ B.T
    h = W * residual - (solved @ (WC.mT @ residual[..., None]))[..., 0]
    trace = (W - np.einsum("kij,kij->ki", solved, WC)) @ eigenvalues

    is_blind = np.abs(trace) <= 1e-11 * (np.abs(W) @ eigenvalues)  # Sᵀy says nothing about α
    gain = np.where(is_blind, 0, (B.shape[1] - splits.columns.shape[1]) / trace)
    r_tilde += (gain[:, None] * h) @ B
    r_tilde[np.arange(len(r))[:, None], splits.columns] = 0
    r_tilde[is_blind] = 0
    return r_tilde, np.where(is_blind, np.inf, gain - t2_tilde)
