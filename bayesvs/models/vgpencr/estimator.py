"""Variational penalized credible regions for grouped regression."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np

from bayesvs._support.checks import (
    check_choice,
    check_count,
    check_flag,
    check_number,
    check_optional,
    check_vector,
)
from bayesvs._support.memory import require_memory
from bayesvs._support.progress import progress
from bayesvs._support.threads import thread_count
from bayesvs._support.types import Array, Seed
from bayesvs.core.base import Regressor
from bayesvs.core.cross_validation import (
    RULES,
    ErrorCurve,
    check_folds,
    cross_validate,
    penalty_grid,
)
from bayesvs.core.design import Design
from bayesvs.models.lasso.group_lasso import GroupLassoSolver, group_norms
from bayesvs.models.vgpencr.horseshoe import GroupedHorseshoe

_FOLD_TOL, _PATH_TOL = 1e-4, 1e-9
_USUAL_RATIO = 1e-6
_STEPS = 4  # of the scales, in an accelerated cycle
_ROUNDING = 1e-5  # the least `tol` at which single precision cannot disturb the stopping rule
_NULL_ELBO = (1 + math.log(2 * math.pi)) / 2  # per row and up to sign, for a standardised y


class VGPenCR(Regressor):
    """Select groups by finding the sparsest point in a credible region of a shrinkage posterior.

    The method of Yu and Dang, "Variational approximate penalized credible regions for Bayesian
    grouped regression". The prior is the grouped horseshoe (2)::

        β_g ~ N(0, τσ²/b_g I),    b_g ~ Gamma(½, c_g),    c_g ~ Gamma(½, 1).

    Coordinate ascent gives q(β) = N(μ, Σ), which shrinks but is not sparse. The estimate is (10),
    the minimum of::

        (β − μ)ᵀ Σ⁻¹ (β − μ) + alpha Σ_g √p_g ‖β_g‖ / û_g²,    û_g = E‖β_g‖.

    Cross-validation chooses alpha, and fits q afresh in each fold. The result is a point estimate:
    q understates the noise, so no intervals are offered. `as_published()` does not standardise,
    has tol=1e-4, never accelerates or extends its path, and takes the least error, however little
    that gains.

    Parameters
    ----------
    groups : array-like of shape (p,) or mapping, optional
        A label for each column, or for each column name. By default every column is alone.
    alpha : float, sequence of floats or None
        One penalty, or candidates to cross-validate. None takes `n_alphas` candidates, evenly on a
        log scale, from the least that selects nothing down to `alpha_min_ratio` times that.
    n_alphas : int
    alpha_min_ratio : float
    extend_path : bool
        Go on beyond the default `alpha_min_ratio` if a clear effect needs it, as beside a huge one.
    cv : int or array of shape (n,)
        The number of folds, or the fold of each row.
    rule : float, "min" or "1se"
        Take the largest penalty whose error is within this many standard errors of the least:
        "min" is 0, and "1se" is 1. The curve is nearly flat at small penalties, so that its very
        minimum now and then selects every group; more slack selects better and predicts worse.
    min_gain : float
        A candidate must predict this many standard errors better than the empty model, or else
        fit better than its number of groups could by chance. 0 admits every candidate.
    global_variance : float or None
        τ. None learns it.
    fit_intercept, standardize : bool
        Fit an unpenalised intercept; give y and each column unit variance. `alpha`,
        `global_variance` and the ELBO then refer to that scale.
    max_iter : int
        The most cycles of coordinate ascent.
    tol : float
        Stop when a cycle raises the ELBO by less than this share of its size or, if standardising,
        of the size it would have without any columns. A much smaller value overfits when p ≫ n.
    accelerate : bool
        Update the scales four times in each cycle, so that it does about the work of four.
        `tol` then refers to a quarter of a cycle's gain.
    random_state : int, Generator or None
        For the folds.
    verbose : bool
        Show progress bars.
    n_jobs : int or None
        Threads for the folds: None is one, and -1 is every core. The fit does not depend on it.

    Attributes
    ----------
    coef_ : ndarray of shape (p,)
    intercept_, alpha_, global_variance_ : float
    alphas_ : ndarray
        The candidates, in decreasing order.
    coef_path_ : ndarray of shape (n_alphas, p)
    cv_errors_, cv_standard_errors_ : ndarray or None
        The held-out squared error of each candidate, if there were several.
    posterior_mean_ : ndarray of shape (p,)
        μ, before it is made sparse.
    group_labels_, elbo_trace_ : ndarray
    n_iter_ : int
    converged_ : bool

    References
    ----------
    Yu, W. and Dang, K.-D. Variational approximate penalized credible regions for Bayesian grouped
    regression. arXiv:2601.16585.

    Examples
    --------
    >>> from bayesvs import VGPenCR
    >>> from bayesvs.datasets import make_group_regression
    >>> data = make_group_regression(300, 30, m=3, s=1, random_state=0)
    >>> fit = VGPenCR(groups=data.groups, random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([ 9, 10, 11])
    """

    _published: ClassVar[dict[str, Any]] = {
        "standardize": False,
        "rule": "min",
        "tol": 1e-4,
        "extend_path": False,
        "min_gain": 0.0,
        "accelerate": False,
    }
    extend_path, min_gain, accelerate = False, 0.0, False  # for a pickled fit that does not say
    n_jobs: int | None = None

    def __init__(
        self,
        *,
        groups: Any = None,
        alpha: float | Sequence[float] | Array | None = None,
        n_alphas: int = 50,
        alpha_min_ratio: float = _USUAL_RATIO,
        extend_path: bool = True,
        cv: int | Array = 5,
        rule: float | str = 0.25,
        min_gain: float = 2.0,
        global_variance: float | None = None,
        fit_intercept: bool = True,
        standardize: bool = True,
        max_iter: int = 1000,
        tol: float = 3e-4,
        accelerate: bool = True,
        random_state: Seed = None,
        verbose: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        self.groups = groups
        self.alpha = alpha
        self.n_alphas = n_alphas
        self.alpha_min_ratio = alpha_min_ratio
        self.extend_path = extend_path
        self.cv = cv
        self.rule = rule
        self.min_gain = min_gain
        self.global_variance = global_variance
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.max_iter = max_iter
        self.tol = tol
        self.accelerate = accelerate
        self.random_state = random_state
        self.verbose = verbose
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any) -> Self:
        """Approximate the posterior, follow the path of sparse points, and choose one."""
        slack, given = self._slack(), self._given_alphas()
        count = check_count("n_alphas", self.n_alphas)
        ratio = check_number("alpha_min_ratio", self.alpha_min_ratio, 0, 1)
        extends = check_flag("extend_path", self.extend_path) and ratio == _USUAL_RATIO
        min_gain = check_number("min_gain", self.min_gain, closed=True)
        threads, design = thread_count(self.n_jobs), self._prepare(X, y)
        (n, p), unit = design.X.shape, design.y_scale if self.standardize else 1.0
        has_choice = (count if given is None else len(given)) > 1
        cv = design.by_row("cv", self.cv)
        folds = check_folds(cv, n, self.random_state) if has_choice else None
        at_once = 1 if folds is None else min(threads, len(np.unique(folds)))
        floats = (2 + 3 * at_once) * n * p + at_once * (4 * min(n, p) ** 2 + 1000 * p)
        require_memory(8 * floats, f"A fit to {n:,} × {p:,} values")

        posterior, converged = self._ascend(design.X, design.y / unit)
        posterior.polish()
        solver = self._solver(posterior)
        alphas = penalty_grid(solver.largest_penalty(), ratio, count) if given is None else given
        if extends and given is None and count > 1:
            alphas = self._extended(alphas, posterior)
        path = solver.path(alphas, _PATH_TOL)

        def refit(X: Array, y: Array) -> Array:
            solver = self._solver(self._ascend(X, y / unit)[0])
            return unit * solver.path(alphas * len(y) / n, _FOLD_TOL).coef

        best, self.cv_errors_, self.cv_standard_errors_ = 0, None, None
        if folds is not None:
            curve = cross_validate(design.X, design.y, refit, folds, self.fit_intercept, threads)
            self.cv_errors_, self.cv_standard_errors_ = curve.mean, curve.se
            errors = curve.mean
            if min_gain:
                is_credible = design.y_scale**2 - errors >= min_gain * curve.se
                is_credible |= _beats_chance(design, unit * path.coef)
                errors = np.where(is_credible, errors, np.inf)
            best = ErrorCurve(errors, slack * curve.se).best("1se")

        self._set_coefficients(design, unit * path.coef[best])
        self.alphas_, self.alpha_ = alphas, float(alphas[best])
        self.coef_path_ = design.to_input_scale(unit * path.coef)
        self.posterior_mean_ = design.to_input_scale(unit * posterior.mean)
        self.global_variance_ = posterior.global_variance
        self.elbo_trace_ = np.array(posterior.elbo_trace)
        if converged and not path.converged[best]:
            advice = "The sparse point is inexact: raise alpha, or drop nearly equal columns."
            self._set_convergence(len(self.elbo_trace_), False, advice)
        else:
            self._set_convergence(len(self.elbo_trace_), converged)
        return self

    def _slack(self) -> float:
        if isinstance(self.rule, str):
            return float(check_choice("rule", self.rule, RULES) == "1se")
        return check_number("rule", self.rule, closed=True)

    def _given_alphas(self) -> Array | None:
        if self.alpha is None:
            return None
        if (alphas := -np.sort(-check_vector("alpha", self.alpha)))[-1] <= 0:
            raise ValueError(f"alpha must be positive, got {self.alpha!r}.")
        return alphas

    def _ascend(self, X: Array, y: Array) -> tuple[GroupedHorseshoe, bool]:
        """Run coordinate ascent from the cold start, and say whether it converged."""
        max_iter, tol = check_count("max_iter", self.max_iter), check_number("tol", self.tol)
        tau = check_optional("global_variance", self.global_variance)
        steps = _STEPS if check_flag("accelerate", self.accelerate) else 1
        offsets, may_round = self._groups.offsets, tol >= _ROUNDING
        posterior = GroupedHorseshoe(X, y, offsets, tau, self.standardize, may_round)
        trace = posterior.elbo_trace
        for cycle in progress(range(max_iter), "cycles", self.verbose, leave=False):
            made = posterior.cycle(steps)
            size = _NULL_ELBO * len(y) if self.standardize else abs(trace[-1])
            if cycle and abs(trace[-1] - trace[-2]) < tol * size * made:
                return posterior, True
        return posterior, False

    def _extended(self, alphas: Array, posterior: GroupedHorseshoe) -> Array:
        """Go on in the same steps until the last clear group is shrunk by 1% at most.

        A group enters at about the cube of its effect, so the usual path spans too few of those.
        """
        offsets, weights, _ = self._penalty(posterior)
        squares, precision = np.vecdot(posterior.X.T, posterior.X.T), posterior.noise_precision
        chi_squares = precision * np.add.reduceat(squares * posterior.mean**2, offsets[:-1])
        entries = 2 * precision * group_norms(squares * posterior.mean, offsets[:-1]) / weights
        end = np.min(0.01 * entries[chi_squares > 10 + 2 * np.diff(offsets)], initial=alphas[-1])
        step = alphas[1] / alphas[0]
        count = math.ceil(math.log(end / alphas[-1], step))
        return np.append(alphas, alphas[-1] * step ** np.arange(1, count + 1))

    def _solver(self, posterior: GroupedHorseshoe) -> GroupLassoSolver:
        """Pose (10) as a group lasso whose penalty is alpha.

        Since Σ⁻¹ = m(XᵀX + M) and (XᵀX + M)μ = Xᵀy, its quadratic is m(‖y − Xβ‖² + βᵀMβ) up to a
        constant: no square root or inverse of Σ is needed.
        """
        X, y, n = posterior.X, posterior.y, len(posterior.y)
        offsets, weights, ridge = self._penalty(posterior)
        weights = weights / (2 * n * posterior.noise_precision)
        return GroupLassoSolver(X, y, offsets, weights=weights, ridge=ridge / n)

    def _penalty(self, posterior: GroupedHorseshoe) -> tuple[Array, Array, Array]:
        """Return the offsets of the groups that enter together, their weights and their M."""
        weights = np.sqrt(posterior.sizes) / posterior.expected_norms() ** 2
        return posterior.offsets, weights, posterior.ridge

    def _summary_columns(self) -> dict[str, Array]:
        return super()._summary_columns() | {"posterior_mean": self.posterior_mean_}


def _beats_chance(design: Design, coefs: Array) -> Array:
    """Say of each fit whether its deviance pays 2 log G for each group, and 2 for further columns.

    That is about what the best of G idle groups gains. The empty fit passes.
    """
    left = np.mean((design.y - coefs @ design.X.T) ** 2, axis=1) / design.y_scale**2
    groups = np.logical_or.reduceat(coefs != 0, design.groups.offsets[:-1], axis=1).sum(axis=1)
    price = 2 * groups * math.log(len(design.groups)) + 2 * ((coefs != 0).sum(axis=1) - groups)
    return (groups == 0) | (left < np.exp(-price / len(design.y)))
