"""The three GSVB estimators as a user meets them."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.estimator_checks import parametrize_with_checks

from bayesvs import GSVB, CorrelatedColumnsWarning, GSVBClassifier, GSVBPoisson
from bayesvs.datasets import make_group_regression
from bayesvs.models.gsvb import blocks as group_blocks
from bayesvs.models.gsvb.kernels import fast_exp
from bayesvs.models.gsvb.mean_field import GroupMeanField

ESTIMATORS = {"gaussian": GSVB, "binomial": GSVBClassifier, "poisson": GSVBPoisson}
each_family = pytest.mark.parametrize("family", ESTIMATORS)
lenient = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.ConvergenceWarning",
    "ignore::bayesvs.CorrelatedColumnsWarning",
    "ignore:No features were selected",
)


def problem(family, n=300, p=40, seed=0):
    return make_group_regression(n, p, 4, 2, family=family, random_state=seed)


def respond(family, eta, rng):
    if family == "binomial":
        return 1 * (rng.logistic(eta) > 0)
    return rng.normal(eta) if family == "gaussian" else rng.poisson(np.exp(eta))


def assert_finite(fit, X):
    assert np.isfinite(fit.elbo_trace_).all()
    assert np.isfinite(fit.summary().select_dtypes("number")).all(axis=None)
    assert np.isfinite(fit.sample_posterior(5, 0)).all()


@lenient
@parametrize_with_checks([estimator(max_iter=20, tol=1e-2) for estimator in ESTIMATORS.values()])
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


@each_family
@pytest.mark.parametrize("covariance", ["block", "diagonal"])
def test_the_defaults_find_the_groups(family, covariance):
    data = problem(family)
    fit = ESTIMATORS[family](groups=data.groups, covariance=covariance).fit(data.X, data.y)
    assert_array_equal(fit.get_support(), data.coef != 0)
    assert_array_equal(fit.select(fdr=0.01), data.coef != 0)
    assert np.linalg.norm(fit.coef_ - data.coef) < 0.4 * np.linalg.norm(data.coef)
    assert np.diff(fit.elbo_trace_).min() > -1e-8


@each_family
def test_shuffled_text_labels_and_new_units_change_nothing(family):
    data, rng = problem(family), np.random.default_rng(1)
    plain = ESTIMATORS[family](groups=data.groups, tol=1e-8).fit(data.X, data.y)
    order, scale = rng.permutation(40), 10.0 ** rng.uniform(-4, 4, 40)
    labels, y_scale = [f"gene {k}" for k in data.groups[order]], 1e5 if family == "gaussian" else 1
    X = (data.X[:, order] + rng.normal(size=40)) * scale
    untouched = X.copy()
    fit = ESTIMATORS[family](groups=labels, tol=1e-8).fit(X, data.y * y_scale)
    assert_array_equal(X, untouched)
    assert list(fit.group_labels_) == list(dict.fromkeys(labels))
    assert_allclose(fit.inclusion_probabilities_, plain.inclusion_probabilities_[order], atol=1e-6)
    assert_allclose(fit.coef_ * scale / y_scale, plain.coef_[order], atol=1e-6)
    assert_allclose(fit.slab_stds_ * scale / y_scale, plain.slab_stds_[order], atol=1e-6)
    assert_allclose(fit.predict(X) / y_scale, plain.predict(data.X), atol=1e-5)


def test_the_classifier_takes_any_two_labels():
    data = problem("binomial")
    coded = GSVBClassifier(groups=data.groups).fit(data.X, data.y)
    named = GSVBClassifier(groups=data.groups).fit(data.X, np.where(data.y, "ill", "well"))
    assert list(named.classes_) == ["ill", "well"]
    assert_allclose(named.predict_proba(data.X), coded.predict_proba(data.X)[:, ::-1], atol=1e-4)
    assert_array_equal(named.predict(data.X) == "ill", coded.predict(data.X) == 1)


def test_an_exposure_multiplies_the_mean():
    data, rng = problem("poisson"), np.random.default_rng(2)
    exposure = rng.uniform(1, 100, 300)
    y = rng.poisson(0.1 * exposure * np.exp(data.X @ data.coef))
    fit = GSVBPoisson(groups=data.groups).fit(data.X, y, exposure=exposure)
    assert fit.intercept_ == pytest.approx(np.log(0.1), abs=0.1)
    assert_allclose(fit.coef_, data.coef, atol=0.1)
    lower, upper = fit.predict_interval(data.X, 0.9, exposure=exposure).T
    assert 0.88 < np.mean((lower <= y) & (y <= upper)) < 0.98
    in_days = GSVBPoisson(groups=data.groups).fit(data.X, y, exposure=365 * exposure)
    assert_allclose(in_days.coef_, fit.coef_, atol=1e-5)
    assert in_days.intercept_ == pytest.approx(fit.intercept_ - np.log(365), abs=1e-5)


@pytest.mark.parametrize(
    ("estimator", "y", "message"),
    [
        (GSVB(groups=[0, 1]), [0, 1, 2, 3], "2 labels, but X has 3 columns"),
        (GSVB(covariance="full"), [0, 1, 2, 3], "covariance must be one of"),
        (GSVB(start="ridge"), [0, 1, 2, 3], "start must be one of"),
        (GSVB(start_std=[1, 0, 1]), [0, 1, 2, 3], "start_std must be positive"),
        (GSVB(groups="aab", inclusion_prior=0.5), [0, 1, 2, 3], "one label per column"),
        (GSVB(groups=[0, 0, 1], inclusion_prior=[0.1] * 3), [0, 1, 2, 3], "must hold 2 numbers"),
        (GSVBClassifier(), ["a", "b", "c", "a"], "3 classes: 'a', 'b', 'c'"),
        (GSVBPoisson(), [1, 0, -2, 3], "negative count, -2, in row 2"),
        (GSVBPoisson(), [0, 0, 0, 0], "Every count in y is zero"),
    ],
)
def test_bad_input_is_named(estimator, y, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(np.eye(4, 3), y)


@each_family
def test_too_few_sweeps_warn(family):
    data = problem(family)
    with pytest.warns(ConvergenceWarning, match="Raise max_iter"):
        fit = ESTIMATORS[family](groups=data.groups, max_iter=1).fit(data.X, data.y)
    assert not fit.converged_


@pytest.mark.parametrize("make", [GSVBClassifier, GSVBClassifier.as_published])
def test_separated_classes_give_a_finite_fit(make):
    data = problem("binomial", n=100)
    y = data.X @ data.coef > 0
    fit = make(groups=data.groups).fit(data.X, y)
    assert_finite(fit, data.X)
    assert fit.score(data.X, y) > 0.95


@pytest.mark.parametrize("make", [GSVBPoisson, GSVBPoisson.as_published])
def test_counts_in_the_millions_are_fitted_precisely(make):
    data = problem("poisson")
    X, coef = np.column_stack([data.X, np.ones(300)]), np.append(data.coef, 15)
    y = np.random.default_rng(3).poisson(np.exp(X @ coef))
    fit = make(groups=np.append(data.groups, -1)).fit(X, y)
    assert_finite(fit, X)
    assert_allclose(fit.coef_[:-1], data.coef, atol=1e-3)


@lenient
@each_family
@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    n=st.integers(4, 25),
    width=st.integers(1, 30),
    log_scale=st.integers(-6, 6),
    covariance=st.sampled_from(["block", "diagonal"]),
    as_published=st.booleans(),
)
def test_wide_and_rank_deficient_groups_give_finite_fits(
    family, n, width, log_scale, covariance, as_published
):
    rng = np.random.default_rng([n, width])
    wide, twin = rng.normal(size=(n, width)), rng.normal(size=(n, 1))
    X = np.hstack([wide, twin, twin, np.zeros((n, 2)), np.ones((n, 1))]) * 10.0**log_scale
    y = np.append(respond(family, wide[2:, 0] + twin[2:, 0], rng), [0, 1])
    make = ESTIMATORS[family].as_published if as_published else ESTIMATORS[family]
    fit = make(groups=[0] * width + [1, 1, 1, 2, 3], covariance=covariance, max_iter=30).fit(X, y)
    assert_finite(fit, X)
    assert np.diff(fit.elbo_trace_, append=np.inf).min() > -1e-4 * np.abs(fit.elbo_trace_).max()
    assert not fit.sample_posterior(20, 0)[:, -3:-1].any()
    assert fit.inclusion_probabilities_[-2] == 0


@each_family
def test_sparse_input_gives_the_dense_fit(family, monkeypatch):
    monkeypatch.setattr(group_blocks, "_ENTRIES", 3000)  # several blocks
    rng = np.random.default_rng(4)
    X, groups = rng.binomial(2, 0.1, (300, 30)), rng.integers(8, size=30)
    y = respond(family, X @ (0.8 * (groups == groups[1])) - 0.5 * X[:, 0], rng)
    dense, stored = (
        ESTIMATORS[family](groups=groups, always_include=0, tol=1e-8).fit(form, y)
        for form in (X, sparse.csr_array(X))
    )
    assert dense.get_support()[1]
    pd.testing.assert_frame_equal(stored.summary(), dense.summary(), atol=1e-6)
    assert_allclose(stored.predict(sparse.csr_array(X)), dense.predict(X), atol=1e-6)


@each_family
def test_covariates_are_adjusted_for_and_never_dropped(family):
    rng = np.random.default_rng(5)
    X = pd.DataFrame(rng.normal(size=(3000, 5)), columns=["age", "sex", "proxy", "gene", "noise"])
    X["proxy"] = 0.7 * (X.age + X.proxy)
    y = respond(family, (0.7 * X.age + 0.6 * X.gene).to_numpy(), rng)
    fit = ESTIMATORS[family](always_include=["age", "sex"]).fit(X, y)
    assert list(fit.get_feature_names_out()) == ["age", "sex", "gene"]
    assert_array_equal(fit.inclusion_probabilities_[:2], 1)
    assert_allclose(fit.coef_, [0.7, 0, 0, 0.6, 0], atol=0.15)
    sets = fit.marginal_credible_sets(0.999)
    assert list(sets.includes_zero) == [False, True, True, False, True]
    assert sets.lower["age"] < 0.7 < sets.upper["age"]


@each_family
def test_a_correlated_rival_is_named(family):
    rng = np.random.default_rng(6)
    X = rng.normal(size=(200, 40))
    X[:, 4:8] = X[:, :4] + 0.02 * X[:, 4:8]
    y = respond(family, X[:, :4] @ np.full(4, 0.6), rng)
    groups = np.repeat(["left", "right", *"abcdefgh"], 4)
    with pytest.warns(CorrelatedColumnsWarning, match="'(left|right)' by '(left|right)'"):
        ESTIMATORS[family](groups=groups).fit(X, y)
    with warnings.catch_warnings(action="error"):
        ESTIMATORS[family](groups=groups[4:]).fit(X[:, 4:], y)


@each_family
def test_a_group_too_large_for_memory_is_refused(family):
    X = sparse.eye_array(4, 400_000, format="csc")
    with pytest.raises(MemoryError, match=r"400,000 columns needs about [\d,.]+ GB"):
        ESTIMATORS[family](groups=np.zeros(400_000)).fit(X, [0, 1, 0, 1])


@each_family
def test_threads_change_nothing(family):
    data = problem(family)
    one, two = (
        ESTIMATORS[family](groups=data.groups, n_jobs=n_jobs).fit(data.X, data.y)
        for n_jobs in (None, 2)
    )
    assert_array_equal(one.summary(), two.summary())
    assert_array_equal(one.elbo_trace_, two.elbo_trace_)


def test_the_short_cuts_end_where_plain_sweeps_do(monkeypatch):
    data = make_group_regression(150, 200, 5, 8, design=3, random_state=0)
    estimator = GSVB.as_published(groups=data.groups, tol=1e-8)
    quick = estimator.fit(data.X, data.y).coef_, estimator.n_iter_
    monkeypatch.setattr(GroupMeanField, "_settle_included", lambda self: None)
    assert_allclose(estimator.fit(data.X, data.y).coef_, quick[0], atol=1e-7)
    assert quick[1] < estimator.n_iter_


def test_the_vectorised_exponential_is_exact_to_thirteen_digits():
    x = np.append(np.linspace(-700, 700, 2001), [-np.inf, -800, 0, np.inf])
    assert_allclose([fast_exp(value) for value in x], np.exp(x), rtol=1e-12)
