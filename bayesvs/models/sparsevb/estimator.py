"""Sparse variational Bayes for linear regression."""

from collections.abc import Iterable
from typing import Any, ClassVar, Self

import numpy as np

from bayesvs._support.checks import (
    check_choice,
    check_count,
    check_flag,
    check_generator,
    check_number,
    check_optional,
    check_vector,
)
from bayesvs._support.memory import require_memory
from bayesvs._support.types import Array, Seed
from bayesvs.core.base import Regressor
from bayesvs.core.cross_validation import random_folds
from bayesvs.core.design import Design
from bayesvs.core.posterior import IndependentPosterior
from bayesvs.core.ridge import ridge
from bayesvs.core.rivals import warn_of_rivals
from bayesvs.core.variational import Run, Start, best_run
from bayesvs.models.lasso.path import cross_validated_lasso
from bayesvs.models.lasso.starts import default_starts
from bayesvs.models.sparsevb.mean_field import MeanField, Model

# Starts are compared at this tolerance, or after this many sweeps; only the best is finished.
_ROUGH_TOL, _ROUGH_SWEEPS = 1e-2, 100


class SparseVB(Regressor, IndependentPosterior):
    """Spike-and-slab linear regression by mean-field variational Bayes.

    The model is (1) and (15) of Ray and Szabó, "Variational Bayes for high-dimensional linear
    regression with sparse priors"::

        y = Xθ + σZ,    θ_j ~ w Laplace(λ) + (1 − w) δ₀.

    Coordinate ascent (Algorithm 1; Algorithm 2 for a Gaussian slab) finds the nearest product of
    factors γ_j N(μ_j, s_j²) + (1 − γ_j) δ₀, the family (7). By default σ, w and λ are learned by
    maximising the evidence lower bound (ELBO), and the best of several starts is kept.
    `as_published()` gives the paper's choices instead: λ = 1, w = 1/(p + 1), the lasso's estimate
    of σ, one ridge start, the entropy rule, and neither intercept nor scaling.

    Parameters
    ----------
    slab : {"laplace", "gaussian"}
    slab_rate, slab_variance : float or None
        λ of the Laplace slab, or the variance of the Gaussian one, for the coefficients of the
        standardised columns if `standardize`. None learns it.
    inclusion_prior : float, array of shape (p,), "1/(p+1)" or None
        The prior probability w. None learns it under a Beta(1, √p) prior.
    noise_std : float, "lasso" or None
        σ. None learns it; "lasso" takes the cross-validated lasso's estimate (Section 5.2).
    start : "best", "ridge" or array of shape (p,)
        "best" tries the empty model and four points of a lasso path. "ridge" is
        (XᵀX + σ²I)⁻¹Xᵀy. An array gives μ.
    start_inclusion : float, array of shape (p,) or None
        The initial γ that goes with "ridge" or an array. None is 1/p.
    order : {"prioritized", "lexicographic", "random"}
        Update the columns by decreasing initial ``|μ|`` (Section 4.2), from left to right, or in
        one random order.
    stopping : {"both", "entropy"}
        "entropy" stops when no binary entropy of a γ changes by more than `tol` bits in a sweep.
        "both" also waits until no coefficient moves by more than `tol` standard errors, and
        while they move slowly gives the included columns extra updates between sweeps.
    always_include : names or positions of columns, optional
        Covariates to adjust for. They get a flat prior and are integrated out exactly.
    fit_intercept, standardize : bool
        Fit an unpenalised intercept; scale each column to unit variance.
    max_iter : int
        The most sweeps from one start.
    tol : float
    random_state : int, Generator or None
        For the random order, the lasso's folds and posterior draws. The default fit uses none.
    verbose : bool
        Show a progress bar.
    n_jobs : int or None
        Threads for the starts: None is one, and -1 is every core. The fit does not depend on it.

    Attributes
    ----------
    coef_ : ndarray of shape (p,)
        The posterior mean γμ.
    intercept_ : float
    inclusion_probabilities_, slab_means_, slab_stds_ : ndarray of shape (p,)
        γ, μ and s. A column that is constant (without an intercept: zero) has γ = 0. Covariates
        have γ = 1 and no slab.
    noise_std_ : float
    elbo_trace_ : ndarray of shape (n_iter,)
        The ELBO after each sweep from the chosen start.
    n_iter_ : int
    converged_ : bool

    References
    ----------
    Ray, K. and Szabó, B. Variational Bayes for high-dimensional linear regression with sparse
    priors. arXiv:1904.07150.

    Examples
    --------
    >>> from bayesvs import SparseVB
    >>> from bayesvs.datasets import make_sparse_regression
    >>> data = make_sparse_regression(100, 20, 3, signal=2, random_state=0)
    >>> fit = SparseVB(random_state=0).fit(data.X, data.y)
    >>> fit.get_support(indices=True)
    array([0, 1, 2])
    """

    n_jobs: int | None = None  # for fits pickled without it
    _accepts_sparse: ClassVar[bool] = True
    _binary: ClassVar[bool] = False
    _published: ClassVar[dict[str, Any]] = {
        "inclusion_prior": "1/(p+1)",
        "noise_std": "lasso",
        "start": "ridge",
        "stopping": "entropy",
        "fit_intercept": False,
        "standardize": False,
        "tol": 1e-5,
    }

    def __init__(
        self,
        *,
        slab: str = "laplace",
        slab_rate: float | None = None,
        slab_variance: float | None = None,
        inclusion_prior: float | Array | str | None = None,
        noise_std: float | str | None = None,
        start: str | Array = "best",
        start_inclusion: float | Array | None = None,
        order: str = "prioritized",
        stopping: str = "both",
        always_include: Any = None,
        fit_intercept: bool = True,
        standardize: bool = True,
        max_iter: int = 1000,
        tol: float = 1e-4,
        random_state: Seed = None,
        verbose: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        self.slab = slab
        self.slab_rate = slab_rate
        self.slab_variance = slab_variance
        self.inclusion_prior = inclusion_prior
        self.noise_std = noise_std
        self.start = start
        self.start_inclusion = start_inclusion
        self.order = order
        self.stopping = stopping
        self.always_include = always_include
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.verbose = verbose
        self.n_jobs = n_jobs

    @classmethod
    def as_published(cls, **overrides: Any) -> Self:
        """Return Algorithm 1 as Section 5 runs it, or Algorithm 2 for ``slab="gaussian"``."""
        if overrides.get("slab") == "gaussian":
            return super().as_published(
                **{"slab_variance": 1, "order": "lexicographic"} | overrides
            )
        return super().as_published(**{"slab_rate": 1} | overrides)

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit X of shape (n, p), dense or sparse, to y. A weight of 2 is the row twice."""
        max_iter = check_count("max_iter", self.max_iter)
        tol = check_number("tol", self.tol, closed=True)
        verbose = check_flag("verbose", self.verbose)
        rng = check_generator(self.random_state)
        design = self._prepare(X, y, sample_weight)
        model = self._model(design, tol, rng)

        runs = (
            Run(MeanField(design, model, start, self._order(start, rng)), start.hold)
            for start in self._starts(design, model)
        )
        rough = min(max_iter, _ROUGH_SWEEPS), max(tol, _ROUGH_TOL)
        run = best_run(runs, *rough, verbose, self.n_jobs)
        run.ascend(max_iter, tol, verbose)

        factors = run.state.factors
        self._set_coefficients(design, run.state.coef)
        self._set_inclusion(factors.inclusion)
        self.slab_means_ = design.to_input_scale(factors.mean)
        self.slab_stds_ = design.to_input_scale(factors.std)
        self.noise_std_ = float(np.sqrt(run.state.noise_variance))
        self.elbo_trace_ = np.array(run.elbo_trace)
        advice = f"The last sweep changed {run.change:.2g}, against tol={tol:g}. Raise max_iter."
        self._set_convergence(len(run.elbo_trace), run.change <= tol, advice)
        precision = 1 / run.state.noise_variance
        score = precision * run.state.residual
        warn_of_rivals(design, self._names(), run.state.coef, factors.inclusion, score, precision)
        return self

    @property
    def _keeps_rows(self) -> bool:  # type: ignore[override]
        return not isinstance(self.noise_std, str)  # the lasso counts rows

    @property
    def _accepts_compact(self) -> bool:  # type: ignore[override]
        return not isinstance(self.noise_std, str)  # the lasso needs a float64 copy

    def _model(self, design: Design, tol: float, rng: np.random.Generator) -> Model:
        laplace = check_choice("slab", self.slab, ["laplace", "gaussian"]) == "laplace"
        rate = check_optional("slab_rate", self.slab_rate)
        variance = check_optional("slab_variance", self.slab_variance)
        if (variance if laplace else rate) is not None:
            unused = "slab_variance" if laplace else "slab_rate"
            raise ValueError(f"{unused} does not apply to slab={self.slab!r}; leave it None.")
        return Model(
            laplace=laplace,
            slab_precision=rate if variance is None else 0.5 / variance,
            inclusion_prior=design.inclusion_prior(self.inclusion_prior),
            binary=self._binary,
            entropy_only=check_choice("stopping", self.stopping, ["both", "entropy"]) == "entropy",
            tol=tol,
            noise_std=self._noise_std(design, rng),
        )

    def _noise_std(self, design: Design, rng: np.random.Generator) -> float | None:
        if not isinstance(self.noise_std, str):
            return check_optional("noise_std", self.noise_std)
        check_choice("noise_std", self.noise_std, ["lasso"])
        if not isinstance(design.X, np.ndarray):
            raise ValueError('noise_std="lasso" needs a dense X. Give a number, or None.')
        X, y = design.X, design.y
        if design.observed and (weights := design.observed.weights) is not None:
            if (weights % 1).any():
                raise ValueError(
                    'noise_std="lasso" needs whole numbers in sample_weight, since it holds rows '
                    "out. Give a number, or None."
                )
            require_memory(24 * design.n_samples * X.shape[1], 'noise_std="lasso" on repeated rows')
            rows, root = np.repeat(np.arange(len(y)), weights.astype(int)), np.sqrt(weights)
            X, y = X[rows] / root[rows, None], y[rows] / root[rows]
        return cross_validated_lasso(X, y, random_folds(len(y), 10, rng)).noise_std

    def _starts(self, design: Design, model: Model) -> Iterable[Start]:
        p = design.X.shape[1]
        noise_std = model.noise_std or design.y_scale
        if not isinstance(self.start, str):
            mean = design.from_input_scale("start", self.start)
        elif check_choice("start", self.start, ["best", "ridge"]) == "ridge":
            mean = ridge(design.X, design.y, noise_std**-2)
        elif self.start_inclusion is None:
            return default_starts(design)
        else:
            raise ValueError('start_inclusion needs start="ridge" or an array of initial means.')
        given = 1 / p if self.start_inclusion is None else self.start_inclusion
        inclusion = check_vector("start_inclusion", design.by_column("start_inclusion", given), p)
        if not ((inclusion >= 0) & (inclusion <= 1)).all():
            raise ValueError(f"start_inclusion must lie between 0 and 1, got {given!r}.")
        return [Start(mean, inclusion, noise_std)]

    def _order(self, start: Start, rng: np.random.Generator) -> Array:
        order = check_choice("order", self.order, ["prioritized", "lexicographic", "random"])
        if order == "prioritized":
            return np.argsort(-np.abs(start.mean), kind="stable")
        return rng.permutation(len(start.mean)) if order == "random" else np.arange(len(start.mean))
