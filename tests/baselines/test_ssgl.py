import numpy as np
import pytest
from cases import reference_case
from scipy import optimize, stats
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import log_loss
from sklearn.utils.estimator_checks import parametrize_with_checks

from bayesvs.baselines import SSGL, GroupLassoClassifier, SSGLClassifier, SSGLPoisson


@parametrize_with_checks(
    [
        SSGL(spike_rate=2.0),
        SSGLClassifier(spike_rate=2.0),
        SSGLPoisson(spike_rate=2.0),
        GroupLassoClassifier(alpha=0.02),
    ]
)
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("name", "method", "tolerance"),
    [
        ("gaussian_1", SSGL, 1e-3),
        ("gaussian_2", SSGL, 1e-3),
        ("binomial_1", SSGLClassifier, 1e-3),
        ("binomial_2", SSGLClassifier, 1e-3),
        ("poisson_1", SSGLPoisson, 1e-2),
    ],
)
def test_modes_match_the_r_packages(name, method, tolerance):
    case = reference_case("gsvb", f"ssgl_{name}")
    grid, coefs = np.atleast_1d(case.lambda0), case.beta.reshape(len(case.beta), -1).T
    for k, coef in enumerate(coefs):
        fit = method(groups=case.groups, spike_rate=grid[: k + 1], cv=None).fit(case.X, case.y)
        np.testing.assert_allclose(fit.coef_, coef, atol=tolerance)
        np.testing.assert_array_equal(fit.get_support(), coef != 0)
        assert fit.intercept_ == pytest.approx(np.atleast_1d(case.intercept)[k], abs=tolerance)


def test_the_mode_is_stationary_where_spike_and_slab_compete():
    X = np.linalg.qr(np.c_[np.ones(25), np.random.default_rng(0).normal(size=(25, 3))])[0][:, 1:]
    X, y = 5 * X, 5 * X @ [2.0, 0.7, 0.5]

    def loss(point):
        coef, theta = point[:3], expit(point[3])
        slab, spike = (stats.laplace.pdf(coef, scale=1 / rate) for rate in (1, 4))
        log_prior = np.log(theta * slab + (1 - theta) * spike).sum() + stats.beta.logpdf(
            theta, 1, 3
        )
        return np.sum((y - X @ coef) ** 2) / 2 - log_prior

    fit = SSGL(spike_rate=4.0, tol=1e-9).fit(X, y)
    np.testing.assert_allclose(fit.coef_, optimize.minimize(loss, np.ones(4)).x[:3], atol=1e-5)


def test_cross_validation_scores_fits_to_the_other_folds():
    case = reference_case("gsvb", "ssgl_binomial_2")
    X, y, folds, grid = case.X, case.y, np.arange(250) % 2, [30.0, 7.0, 2.0]
    fit = SSGLClassifier(groups=case.groups, spike_rate=grid, cv=folds).fit(X, y)
    losses = []
    for test in folds == 0, folds == 1:
        part = SSGLClassifier(groups=case.groups, spike_rate=grid, cv=None).fit(X[~test], y[~test])
        losses.append(log_loss(y[test], part.predict_proba(X[test])))
    assert fit.cv_errors_[-1] == pytest.approx(sum(losses), rel=1e-4)
    assert fit.spike_rate_ == grid[fit.cv_errors_.argmin()]


def test_the_default_grid_finds_the_true_groups_in_any_column_order():
    case = reference_case("gsvb", "ssgl_gaussian_2")
    order = np.random.default_rng(0).permutation(90)
    labels = [f"g{k}" for k in case.groups[order]]
    fit = SSGL(groups=labels, cv=3, random_state=0).fit(case.X[:, order], case.y)
    assert len(fit.spike_rates_) == 25
    assert np.abs(fit.coef_ - case.beta_true[order]).max() < 0.5


def test_a_common_exposure_moves_only_the_intercept():
    case = reference_case("gsvb", "ssgl_poisson_1")
    plain, exposed = (
        SSGLPoisson(groups=case.groups, spike_rate=25).fit(case.X, case.y, e) for e in (None, 10)
    )
    np.testing.assert_allclose(exposed.coef_, plain.coef_, atol=1e-6)
    np.testing.assert_allclose(exposed.predict(case.X, exposure=10), plain.predict(case.X), 1e-5)


def test_the_logistic_group_lasso_is_optimal_even_with_a_repeated_column():
    case = reference_case("gsvb", "ssgl_binomial_1")
    X, labels = case.X.copy(), np.where(case.y, "yes", "no")
    X[:, 1] = X[:, 0]
    fit = GroupLassoClassifier(groups=case.groups, tol=1e-8, cv=3, random_state=0).fit(X, labels)
    residual = case.y - expit(fit.decision_function(X))
    assert 0 < fit.get_support().sum() < 80
    for block, coef in zip(np.split(X - X.mean(0), 20, 1), np.split(fit.coef_, 20), strict=True):
        score = np.linalg.norm(block @ np.linalg.lstsq(block, residual)[0]) / np.sqrt(4 * 200)
        assert score == pytest.approx(fit.alpha_, rel=1e-4) if coef.any() else score < fit.alpha_


@pytest.mark.parametrize(
    ("estimator", "y", "message"),
    [
        (SSGLClassifier(), list("abcabc"), "3 classes: 'a', 'b', 'c'"),
        (SSGLPoisson(), [1, 2, -3, 0, 1, 2], "negative count, -3, in row 2"),
        (SSGL(), range(6), "cv=10 folds need at least 10 rows, but X has 6"),
        (SSGL(spike_rate=0.5), range(6), "at least slab_rate"),
        (SSGL(groups=[0]), range(6), "1 labels, but X has 2"),
        (GroupLassoClassifier(alpha=-1), [0, 1] * 3, "alpha must be positive"),
    ],
)
def test_bad_input_is_named(estimator, y, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(np.random.default_rng(0).normal(size=(6, 2)), list(y))


def test_too_few_iterations_warn():
    case = reference_case("gsvb", "ssgl_gaussian_1")
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        SSGL(groups=case.groups, spike_rate=25, max_iter=1).fit(case.X, case.y)
