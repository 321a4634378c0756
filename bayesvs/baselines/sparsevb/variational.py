"""The variational algorithms that Ray and Szabó set beside their own: Algorithms 3 and 4."""

from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import expit, logit

from bayesvs._support.checks import check_choice, check_count, check_number
from bayesvs._support.types import Array
from bayesvs.core.base import Regressor
from bayesvs.core.design import Design
from bayesvs.core.ridge import ridge
from bayesvs.core.variational import binary_entropy
from bayesvs.models.sparsevb.estimator import SparseVB


class BatchVB(Regressor):
    """Algorithm 3 of Ray and Szabó, after Huang, Wang and Liang, for N(0, 1) slabs.

    With X and y divided by σ, d_j = ‖x_j‖² and Γ = diag(γ), each iteration solves for all slab
    means, then sets logit γ_j = logit w + log s_j + μ_j²/(2s_j²).

    Parameters
    ----------
    update : {"corrected", "printed"}
        "printed", which `as_published()` uses, solves (XᵀX + Γ)μ = Xᵀy with s_j⁻² = d_j + γ_j: it
        shrinks the excluded columns least. "corrected" solves the equations of Algorithm 2
        together, (XᵀXΓ + diag(d_j(1 − γ_j)) + I)μ = Xᵀy, with s_j⁻² = d_j + 1.
    inclusion_prior : float, array of shape (p,) or "1/(p+1)"
    noise_std : float
        This method learns neither.
    fit_intercept, standardize : bool
    max_iter : int
    tol : float
        On the largest change in the binary entropy of a γ, in bits.

    Attributes
    ----------
    coef_, intercept_, inclusion_probabilities_, n_iter_, converged_

    References
    ----------
    As used by Ray and Szabó, arXiv:1904.07150.

    Examples
    --------
    >>> from bayesvs.baselines import BatchVB
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = BatchVB().fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([0, 1, 2])
    """

    _published: ClassVar[dict[str, Any]] = {
        "update": "printed",
        "fit_intercept": False,
        "standardize": False,
    }

    def __init__(
        self,
        *,
        update: str = "corrected",
        inclusion_prior: float | Array | str = "1/(p+1)",
        noise_std: float = 1.0,
        fit_intercept: bool = True,
        standardize: bool = True,
        max_iter: int = 100,
        tol: float = 1e-5,
    ) -> None:
        self.update = update
        self.inclusion_prior = inclusion_prior
        self.noise_std = noise_std
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.max_iter = max_iter
        self.tol = tol

    def fit(self, X: Any, y: Any) -> Self:
        """Fit the approximation, from the ridge solution (γ = 1)."""
        is_printed = check_choice("update", self.update, ["corrected", "printed"]) == "printed"
        noise_variance = check_number("noise_std", self.noise_std) ** 2
        tol = check_number("tol", self.tol, closed=True)
        max_iter = check_count("max_iter", self.max_iter)
        design = self._prepare(X, y)
        prior = design.inclusion_prior(self.inclusion_prior)
        if prior is None:
            raise ValueError("inclusion_prior cannot be None: BatchVB does not learn it.")

        slabs = _printed_slabs if is_printed else _corrected_slabs
        inclusion, n_iter, change = np.ones(len(prior)), 0, np.inf
        while n_iter < max_iter and change > tol:
            mean, precision = slabs(design, inclusion, noise_variance)
            entropy = binary_entropy(inclusion)
            inclusion = expit(logit(prior) + 0.5 * (precision * mean**2 - np.log(precision)))
            change = np.abs(binary_entropy(inclusion) - entropy).max() / np.log(2)
            n_iter += 1

        self._set_coefficients(design, inclusion * mean)
        self.inclusion_probabilities_ = inclusion
        self._set_convergence(n_iter, change <= tol, "Batch updates can cycle: try SparseVB.")
        return self


def _printed_slabs(design: Design, inclusion: Array, noise_variance: float) -> tuple[Array, Array]:
    mean = ridge(design.X, design.y, 1 / (noise_variance * inclusion))
    return mean, design.squared_norms / noise_variance + inclusion


def _corrected_slabs(
    design: Design, inclusion: Array, noise_variance: float
) -> tuple[Array, Array]:
    # In the variable γμ the equations are those of a ridge regression.
    diagonal = design.squared_norms * (1 - inclusion) + noise_variance
    mean = ridge(design.X, design.y, inclusion / diagonal) / inclusion
    return mean, design.squared_norms / noise_variance + 1


class BinaryVB(SparseVB):
    """`SparseVB` in the family Q_MF, (10) of Ray and Szabó: one set of columns, with no doubt.

    Algorithm 4 sets γ_j to 1 where the log odds (17) are positive, and to 0 elsewhere. The
    arguments and attributes are those of `SparseVB`.

    `as_published()` keeps the printed stopping rule. The entropy of a 0/1 vector is zero, so that
    rule ends the fit after its second sweep; add ``stopping="both"`` to run to convergence.

    References
    ----------
    As used by Ray and Szabó, arXiv:1904.07150.

    Examples
    --------
    >>> from bayesvs.baselines import BinaryVB
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = BinaryVB(random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([0, 1, 2])
    """

    _binary: ClassVar[bool] = True
