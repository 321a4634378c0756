import numpy as np
import pandas as pd
import pytest
from cases import reference_case
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.exceptions import ConvergenceWarning
from sklearn.isotonic import isotonic_regression
from sklearn.linear_model import Lasso, LassoCV
from sklearn.model_selection import PredefinedSplit

from bayesvs import SLOPE, GroupSLOPE, SparseGroupSLOPE
from bayesvs.datasets import make_sparse_groups, make_sparse_regression
from bayesvs.models.bslope.slope.sequences import bh_sequence
from bayesvs.models.bslope.slope.solver import SlopeSolver
from bayesvs.models.bslope.slope.sorted_l1 import SortedNorm, prox
from bayesvs.models.lasso.group_lasso import GroupLassoSolver

seeds = st.integers(0, 10_000)
RAW = {"fit_intercept": False, "standardize": False}


def three_fits(groups, **options):
    return [
        SLOPE(**options),
        GroupSLOPE(groups=groups, **options),
        SparseGroupSLOPE(groups=groups, l1_ratio=0.6, **options),
    ]


@pytest.mark.parametrize("name", ["tall", "wide"])
def test_fits_match_the_authors(name):
    case = reference_case("bslope", name)
    options = {"alpha": case.lam, "tol": 1e-11}
    grouped = options | {"groups": case.groups, "group_weights": case.w_mean}
    lengths = np.linalg.norm(case.X - case.X.mean(axis=0), axis=0)
    for key, estimator in {
        "slope": SLOPE(**options),
        "gslope": GroupSLOPE(**grouped),
        "sgs": SparseGroupSLOPE(l1_ratio=case.alpha, weights=case.v_sgs_mean, **grouped),
    }.items():
        estimator.fit(case.X, case.y)
        assert_allclose(estimator.coef_ * lengths, getattr(case, f"{key}_b"), atol=1e-6)
        assert estimator.intercept_ == pytest.approx(getattr(case, f"{key}_intercept"), abs=1e-6)


@given(seeds, st.integers(1, 60))
def test_the_prox_is_an_isotonic_regression(seed, size):
    rng = np.random.default_rng(seed)
    values, weights = rng.normal(0, 2, size).round(1), np.sort(rng.random(size))[::-1] * 3
    expected = isotonic_regression(np.sort(abs(values))[::-1] - weights, increasing=False, y_min=0)
    assert_allclose(np.sort(abs(prox(values, weights)))[::-1], expected, atol=1e-12)


@given(seeds, st.sampled_from([(30, 10), (15, 200)]), st.sampled_from([0.0, 0.8]))
def test_slope_is_a_fixed_point_of_its_prox(seed, shape, correlation):
    data = make_sparse_regression(*shape, 3, correlation=correlation, random_state=seed)
    coef = SLOPE(alpha=0.1, tol=1e-10, **RAW).fit(data.X, data.y).coef_
    step = coef + data.X.T @ (data.y - data.X @ coef) / shape[0]
    assert_allclose(prox(step, 0.1 * bh_sequence(shape[1])), coef, atol=1e-6)


@given(seeds, st.sampled_from([0.0, 0.3, 1.0]))
def test_no_small_move_improves_a_badly_scaled_m_step(seed, ratio):
    rng = np.random.default_rng(seed)
    data = make_sparse_groups(40, 150, group_size=5, random_state=seed)
    scales = np.where(data.coef != 0, 0.003, 1.0)
    norm = SortedNorm.build(np.full(30, 5), bh_sequence(150), np.linspace(2, 1, 30))
    norm, solver = norm.scaled(6 * ratio, 6 * (1 - ratio)), SlopeSolver(data.X, data.y)
    assert solver.solve(norm, 1e-9, scales=scales)

    def objective(coef):
        return np.sum((data.y - data.X @ coef) ** 2) / 2 + norm(scales * coef)

    least = objective(solver.coef)
    moves = np.vstack([np.eye(150), -np.eye(150), rng.normal(size=(20, 150)) * (solver.coef != 0)])
    assert min(objective(solver.coef + 1e-4 * move) for move in moves) >= least - 1e-8


def test_a_loose_solve_finds_a_large_cluster_of_tiny_coefficients():
    data = make_sparse_regression(20, 1500, 3, correlation=0.8, random_state=0)
    largest = SLOPE(n_alphas=2, **RAW).path(data.X, data.y).alphas[0]
    norm = SortedNorm.build(np.ones(1500, int), bh_sequence(1500)).scaled(20 * 0.7 * largest)
    solver = SlopeSolver(data.X, data.y)
    solver.solve(norm, 3e-3)
    assert solver.duality_gap(norm) < 0.01


def test_equal_weights_give_the_lasso_and_the_group_lasso():
    data = make_sparse_groups(50, 40, group_size=4, variable_share=1, random_state=0)
    lasso = Lasso(alpha=0.3, tol=1e-12).fit(data.X, data.y)
    ours = SLOPE(alpha=0.3, weights=1, standardize=False, tol=1e-11).fit(data.X, data.y)
    assert_allclose(ours.coef_, lasso.coef_, atol=1e-6)
    grouped = GroupSLOPE(groups=data.groups, alpha=0.3, group_weights=1, tol=1e-11, **RAW)
    expected = GroupLassoSolver(data.X, data.y, np.arange(0, 41, 4)).solve(0.3, 1e-10).coef
    assert_allclose(grouped.fit(data.X, data.y).coef_, expected, atol=1e-6)


def test_the_ends_of_l1_ratio_are_the_other_two_fits():
    data = make_sparse_groups(40, 60, random_state=1)
    slope, group, both = three_fits(data.groups, alpha=0.2, tol=1e-10)
    for ratio, other in [(1, slope), (0, group)]:
        both.set_params(l1_ratio=ratio).fit(data.X, data.y)
        assert_allclose(both.coef_, other.fit(data.X, data.y).coef_, atol=1e-8)


@given(seeds)
def test_a_path_starts_where_the_model_is_just_empty_and_agrees_with_single_fits(seed):
    data = make_sparse_groups(30, 70, random_state=seed)
    for estimator in three_fits(data.groups, n_alphas=5, alpha_min_ratio=0.1, tol=1e-9):
        path = estimator.path(data.X, data.y)
        assert not hasattr(estimator, "n_features_in_")
        assert not path.coefs[0].any()
        assert estimator.set_params(alpha=0.998 * path.alphas[0]).fit(data.X, data.y).coef_.any()
        estimator.set_params(alpha=path.alphas[-1]).fit(data.X, data.y)
        assert_allclose(path.coefs[-1], estimator.coef_, atol=1e-5)
        assert path.intercepts[-1] == pytest.approx(estimator.intercept_, abs=1e-5)


def test_the_reported_gap_bounds_the_true_one():
    data = make_sparse_groups(40, 90, random_state=2)
    for estimator in three_fits(data.groups, alpha=0.2, **RAW):
        objectives, gaps = [], []
        for tol in (1e-2, 1e-12):
            coef = estimator.set_params(tol=tol).fit(data.X, data.y).coef_
            norm = SortedNorm.build(
                np.bincount(data.groups), estimator.weights_, estimator.group_weights_
            )
            objectives.append(np.mean((data.y - data.X @ coef) ** 2) / 2 + 0.2 * norm(coef))
            gaps.append(estimator.dual_gap_)
        assert 0 < 1 - objectives[1] / objectives[0] <= gaps[0] <= 1e-2


def test_cross_validation_agrees_with_scikit_learn_on_the_lasso():
    data = make_sparse_regression(60, 20, 4, random_state=0)
    folds, alphas = np.arange(60) % 5, np.geomspace(1, 0.01, 12)
    theirs = LassoCV(alphas=alphas, cv=PredefinedSplit(folds)).fit(data.X, data.y)
    ours = SLOPE(alpha=alphas, weights=1, cv=folds, rule="min", standardize=False)
    assert ours.fit(data.X, data.y).alpha_ == pytest.approx(theirs.alpha_)
    assert_allclose(ours.cv_errors_, theirs.mse_path_.mean(axis=1), rtol=5e-3)
    assert ours.set_params(rule="1se").fit(data.X, data.y).alpha_ > theirs.alpha_


def test_groups_may_be_named_and_scattered():
    data = make_sparse_groups(40, 30, group_size=3, group_share=0.3, random_state=3)
    X = pd.DataFrame(data.X).add_prefix("c")
    mapping = {name: f"g{label}" for name, label in zip(X, data.groups, strict=True)}
    scattered = X.sample(frac=1, axis=1, random_state=0)
    fit = SparseGroupSLOPE(groups=mapping, alpha=0.2, l1_ratio=0.5, tol=1e-10)
    expected = fit.fit(X, data.y).summary().coef
    assert_allclose(fit.fit(scattered, data.y).summary().coef[X.columns], expected, atol=1e-7)


def test_duplicated_columns_share_a_coefficient_and_constant_ones_get_none():
    data = make_sparse_regression(40, 5, 1, signal=3, random_state=0)
    coef = SLOPE(alpha=0.1).fit(np.column_stack([data.X, data.X[:, 0], np.ones(40)]), data.y).coef_
    assert coef[0] == coef[5] > 1
    assert coef[6] == 0


def test_too_few_steps_warn():
    data = make_sparse_groups(40, 60, random_state=0)
    with pytest.warns(ConvergenceWarning, match="Raise max_iter"):
        assert not SLOPE(alpha=0.05, max_iter=2).fit(data.X, data.y).converged_
    with pytest.warns(ConvergenceWarning, match="Raise max_iter"):
        SLOPE(max_iter=2, n_alphas=3).path(data.X, data.y)


def test_one_given_alpha_keeps_its_objective_on_residuals_of_covariates():
    rng = np.random.default_rng(0)
    basis = np.linalg.qr(np.c_[np.ones(50), rng.normal(size=(50, 25))])[0]
    X = (np.eye(50) - basis @ basis.T) @ rng.normal(size=(50, 300))
    y = 2 * X[:, 0] + X[:, 1:] @ rng.normal(0, 0.05, 299)
    coef = SLOPE(alpha=0.2, weights=np.ones(300), tol=1e-10, **RAW).fit(X, y).coef_
    assert np.abs(X.T @ (y - X @ coef)).max() / 50 == pytest.approx(0.2, rel=1e-4)
