"""Coordinate-ascent variational inference under the grouped horseshoe (Yu and Dang, Section 3)."""

import math

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack
from scipy.special import gammaln

from bayesvs._support.types import Array
from bayesvs.models.lasso.working_set import groups_by_size

_NOISE_SHAPE = _NOISE_RATE = 0.01  # r and s
_WIDE = 1.4  # p/n beyond which an n × n matrix is the cheaper one to factorise
_NODES = np.exp(np.arange(-40, 40.25, 0.5))  # of the trapezoid rule in `expected_norms`


class GroupedHorseshoe:
    """The factors q(β) q(σ²) q(b) q(c) for the prior (2), improved in place.

    With M = diag(E[b_g]/τ) and A = XᵀX + M, q(β) is N(A⁻¹Xᵀy, A⁻¹/m) for m = E[1/σ²]. The start
    is E[b_g] = 1 and, unless it is given, τ = n/tr(XᵀX), at which signal and noise are equal a
    priori. When p ≫ n the ELBO's maximum over τ can all but interpolate y, so the start and an
    early stop are part of the method.

    For a standardised y, `scales_noise_prior` keeps the rate of the prior on σ² below 1% of the
    misfit. Otherwise it puts a floor under the noise, which beside a huge effect hides the others.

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
    ) -> None:
        n, p = X.shape
        self.X, self.y, self.offsets, self.sizes = X, y, offsets, np.diff(offsets)
        self._trace, self._learns_tau = float(np.vecdot(X.T, X.T).sum()), global_variance is None
        self.global_variance = global_variance or n / (self._trace or n)
        self.local_precision = np.ones(len(self.sizes))
        self._gram = None if p > _WIDE * n else (X.T @ X).T
        self._root = np.empty((n if self._gram is None else p, p), order="F")
        self._scales_noise_prior = scales_noise_prior
        self.elbo_trace: list[float] = []

    @property
    def ridge(self) -> Array:
        """The entry of M for each group, kept large enough to survive rounding in A."""
        return np.maximum(self.local_precision / self.global_variance, 1e-14 * self._trace)

    def cycle(self) -> None:
        """Update the scales, unless this is the first cycle, and then q(β) q(σ²) jointly."""
        if self.elbo_trace:
            self._update_scales()
        solve = self._solve_wide if self._gram is None else self._solve_tall
        misfit, log_determinant = solve(self.ridge.repeat(self.sizes))
        rate = _NOISE_RATE * (np.clip(misfit, 1e-8, 1) if self._scales_noise_prior else 1)
        self.noise_precision = (_NOISE_SHAPE + len(self.y) / 2) / (rate + misfit / 2)
        self.elbo_trace.append(self._elbo(log_determinant))

    def variances(self) -> Array:
        """Return the diagonal of the covariance of q(β)."""
        diagonal = np.vecdot(self._root.T, self._root.T)
        if self._gram is None:
            diagonal = self._scale**2 * np.maximum(1 - diagonal, 1e-16)
        return diagonal / self.noise_precision

    def expected_norms(self) -> Array:
        """Return û_g = E‖β_g‖, from √x = ∫ (1 − e^(−tx)) t^(−3/2) dt / 2√π over t > 0."""
        norms, squares = np.empty(len(self.sizes)), self._expected_squares()
        for groups, columns in groups_by_size(self.offsets, np.arange(len(norms))):
            roots, unit = self._root.T[columns], squares[groups, None]
            spread, axes = np.linalg.eigh(roots @ roots.mT)
            if self._gram is None:
                spread = self._scale[columns] ** 2 * (1 - spread)  # S is constant within a group
            spread = np.maximum(spread, 0) / self.noise_precision / unit
            centre = np.einsum("gj,gjk->gk", self.mean[columns], axes) ** 2 / unit
            growth = 2 * spread[..., None] * _NODES
            exponent = np.log1p(growth) / 2 + centre[..., None] * _NODES / (1 + growth)
            integral = -np.expm1(-exponent.sum(axis=1)) @ _NODES**-0.5 / 2
            norms[groups] = integral * np.sqrt(squares[groups] / math.pi) / 2
        return norms

    def _expected_squares(self) -> Array:
        return np.add.reduceat(self.mean**2 + self.variances(), self.offsets[:-1])

    def _update_scales(self) -> None:
        """Update q(c) and q(b), and then maximise the ELBO in τ."""
        squares = self.noise_precision * self._expected_squares()
        rates = 2 / (1 + self.local_precision) + squares / self.global_variance
        self.local_precision = (self.sizes + 1) / rates
        if self._learns_tau:
            self.global_variance = float(self.local_precision @ squares) / len(self.mean)

    # Each form stores the mean and a root R, and returns yᵀy − meanᵀXᵀy and log det A. In the tall
    # form A⁻¹ = RᵀR; in the wide one A⁻¹ = S(I − RᵀR)S, where S² = M⁻¹.

    def _solve_tall(self, ridge: Array) -> tuple[float, float]:
        self._root[:] = self._gram
        self._root, log_determinant = _inverse_root(self._root, ridge)
        self.mean = self._root.T @ (self._root @ (self.X.T @ self.y))
        residual = self.y - self.X @ self.mean
        return residual @ residual + ridge @ self.mean**2, log_determinant

    def _solve_wide(self, ridge: Array) -> tuple[float, float]:
        self._scale = ridge**-0.5
        scaled = np.multiply(self.X, self._scale, out=self._root)
        inverse, log_determinant = _inverse_root(blas.dsyrk(1.0, scaled, lower=True), 1.0)
        self._root = blas.dtrmm(1.0, inverse, scaled, lower=True, overwrite_b=True)
        whitened = inverse @ self.y
        self.mean = self._scale * (whitened @ self._root)
        return whitened @ whitened, log_determinant + np.log(ridge).sum()

    def _elbo(self, log_determinant: float) -> float:
        """Return the ELBO with all its constants, on which a relative stopping rule depends."""
        (n, p), m, b = self.X.shape, self.noise_precision, self.local_precision
        shape, halves = _NOISE_SHAPE + (n + p) / 2, (self.sizes + 1) / 2
        normal = p - n * math.log(2 * math.pi) - p * math.log(self.global_variance * m)
        noise = math.lgamma(shape) - shape * math.log(shape / m)
        noise += _NOISE_SHAPE * math.log(_NOISE_RATE) - math.lgamma(_NOISE_SHAPE)
        scales = gammaln(halves) + halves * (1 - np.log(halves / b)) - np.log(math.pi * (1 + b))
        return float((normal - log_determinant) / 2 + noise + scales.sum())


def _inverse_root(matrix: Array, shift: Array | float) -> tuple[Array, float]:
    """Return L⁻¹ and log det LLᵀ for LLᵀ = matrix + diag(shift), using the matrix as workspace."""
    matrix.flat[:: len(matrix) + 1] += shift
    factor = linalg.cholesky(matrix, lower=True, overwrite_a=True, check_finite=False)
    log_determinant = 2 * np.log(factor.diagonal()).sum()
    _invert_lower(factor)
    return factor, log_determinant


def _invert_lower(factor: Array) -> None:
    """Invert a lower triangle in place, by halves: at these sizes, faster than LAPACK alone."""
    if (half := len(factor) // 2) <= 32:
        factor[:] = lapack.dtrtri(factor, lower=True)[0]
        return
    _invert_lower(factor[:half, :half])
    _invert_lower(factor[half:, half:])
    factor[half:, :half] = -factor[half:, half:] @ factor[half:, :half] @ factor[:half, :half]
