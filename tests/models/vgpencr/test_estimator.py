import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from cases import reference_case
from hypothesis import given
from hypothesis import strategies as st
from sklearn.exceptions import ConvergenceWarning
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from bayesvs import VGPenCR
from bayesvs.baselines import VPenCR
from bayesvs.datasets import Factors, NaturalSplines, make_additive
from bayesvs.models.vgpencr.horseshoe import GroupedHorseshoe
from bayesvs.plots import plot_cross_validation, plot_path


@parametrize_with_checks([VGPenCR(cv=2, n_alphas=5), VPenCR(n_alphas=1)])
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


@pytest.fixture(params=["pencr_tall", "pencr_wide"])
def case(request):
    case = reference_case("vgpencr", request.param)
    case.groups = np.repeat(np.arange(len(case.group_sizes)), case.group_sizes)
    return case


def test_the_fixed_point_matches_the_reference(case):
    q = GroupedHorseshoe(case.X, case.y, np.cumsum([0, *case.group_sizes]), case.tau)
    for _ in range(1000):
        q.cycle()
    np.testing.assert_allclose(q.mean, case.mu, atol=1e-6)
    np.testing.assert_allclose(q.variances(), case.Sigma.diagonal(), atol=1e-6)
    np.testing.assert_allclose(q.local_precision, case.m_b, rtol=1e-5)
    np.testing.assert_allclose(q.expected_norms(), case.u_hat, rtol=1e-5)
    assert q.noise_precision == pytest.approx(case.m, rel=1e-5)
    assert q.elbo_trace[-1] == pytest.approx(case.elbo, abs=1e-6)


def test_the_path_matches_gglasso(case):
    given = {"groups": case.groups, "alpha": case.lam, "global_variance": case.tau}
    fit = VGPenCR.as_published(**given, tol=1e-15, max_iter=5000, cv=2).fit(case.X, case.y)
    np.testing.assert_allclose(fit.coef_path_, case.beta, atol=1e-6)


def test_the_ungrouped_estimate_is_optimal_for_its_own_objective(case):
    given = {"groups": case.groups, "alpha": 0.3, "global_variance": case.tau}
    coef = VPenCR.as_published(**given, tol=1e-15, max_iter=5000).fit(case.X, case.y).coef_
    pull = 2 * np.linalg.solve(case.Sigma, case.mu - coef) * case.mu**2 / 0.3
    assert 0 < np.count_nonzero(coef) < len(coef)
    np.testing.assert_allclose(pull[coef != 0], np.sign(coef[coef != 0]), atol=1e-3)
    assert np.abs(pull).max() < 1.001


@given(
    st.integers(5, 150), st.lists(st.integers(1, 30), min_size=1, max_size=12), st.integers(0, 99)
)
def test_the_elbo_rises_and_both_forms_solve_the_ridge_problem(n, sizes, seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, sum(sizes)))
    y = 2 * X[:, 0] + rng.normal(size=n)
    q = GroupedHorseshoe(X, y, np.cumsum([0, *sizes]))
    for _ in range(8):
        q.cycle()
    assert np.diff(q.elbo_trace).min() > -1e-8
    inverse = np.linalg.inv(X.T @ X + np.diag(q.ridge.repeat(sizes)))
    np.testing.assert_allclose(q.mean, inverse @ X.T @ y, atol=1e-8)
    np.testing.assert_allclose(q.variances() * q.noise_precision, inverse.diagonal(), rtol=1e-6)


@pytest.mark.parametrize("n_variables", [50, 90], ids=["tall", "wide"])
def test_single_precision_follows_double_and_gives_way_to_it(n_variables):
    data = make_additive(200, n_variables, random_state=0)
    X, y, offsets = data.X - data.X.mean(axis=0), data.y - data.y.mean(), np.arange(n_variables + 1)
    exact, rounded = (GroupedHorseshoe(X, y, 4 * offsets, may_round=way) for way in (False, True))
    for _ in range(10):
        exact.cycle(), rounded.cycle()
    assert 0 < np.abs(np.subtract(exact.elbo_trace, rounded.elbo_trace)).max() < 2e-3
    np.testing.assert_allclose(rounded.mean, exact.mean, atol=1e-3)
    np.testing.assert_allclose(rounded.expected_norms(), exact.expected_norms(), rtol=1e-3)

    exact, rounded = (GroupedHorseshoe(X, y, 4 * offsets, 1e6, False, w) for w in (False, True))
    exact.cycle(), rounded.cycle()
    np.testing.assert_array_equal(rounded.mean, exact.mean)


def test_acceleration_reaches_the_same_fixed_point_in_fewer_cycles(case):
    given = {"groups": case.groups, "alpha": 1, "global_variance": case.tau, "tol": 1e-14}
    plain, fast = (
        VGPenCR.as_published(**given, accelerate=way).fit(case.X, case.y) for way in (False, True)
    )
    np.testing.assert_allclose(fast.posterior_mean_, case.mu, atol=1e-5)
    assert np.diff(fast.elbo_trace_).min() > -1e-9
    assert fast.n_iter_ < plain.n_iter_ / 2


def test_cross_validation_refits_everything_in_each_fold(case):
    folds, errors = np.arange(len(case.y)) % 2, []
    fit = VGPenCR.as_published(groups=case.groups, cv=folds).fit(case.X, case.y)
    for test in folds == 0, folds == 1:
        part = VGPenCR.as_published(groups=case.groups, alpha=fit.alphas_[20] / 2)
        part.fit(case.X[~test], case.y[~test])
        errors.append(np.mean((part.predict(case.X[test]) - case.y[test]) ** 2))
    assert fit.cv_errors_[20] == pytest.approx(np.mean(errors), rel=5e-3)
    assert fit.alpha_ == fit.alphas_[fit.cv_errors_.argmin()]
    assert not fit.coef_path_[0].any()
    assert (
        fit.set_params(rule="1se").fit(case.X, case.y).alpha_ > fit.alphas_[fit.cv_errors_.argmin()]
    )


def test_units_origin_and_column_order_do_not_matter():
    data, rng = make_additive(150, 10, random_state=0), np.random.default_rng(0)
    fit = VGPenCR(groups=data.groups, random_state=0).fit(data.X, data.y)
    assert set(data.groups[fit.get_support()]) >= set(data.extras["active"])
    assert fit.get_support().sum() <= 24
    order, units = rng.permutation(40), 10 ** rng.uniform(-4, 4, 40)
    moved = VGPenCR(groups=data.groups[order], random_state=0)
    moved.fit(((data.X + 3) * units)[:, order], 1e-5 * data.y + 7)
    np.testing.assert_allclose(moved.coef_, 1e-5 * (fit.coef_ / units)[order], rtol=1e-4)


def test_pipelines_take_empty_cells_and_points_beyond_the_range():
    rng = np.random.default_rng(0)
    z = pd.DataFrame(rng.random((120, 3)), columns=list("abc"))
    splines = VGPenCR(groups=NaturalSplines().fit(z).groups_, random_state=0)
    pipeline = make_pipeline(NaturalSplines(), splines).fit(z, rng.normal(4 * z.a, 0.1))
    assert pipeline.predict(z[:1].assign(a=1.2))[0] == pytest.approx(4.8, abs=0.3)

    cells = (3 * z).astype(int).query("a + b < 4")
    factors = Factors(order=2).set_output(transform="pandas")
    for standardize in True, False:
        fit = VGPenCR(groups=factors.fit(cells).groups_, standardize=standardize, random_state=0)
        make_pipeline(factors, fit).fit(cells, rng.normal(3.0 * cells.a * cells.b, 0.1))
        table = fit.summary()
        assert table.coef["a=2:b=2"] == 0
        assert table.coef["a=1:b=1"] == pytest.approx(3, abs=0.3)


@pytest.mark.parametrize("make", [VGPenCR, VGPenCR.as_published, VPenCR])
@pytest.mark.parametrize("p", [4, 60])
def test_degenerate_data_give_finite_fits(make, p):
    X = np.random.default_rng(0).normal(size=(20, p))
    X[:, 1] = X[:, 0]
    for columns, y in (X, np.ones(20)), (0 * X, X[:, 0]), (X, 1e9 * X[:, 0]):
        fit = make(groups=np.arange(p) // 2, cv=2, n_alphas=5, random_state=0).fit(columns, y)
        assert np.isfinite(fit.predict(columns)).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cv": 5}, "cv=5 folds need at least 5 rows, but X has 4"),
        ({"alpha": 0}, "alpha must be positive"),
        ({"rule": "best"}, "rule must be one of"),
        ({"cv": 2, "global_variance": -1}, "global_variance must be"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        VGPenCR(**arguments).fit(np.eye(4), np.arange(4))


def test_too_few_cycles_warn(case):
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        assert VGPenCR(max_iter=2, alpha=1).fit(case.X, case.y).n_iter_ == 2


def test_the_path_and_the_curve_are_drawn(case):
    labels = [f"_${g}" for g in case.groups]
    fit = VGPenCR(groups=labels, n_alphas=8, cv=2, random_state=0).fit(case.X, case.y)
    ax = plot_path(fit)
    ax.figure.canvas.draw()
    assert len(ax.lines) == len(case.group_sizes) + 1
    np.testing.assert_array_equal(plot_cross_validation(fit).lines[0].get_ydata(), fit.cv_errors_)
    plt.close("all")
    with pytest.raises(ValueError, match="did not cross-validate"):
        plot_cross_validation(fit.set_params(alpha=1).fit(case.X, case.y))


def test_threads_do_not_change_the_fit():
    data = make_additive(60, 25, random_state=0)
    one, two = (
        VGPenCR(groups=data.groups, random_state=0, n_jobs=jobs).fit(data.X, data.y)
        for jobs in (None, 2)
    )
    np.testing.assert_array_equal(one.cv_errors_, two.cv_errors_)
    np.testing.assert_array_equal(one.coef_, two.coef_)
    with pytest.raises(ValueError, match="n_jobs"):
        VGPenCR(alpha=1, n_jobs=0).fit(data.X, data.y)
