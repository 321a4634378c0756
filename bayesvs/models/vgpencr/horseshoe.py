"""Coordinate-ascent variational inference under the grouped horseshoe (Yu and Dang, Section 3)."""

import math
from typing import Any

import numpy as np
from scipy import linalg
from scipy.linalg import lapack
from scipy.special import gammaln
from sklearn.utils import gen_batches

from bayesvs._support.types import Array
from bayesvs.models.lasso.working_set import groups_by_size

_NOISE_SHAPE = _NOISE_RATE = 0.01  # r and s
_WIDE = 1.4  # p/n beyond which an n × n matrix is the cheaper one to factorise
# Single precision doubles the speed of a large cycle. It is used while tr(X M⁻¹ Xᵀ), which bounds
# the condition number, is below `_WELL_POSED`.
_LARGE, _WELL_POSED = 4e6, 1e5  # the first counts min(n, p)² p
_BAND = 64  # rows of a triangular product that are formed at once
# For `expected_norms`: the trapezoid rule in x for ∫ f(t) t^(−3/2) dt, with log t = 4 sinh x.
_GRID = np.arange(-25, 26) * 0.12
_NODES = np.exp(4 * np.sinh(_GRID))
_WEIGHTS = 0.12 * 4 * np.cosh(_GRID) / np.sqrt(_NODES)


class GroupedHorseshoe:
    """The factors q(β) q(σ²) q(b) q(c) for the prior (2), improved in place.

    With M = diag(E[b_g]/τ) and A = XᵀX + M, q(β) is N(A⁻¹Xᵀy, A⁻¹/m) for m = E[1/σ²]. The start
    is E[b_g] = 1 and, unless it is given, τ = n/tr(XᵀX), at which signal and noise are equal a
    priori. When p ≫ n the ELBO's maximum over τ can all but interpolate y, so the start and an
    early stop are part of the method.

    For a standardised y, `scales_noise_prior` keeps the rate of the prior on σ² below 1% of the
    misfit. Otherwise it puts a floor under the noise, which beside a huge effect hides the others.
    With `may_round`, large and well-conditioned cycles work in single precision.

    Attributes
    ----------
    mean : ndarray of shape (p,)
    local_precision : ndarray of shape (n_groups,)
        E[b_g].
    noise_precision, global_variance : float
        m and τ.
    elbo_trace : list of float
    """

    def __init__(
        self,
        X: Array,
        y: Array,
        offsets: Array,
        global_variance: float | None = None,
        scales_noise_prior: bool = False,
        may_round: bool = False,
    ) -> None:
        n, p = X.shape
        self.X, self.y, self.offsets, self.sizes = X, y, offsets, np.diff(offsets)
        self._squares = np.vecdot(X.T, X.T)
        self._trace, self._learns_tau = float(self._squares.sum()), global_variance is None
        self.global_variance = global_variance or n / (self._trace or n)
        self.local_precision = np.ones(len(self.sizes))
        self._gram: Any = None if p > _WIDE * n else (X.T @ X).T
        self._may_round = may_round and min(n, p) ** 2 * p > _LARGE
        self._root, self._scaled = np.empty(0), np.empty(0)
        self._scales_noise_prior = scales_noise_prior
        self.elbo_trace: list[float] = []

    @property
    def ridge(self) -> Array:
        """The entry of M for each group, kept large enough to survive rounding in A."""
        return np.maximum(self.local_precision / self.global_variance, 1e-14 * self._trace)

    def cycle(self, steps: int = 1) -> int:
        """Update the scales, unless this is the first cycle, and then q(β) q(σ²) jointly.

        Several `steps` of the scales stand for as many cycles, at the cost of one. If the ELBO then
        falls, a single step is made instead. Return the number made.
        """
        if not self.elbo_trace:
            self.elbo_trace.append(self._update_coefficients())
            return 1
        m, start = self.noise_precision, (self.local_precision, self.global_variance)
        moments = m * self.mean**2, m * self.variances()
        for count in steps, 1:
            self.local_precision, self.global_variance = start
            self._update_scales(*moments, count)
            if (elbo := self._update_coefficients()) > self.elbo_trace[-1] or count == 1:
                break
        self.elbo_trace.append(elbo)
        return count

    def polish(self) -> None:
        """Work out q(β) q(σ²) again in double precision, if the last cycle did not."""
        self._may_round = False
        if self._root.dtype != float:
            self._update_coefficients()

    def variances(self) -> Array:
        """Return the diagonal of the covariance of q(β)."""
        diagonal = np.vecdot(self._root.T, self._root.T).astype(float)
        if self._gram is None:
            diagonal = np.maximum(1 - diagonal, 1e-16)
        return self._scale**2 * diagonal / self.noise_precision

    def expected_norms(self) -> Array:
        """Return û_g = E‖β_g‖, from √x = ∫ (1 − e^(−tx)) t^(−3/2) dt / 2√π over t > 0."""
        squares = np.add.reduceat(self.mean**2 + self.variances(), self.offsets[:-1])
        norms = np.empty(len(squares))
        for groups, columns in groups_by_size(self.offsets, np.arange(len(norms))):
            roots, unit = self._root.T[columns].astype(float), squares[groups, None]
            spread, axes = np.linalg.eigh(roots @ roots.mT)
            spread = 1 - spread if self._gram is None else spread
            spread = self._scale[columns] ** 2 * spread  # S is constant within a group
            spread = np.maximum(spread, 0) / self.noise_precision / unit
            centre = np.einsum("gj,gjk->gk", self.mean[columns], axes) ** 2 / unit
            growth = 2 * spread[..., None] * _NODES
            exponent = np.log1p(growth) / 2 + centre[..., None] * _NODES / (1 + growth)
            integral = -np.expm1(-exponent.sum(axis=1)) @ _WEIGHTS
            norms[groups] = integral * np.sqrt(squares[groups] / math.pi) / 2
        return norms

    def _update_scales(self, mean_squares: Array, variances: Array, steps: int) -> None:
        """Update q(c) and q(b), and then maximise the ELBO in τ. The moments are in units of 1/m.

        Between steps, each coefficient's moments follow its own entry of M, as they would exactly
        if no other entry changed.
        """
        ridge = self.ridge
        for _ in range(steps):
            change = (self.ridge - ridge).repeat(self.sizes)
            kept = 1 / np.maximum(1 + variances * change, 1e-3)
            squares = np.add.reduceat(kept * (kept * mean_squares + variances), self.offsets[:-1])
            rates = 2 / (1 + self.local_precision) + squares / self.global_variance
            self.local_precision = (self.sizes + 1) / rates
            if self._learns_tau:
                self.global_variance = float(self.local_precision @ squares) / len(self.mean)

    def _update_coefficients(self) -> float:
        """Update q(β) q(σ²), and return the ELBO."""
        ridge = self.ridge.repeat(self.sizes)
        self._scale = ridge**-0.5
        rounds = self._may_round and self._squares @ self._scale**2 < _WELL_POSED
        solve = self._solve_wide if self._gram is None else self._solve_tall
        misfit, log_determinant = solve(np.float32 if rounds else np.float64)
        rate = _NOISE_RATE * (np.clip(misfit, 1e-8, 1) if self._scales_noise_prior else 1)
        self.noise_precision = (_NOISE_SHAPE + len(self.y) / 2) / (rate + misfit / 2)
        return self._elbo(log_determinant + np.log(ridge).sum())

    # With S² = M⁻¹, each form stores the mean and a root R, and returns yᵀy − meanᵀXᵀy and
    # log det SAS. In the tall form A⁻¹ = S RᵀR S; in the wide one A⁻¹ = S(I − RᵀR)S.

    def _solve_tall(self, dtype: type) -> tuple[float, float]:
        scaled = (self._gram * self._scale * self._scale[:, None]).astype(dtype, "F", copy=False)
        self._root, log_determinant = _inverse_root(scaled)
        root = self._root.astype(float, copy=False)
        reduced = root.T @ (root @ (self._scale * (self.X.T @ self.y)))
        self.mean = self._scale * reduced
        residual = self.y - self.X @ self.mean
        return residual @ residual + reduced @ reduced, log_determinant

    def _solve_wide(self, dtype: type) -> tuple[float, float]:
        n, length = len(self.y), np.linalg.norm(self.y) or 1.0
        if self._root.dtype != dtype or not self._root.size:
            self._root, self._scaled = (np.empty(self.X.shape, dtype, "F") for _ in range(2))  # type: ignore[assignment]
        scaled = np.multiply(self.X, self._scale, out=self._scaled)
        inverse, log_determinant = _inverse_root((scaled @ scaled.T).T)
        for band in gen_batches(n, _BAND):  # scipy's product with a triangle would hold the GIL
            np.matmul(scaled[: band.stop].T, inverse[band, : band.stop].T, out=self._root[band].T)
        whitened = inverse @ (self.y / length).astype(dtype)
        self.mean = length * self._scale * (whitened @ self._root)
        return length**2 * float(whitened @ whitened), log_determinant

    def _elbo(self, log_determinant: float) -> float:
        """Return the ELBO with all its constants, on which a relative stopping rule depends."""
        (n, p), m, b = self.X.shape, self.noise_precision, self.local_precision
        shape, halves = _NOISE_SHAPE + (n + p) / 2, (self.sizes + 1) / 2
        normal = p - n * math.log(2 * math.pi) - p * math.log(self.global_variance * m)
        noise = math.lgamma(shape) - shape * math.log(shape / m)
        noise += _NOISE_SHAPE * math.log(_NOISE_RATE) - math.lgamma(_NOISE_SHAPE)
        scales = gammaln(halves) + halves * (1 - np.log(halves / b)) - np.log(math.pi * (1 + b))
        return float((normal - log_determinant) / 2 + noise + scales.sum())


def _inverse_root(matrix: Array) -> tuple[Array, float]:
    """Return L⁻¹ and log det LLᵀ for LLᵀ = matrix + I, using the matrix as workspace."""
    matrix.flat[:: len(matrix) + 1] += 1
    factor = linalg.cholesky(matrix, lower=True, overwrite_a=True, check_finite=False)
    log_determinant = 2 * np.log(factor.diagonal(), dtype=float).sum()
    _invert_lower(factor)
    return factor, log_determinant


def _invert_lower(factor: Array) -> None:
    """Invert a lower triangle in place, by halves: at these sizes, faster than LAPACK alone."""
    if (half := len(factor) // 2) <= 32:
        factor[:] = lapack.get_lapack_funcs("trtri", (factor,))(factor, lower=True)[0]
        return
    _invert_lower(factor[:half, :half])
    _invert_lower(factor[half:, half:])
    factor[half:, :half] = -factor[half:, half:] @ factor[half:, :half] @ factor[:half, :half]
