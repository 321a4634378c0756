import numpy as np
import pytest
from cases import reference_case
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from bayesvs.core.design import Design
from bayesvs.core.families import BINOMIAL, GAUSSIAN, POISSON
from bayesvs.models.lasso.group_lasso import GroupLassoSolver
from bayesvs.models.lasso.screening import Screen

FAMILIES = {"gaussian": GAUSSIAN, "binomial": BINOMIAL, "poisson": POISSON}


def problem(name, n, sizes, seed):
    rng = np.random.default_rng(seed)
    offsets = np.cumsum([0, *sizes])
    X = rng.normal(size=(n, offsets[-1])) + 0.5 * rng.normal(size=(n, 1))
    mean = FAMILIES[name].mean(0.3 + 0.5 * X[:, :3].sum(axis=1))
    draw = {"gaussian": rng.normal, "binomial": lambda p: rng.binomial(1, p)}.get(name, rng.poisson)
    return np.asfortranarray(X), draw(mean).astype(float), offsets


def violation(X, y, offsets, family, fit, thresholds, ridge=0.0, offset=0.0):
    """The distance from the optimality conditions, computed afresh."""
    residual = y - family.mean(offset + fit.intercept + X @ fit.coef)
    pull = np.split(X.T @ residual / len(y) - ridge * fit.coef, offsets[1:-1])
    norm = np.linalg.norm
    return max(
        norm(g - t * b / norm(b)) if b.any() else norm(g) - t
        for g, b, t in zip(pull, np.split(fit.coef, offsets[1:-1]), thresholds, strict=True)
    )


def test_path_matches_gglasso():
    case = reference_case("vgpencr", "gglasso_path")
    offsets = np.cumsum([0, *case.group_sizes])
    path = GroupLassoSolver(case.X, case.y, offsets, weights=case.pf).path(case.lam, 1e-10)
    np.testing.assert_allclose(path.coef, case.beta, atol=1e-7)
    np.testing.assert_array_equal(path.coef != 0, case.beta != 0)


@settings(max_examples=40)
@given(
    name=st.sampled_from(list(FAMILIES)),
    sizes=st.lists(st.integers(1, 25), min_size=3, max_size=8),
    share=st.floats(0.02, 0.9),
    ridge=st.sampled_from([0.0, 0.1]),
    seed=st.integers(0, 1000),
)
def test_solutions_are_optimal_with_awkward_groups(name, sizes, share, ridge, seed):
    X, y, offsets = problem(name, 20, [1, *sizes], seed)
    X[:, -1], X[:, 2] = 0.0, X[:, 1]
    weights, offset = np.sqrt([0, *sizes]), np.linspace(-0.5, 0.5, 20)
    solver = GroupLassoSolver(
        X,
        y,
        offsets,
        family=FAMILIES[name],
        weights=weights,
        ridge=ridge,
        fit_intercept=True,
        offset=offset,
    )
    penalty = share * solver.largest_penalty()
    fit = solver.solve(penalty, 1e-9)
    assert fit.converged
    assert violation(X, y, offsets, FAMILIES[name], fit, penalty * weights, ridge, offset) < 1e-6
    assert abs(np.mean(y - FAMILIES[name].mean(offset + fit.intercept + X @ fit.coef))) < 1e-6


@pytest.mark.parametrize("name", FAMILIES)
def test_working_sets_miss_no_group(name):
    X, y, offsets = problem(name, 150, [1, 3, 6] * 100, 0)
    before = X.copy()
    solver = GroupLassoSolver(X, y, offsets, family=FAMILIES[name], fit_intercept=True)
    top = solver.largest_penalty()
    assert not solver.solve(top).coef.any()
    assert solver.solve(0.999 * top).coef.any()
    fit = solver.solve(0.05 * top, 1e-9)
    assert violation(X, y, offsets, FAMILIES[name], fit, 0.05 * top * solver.weights) < 1e-6
    assert solver.largest_penalty() == pytest.approx(top)
    np.testing.assert_array_equal(X, before)


def test_sparse_and_dense_designs_agree():
    X, y, offsets = problem("gaussian", 150, [4] * 250, 1)
    X[np.abs(X) < 1.5] = 0
    fits = []
    for matrix in X, sparse.csc_array(X):
        design = Design.build(matrix, y, centre_x=True, centre_y=True, standardize=True)
        fits.append(GroupLassoSolver(design.X, design.y, offsets).solve(0.05, 1e-10).coef)
    assert fits[0].any()
    np.testing.assert_allclose(*fits, atol=1e-7)


def test_separated_classes_and_huge_counts_give_finite_fits():
    X, counts, offsets = problem("poisson", 60, [3] * 10, 2)
    for family, y in (BINOMIAL, 1.0 * (X[:, 0] > 0)), (POISSON, 1e6 * counts):
        solver = GroupLassoSolver(X, y, offsets, family=family)
        fit = solver.solve(1e-3 * solver.largest_penalty())
        assert fit.converged
        assert np.isfinite(fit.coef).all()


def test_running_out_of_sweeps_is_reported():
    X, y, offsets = problem("gaussian", 30, [3] * 20, 3)
    assert not GroupLassoSolver(X, y, offsets).solve(1e-3, max_iter=2).converged


@pytest.mark.parametrize("name", FAMILIES)
def test_a_path_that_skips_passes_is_still_optimal(name, monkeypatch):
    passes, all_norms = [], Screen.all_norms
    monkeypatch.setattr("bayesvs.models.lasso.screening._LARGE", 0)
    monkeypatch.setattr(Screen, "all_norms", lambda *given: passes.append(1) or all_norms(*given))
    X, y, offsets = problem(name, 100, [1, 2, 3] * 300, 0)
    solver = GroupLassoSolver(X, y, offsets, family=FAMILIES[name], fit_intercept=True)
    for penalty in solver.largest_penalty() * np.geomspace(1, 0.1, 40):
        fit = solver.solve(penalty, 1e-9)
        assert violation(X, y, offsets, FAMILIES[name], fit, penalty * solver.weights) < 1e-6
    assert len(passes) < 30
