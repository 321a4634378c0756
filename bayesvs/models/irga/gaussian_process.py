"""A nuisance that is a Gaussian process seen through a link (Sections 3.3 and S7)."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import hermite_e
from scipy import optimize
from scipy.sparse.linalg import LinearOperator
from scipy.special import factorial

from bayesvs._support.checks import check_count, check_generator
from bayesvs._support.memory import require_memory
from bayesvs._support.types import Array, Seed
from bayesvs.models.irga.nuisance import Projection, check_rows

_DEGREE = 24  # of the Hermite series for the link
_NOISE_ROUNDS = 50


class _Mode(NamedTuple):
    """A local maximum of the posterior of u, where F = Lu and u ~ N(0, I)."""

    u: Array
    covariance: Array
    noise_std: float
    log_evidence: float
    converged: bool
    n_iter: int


@dataclass(frozen=True, eq=False, repr=False)
class GaussianProcessNuisance:
    """η_i = g(f(z_i)), where f is a Gaussian process with mean zero.

    The posterior of F = f(z) gets a Laplace approximation by Gauss–Newton steps. The paper takes
    the moments of g(F) from draws; here they come from a Hermite series, which is exact for a
    polynomial link. With no link, and a known noise level, the whole posterior is exact.

    Parameters
    ----------
    z : array of shape (n,) or (n, q)
    kernel : callable
        Returns the n × n covariance of F for z, as scikit-learn's kernels do. It is not tuned.
    link : callable, optional
        A smooth g that acts on each entry of an array, such as `np.square` or `np.exp`.
    n_starts : int
        With a link, Gauss–Newton starts from this many draws of the prior, and the mode with the
        most evidence is kept.
    max_iter : int
        The most steps from one start.
    random_state : int, Generator or None

    References
    ----------
    van den Boom, W., Reeves, G. and Dunson, D. B. Approximating posteriors with high-dimensional
    nuisance parameters via integrated rotated Gaussian approximation. arXiv:1909.06753.

    Examples
    --------
    >>> import numpy as np
    >>> from bayesvs import GaussianProcessNuisance, NuisanceRegression
    >>> from bayesvs.datasets import make_squared_process
    >>> from sklearn.gaussian_process.kernels import RBF
    >>> data = make_squared_process(random_state=0)
    >>> process = GaussianProcessNuisance(data.X[:, 0], RBF(2.0), link=np.square)
    >>> fit = NuisanceRegression(prior="gaussian").fit(data.X, data.y, process)
    >>> fit.coef_.shape
    (3,)
    """

    z: Any
    kernel: Callable[[Array], Array]
    _: KW_ONLY
    link: Callable[[Array], Array] | None = None
    n_starts: int = 5
    max_iter: int = 1000
    random_state: Seed = 0

    def prior_root(self, n: int) -> Array:
        """Return L, with n rows and as few columns as give LLᵀ the covariance of F."""
        if not callable(self.kernel):
            raise ValueError("kernel must be a function of z, such as scikit-learn's RBF(1.0).")
        require_memory(40 * n**2, f"A Gaussian process at {n:,} points")
        covariance = check_rows("kernel(z)", self.kernel(check_rows("z", self.z, n)), n)
        if covariance.shape != (n, n) or not np.allclose(covariance, covariance.T):
            raise ValueError(f"kernel(z) must be a symmetric {n} × {n} matrix.")
        variances, directions = np.linalg.eigh(covariance)
        if variances[-1] <= 0 or variances[0] < -1e-8 * variances[-1]:
            raise ValueError("kernel(z) must be positive semi-definite, and not zero.")
        kept = variances > 1e-12 * variances[-1]
        return directions[:, kept] * np.sqrt(variances[kept])

    def transform(self, F: Array) -> Array:
        """Return η = g(F)."""
        if self.link is None:
            return F
        if not callable(self.link) or np.shape(eta := self.link(F)) != F.shape:
            raise ValueError("link must be a function that acts on each entry of an array.")
        return eta

    def project(self, M: Array, S: LinearOperator, y: Array, noise_std: float | None) -> Projection:
        """Approximate the posterior of F given Sᵀy ~ N(Sᵀg(F), σ²I), and project g(F)."""
        root, rng = self.prior_root(len(y)), check_generator(self.random_state)
        count = check_count("n_starts", self.n_starts) if self.link else 1
        starts = rng.standard_normal((count, root.shape[1]))
        modes = [self._mode(root, S, y, noise_std, start) for start in starts]
        best = max(modes, key=lambda mode: mode.log_evidence)
        mean, covariance = self._moments(root @ best.u, root @ best.covariance @ root.T)
        return Projection(
            M.T @ mean, M.T @ covariance @ M, best.noise_std, best.converged, best.n_iter
        )

    def _mode(
        self, root: Array, S: LinearOperator, y: Array, noise_std: float | None, u: Array
    ) -> _Mode:
        """Find a mode; if σ is unknown, alternate with MacKay's update of it."""
        identity, n_iter = np.eye(len(u)), 0

        def residuals(u: Array, std: float) -> Array:
            return np.concatenate([S.T @ (self.transform(root @ u) - y) / std, u])

        def jacobian(u: Array, std: float) -> Array:
            F, step = root @ u, 1e-5 * np.abs(root).max()
            slope = (self.transform(F + step) - self.transform(F - step)) / (2 * step)
            return np.vstack([S.T @ (slope[:, None] * root) / std, identity])

        if not np.isfinite(residuals(u, 1)).all():
            raise ValueError("link must be finite for every real number, but gave NaN or infinity.")
        std = noise_std or float(y.std()) or 1.0
        floor, most = 1e-6 * std, check_count("max_iter", self.max_iter)
        for _ in range(_NOISE_ROUNDS):
            fit = optimize.least_squares(
                residuals, u, jacobian, args=(std,), ftol=1e-12, max_nfev=most
            )
            u, precision, n_iter = fit.x, fit.jac.T @ fit.jac, n_iter + fit.nfev
            covariance = np.linalg.inv(precision)
            freedom = S.shape[1] - len(u) + covariance.trace()
            squares = np.sum(fit.fun[: S.shape[1]] ** 2)
            update = noise_std or max(std * math.sqrt(squares / max(freedom, 1e-6)), floor)
            if settled := abs(update - std) <= 1e-3 * std:
                break
            std = update
        log_evidence = -fit.cost - np.linalg.slogdet(precision)[1] / 2 - S.shape[1] * math.log(std)
        return _Mode(u, covariance, std, log_evidence, settled and fit.success, n_iter)

    def _moments(self, mean: Array, covariance: Array) -> tuple[Array, Array]:
        """Return the mean and covariance of g(F) for Gaussian F, by Mehler's formula."""
        std = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
        nodes, weights = hermite_e.hermegauss(2 * _DEGREE)
        basis = hermite_e.hermevander(nodes, _DEGREE) / np.sqrt(factorial(range(_DEGREE + 1)))
        terms = (self.transform(mean[:, None] + np.outer(std, nodes)) * weights) @ basis
        terms /= weights.sum()
        correlation, total = covariance / np.outer(std, std), np.zeros_like(covariance)
        for term in terms.T[:0:-1]:  # Σ_k c_k c_kᵀ ∘ correlation^k, by Horner's rule
            total = (total + np.outer(term, term)) * correlation
        return terms[:, 0], total
