"""Each step of the SLOPE methods, against the density or the objective that it comes from."""

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from bayesvs import TSO, GroupSLOPE
from bayesvs.core.design import Design
from bayesvs.datasets import make_sparse_regression
from bayesvs.models.bslope.latents import Hierarchy, Latents
from bayesvs.models.bslope.saem import SAEM
from bayesvs.models.bslope.slope.solver import SlopeSolver
from bayesvs.models.bslope.slope.sorted_l1 import SortedNorm

DATA = make_sparse_regression(20, 5, 3, signal=[3, 0.4, -1], random_state=0)
TERMS = SortedNorm.build(np.array([2, 3]), np.linspace(2, 1, 5), np.array([1.5, 1.0]))
MODEL = Hierarchy(TERMS, 0.7, (2.0, 3.0), two_levels=True)


def test_the_target_of_c_v_is_the_joint_density():
    size = np.array([9.0, 4.0, 1.0, 0.2, 0.05])  # so far apart that c_v leaves the ranks alone
    latents = Latents(MODEL, size, 1.0, np.random.default_rng(0))
    latents.delta, latents.c_g = np.array([1.0, 0, 1, 0, 1]), 0.4
    slab_cost = latents.delta * size @ latents.norm.v
    target = latents._c_v_log_density(size, slab_cost, latents.norm.w)

    def log_joint(c_v):
        other = copy.copy(latents)
        other.c_v = c_v
        return other.log_prior() - other.norm(other.scales * size)

    assert target(0.9) - target(0.6) == pytest.approx(log_joint(0.9) - log_joint(0.6))


def test_an_iteration_maximises_the_joint_density_in_the_noise_and_records_it():
    design = Design.build(DATA.X, DATA.y, centre_x=False, centre_y=False, standardize=False)
    run = SAEM(design, MODEL, DATA.coef, None, np.random.default_rng(0))
    run.step()
    latents = run.latents

    def log_joint(std):
        """With the prior 1/σ² of (27) and (38), and less the normal's constant."""
        likelihood = stats.norm.logpdf(DATA.y, DATA.X @ run.coef, std).sum()
        prior = latents.log_prior() - latents.norm(latents.scales * run.coef) / std
        return likelihood + 10 * np.log(2 * np.pi) + prior - 2 * np.log(std)

    best = optimize.minimize_scalar(lambda std: -log_joint(std), bounds=(0.1, 10))
    assert run.noise_std == pytest.approx(best.x, rel=1e-4)
    assert run.scalars[-1]["log_likelihood"] == pytest.approx(-best.fun)


def test_the_duality_gap_of_the_lasso_is_the_primal_less_the_dual():
    X, y, lasso = DATA.X, DATA.y, SortedNorm.build(np.ones(5, int), np.ones(5))
    solver = SlopeSolver(X, y)
    solver.solve(lasso.scaled(10), 1e-8)  # which is not optimal for the penalty 2
    residual = y - X @ solver.coef
    feasible = 2 * residual / np.abs(X.T @ residual).max()
    primal = residual @ residual / 2 + 2 * np.abs(solver.coef).sum()
    dual = feasible @ (y - feasible / 2)
    assert solver.duality_gap(lasso.scaled(2)) == pytest.approx(1 - dual / primal)


def test_tso_raises_the_weights_of_groups_for_all_their_columns():
    data, groups = make_sparse_regression(400, 6, 6, signal=2, random_state=0), np.arange(6) // 3
    options = {"groups": groups, "tol": 1e-12}
    fit = TSO(penalty="group", sequence="gaussian", noise_std=1.0, random_state=0, **options)
    assert fit.fit(data.X, data.y).screened_.all()
    w = stats.chi.isf([0.05, 0.1], 3) / np.sqrt(3)
    w[1] *= np.sqrt(1 + 3 * w[0] ** 2 / (400 - 3 - 1))
    expected = GroupSLOPE(alpha=400**-0.5, group_weights=w, **options).fit(data.X, data.y)
    assert_allclose(fit.coef_, expected.coef_, atol=1e-6)
