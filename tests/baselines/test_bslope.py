import numpy as np
import pytest
from cases import reference_case
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import Lasso
from sklearn.metrics import cohen_kappa_score

from bayesvs import SLOPE, TSO, GroupSLOPE, SparseGroupSLOPE
from bayesvs.baselines import (
    ETLasso,
    FDRStabilitySelection,
    KappaSelection,
    Knockoffs,
    ScaledSLOPE,
    StabilitySelection,
    TwoStepSLOPE,
)
from bayesvs.baselines.bslope import knockoffs, scaled_slope
from bayesvs.baselines.bslope.knockoffs import knockoff_filter, second_order_knockoffs
from bayesvs.baselines.bslope.lasso_rules import cohen_kappa
from bayesvs.datasets import make_sparse_groups, make_sparse_regression
from bayesvs.models.bslope.slope import sequences
from bayesvs.models.bslope.slope.sequences import bh_sequence
from bayesvs.models.bslope.slope.sorted_l1 import prox
from bayesvs.models.bslope.tso import _gram_schmidt
from bayesvs.studies.metrics.bslope import slope_metrics

DATA = make_sparse_groups(150, 60, group_size=4, variable_share=0.7, signal=15, random_state=1)


@pytest.mark.parametrize("make", [TSO, TSO.as_published])
@pytest.mark.parametrize("sequence", ["bh", "gaussian"])
@pytest.mark.parametrize("penalty", ["slope", "group", "sparse_group"])
def test_tso_selects_among_the_screened_and_predicts(make, penalty, sequence):
    fit = make(penalty=penalty, sequence=sequence, groups=DATA.groups, random_state=0)
    scores = slope_metrics(fit.fit(DATA.X, DATA.y), DATA)
    assert (fit.get_support() <= fit.screened_).all()
    assert scores["group_power"] == scores["power"] == 1
    assert scores["oos_error"] < 3


def test_tso_on_orthogonal_columns_is_the_prox():
    X = np.linalg.qr(np.random.default_rng(0).normal(size=(80, 20)))[0]
    y = X[:, :5] @ [20, -15, 12, 9, 9.1] + np.random.default_rng(1).normal(size=80)
    fit = TSO.as_published(sequence="bh", fit_intercept=False, tol=1e-12, random_state=0).fit(X, y)
    expected = prox(X[:, fit.screened_].T @ y, bh_sequence(fit.screened_.sum()))
    assert_allclose(fit.coef_[fit.screened_], expected, atol=1e-8)


def test_gram_schmidt_follows_its_order_and_drops_what_is_spanned():
    X = DATA.X[:, [0, 1, 0, 2]]
    kept, Q = _gram_schmidt(X, np.array([2, 3, 0, 1]))
    assert_array_equal(kept, [1, 2, 3])
    assert_allclose(Q.T @ Q, 150 * np.eye(3), atol=1e-9)
    assert np.corrcoef(Q[:, 1], X[:, 2])[0, 1] == pytest.approx(1)


def test_scaled_regression_matches_the_authors():
    case = reference_case("bslope", "tall")
    fit = ScaledSLOPE(penalty="sparse_group", groups=case.groups).fit(case.X, case.y)
    assert fit.noise_std_ == pytest.approx(case.scaled_sigma_path[-1], abs=1e-6)
    assert_allclose([fit.intercept_, *fit.coef_], case.scaled_coef, atol=1e-3)


@pytest.mark.parametrize("penalty", ["slope", "group", "sparse_group", "adaptive"])
def test_scaled_regression_estimates_the_noise_even_if_there_is_none(penalty):
    fit = ScaledSLOPE(penalty=penalty, groups=DATA.groups)
    drawn = np.std(DATA.y - DATA.X @ DATA.coef)  # a refit to false selections falls short of it
    assert fit.fit(DATA.X, DATA.y).noise_std_ == pytest.approx(drawn, rel=0.15)
    assert fit.fit(DATA.X, DATA.X @ DATA.coef).noise_std_ < 1e-3


def test_adaptive_scaled_regression_ends_at_the_fit_for_its_own_noise():
    fit = ScaledSLOPE(penalty="adaptive", groups=DATA.groups).fit(DATA.X, DATA.y)
    sizes, std = np.bincount(DATA.groups), fit.noise_std_
    w = sequences.folded_group_sequence(sizes, kind="max", level=std)
    v = sequences.sparse_group_sequence(sizes, w, kind="max", level=std)
    plain = SparseGroupSLOPE(groups=DATA.groups, alpha=std / 150**0.5, weights=v, group_weights=w)
    assert_allclose(fit.coef_, plain.fit(DATA.X, DATA.y).coef_, atol=1e-4)


def test_a_support_that_cycles_or_saturates_ends_with_a_warning(monkeypatch):
    crowded = make_sparse_regression(20, 200, 200, correlation=0.8, random_state=0)
    with pytest.warns(ConvergenceWarning, match="no residual"):
        assert np.isfinite(ScaledSLOPE().fit(crowded.X, crowded.y).coef_).all()
    levels = iter([1.0, 100.0] * 50)
    monkeypatch.setattr(scaled_slope, "refitted_noise_std", lambda *_: next(levels))
    with pytest.warns(ConvergenceWarning, match="cycles"):
        assert ScaledSLOPE().fit(DATA.X, DATA.y).n_iter_ <= 3


def test_the_second_step_is_the_prox_of_the_first():
    fit = TwoStepSLOPE(estimator=SLOPE(alpha=0.1)).fit(DATA.X, DATA.y)
    assert_allclose(fit.coef_, prox(fit.estimator_.coef_, bh_sequence(60)))
    assert np.mean(fit.predict(DATA.X)) == pytest.approx(DATA.y.mean())
    fit.set_params(estimator=GroupSLOPE(groups=DATA.groups, alpha=0.01)).fit(DATA.X, DATA.y)
    assert (
        slope_metrics(fit, DATA)["group_f1"] == 1 > slope_metrics(fit.estimator_, DATA)["group_f1"]
    )


def test_knockoffs_have_the_second_moments_of_the_originals():
    X = make_sparse_groups(20_000, 6, group_size=3, within_correlation=0.7, random_state=0).X
    correlations = np.corrcoef(np.hstack([X, second_order_knockoffs(5 * X + 1, 0)]).T)
    R = correlations[:6, :6]
    assert_allclose(correlations[6:, 6:], R, atol=0.02)
    s = 2 * np.linalg.eigvalsh(R)[0]
    assert_allclose(correlations[:6, 6:], R - s * np.eye(6), atol=0.02)


def test_wide_knockoffs_agree_with_the_formulas_in_full():
    X = make_sparse_groups(12, 30, group_size=10, within_correlation=0.7, random_state=0).X
    Z, off = (X - X.mean(axis=0)) / X.std(axis=0), ~np.eye(30, dtype=bool)
    sample = Z.T @ Z / 12
    variances = (Z[:, :, None] * Z[:, None, :]).var(axis=0, ddof=1) / 12
    tau = variances[off].sum() / np.sum(sample[off] ** 2)
    R, s = (1 - tau) * sample + tau * np.eye(30), knockoffs._SLACK * min(1, 2 * tau)
    values, vectors = np.linalg.eigh(2 * s * np.eye(30) - s**2 * np.linalg.inv(R))
    noise = np.random.default_rng(0).spawn(1)[0].standard_normal((12, 30))
    noise = noise @ (vectors * values**0.5) @ vectors.T
    expected = Z - s * Z @ np.linalg.inv(R) + noise
    assert_allclose(second_order_knockoffs(Z, 0), expected, atol=1e-8)


@given(st.lists(st.integers(-5, 8), max_size=25), st.sampled_from([0.1, 0.25, 0.5]))
def test_the_knockoff_threshold_is_the_least_that_passes(statistics, fdr):
    W = np.array(statistics, dtype=float)
    passing = [t for t in abs(W[W != 0]) if np.sum(-t >= W) <= fdr * np.sum(t <= W)]
    assert_array_equal(knockoff_filter(W, fdr), min(passing, default=np.inf) <= W)


@pytest.mark.parametrize(
    ("estimator", "sizes"), [(None, None), (GroupSLOPE, 30), (SparseGroupSLOPE, 15)]
)
def test_knockoffs_find_strong_signals_at_each_level(estimator, sizes):
    inner = estimator and estimator(groups=DATA.groups, alpha=0.3)
    fit = Knockoffs(estimator=inner, random_state=0).fit(DATA.X, DATA.y)
    scores = slope_metrics(fit, DATA)
    assert scores["power"] == scores["group_power"] == 1
    if estimator:
        assert len(fit.estimator_.group_labels_) == sizes
        assert scores["group_fdr"] == 0


@pytest.mark.parametrize(
    "rule",
    [
        StabilitySelection(n_subsamples=20, error_rate=0.5),
        StabilitySelection(n_subsamples=20, error_rate=0.5, complementary=True),
        FDRStabilitySelection(n_subsamples=10, n_permutations=3),
        KappaSelection(n_splits=5),
        ETLasso(),
    ],
)
def test_lasso_rules_find_three_clear_signals(rule):
    data = make_sparse_regression(100, 120, 3, signal=3, random_state=0)
    fit = rule.set_params(random_state=0).fit(data.X, data.y)
    assert fit.get_support()[:3].all()
    assert fit.get_support().sum() <= 4


def test_stability_selection_stops_at_the_size_that_bounds_its_error():
    """With π = 3/4 and p = 50, Meinshausen and Bühlmann's bound q²/((2π − 1)p) is 1 at q = 5."""
    effects = 0.65 ** np.arange(10)
    data = make_sparse_regression(2000, 50, 10, signal=effects, noise_scale=0, random_state=0)
    fit = StabilitySelection(error_rate=1, n_subsamples=4, random_state=0).fit(data.X, data.y)
    assert_array_equal(fit.frequencies_, np.arange(50) < 5)


def test_kappa_selection_is_the_lasso_at_the_last_stable_penalty():
    data = make_sparse_regression(100, 30, 3, signal=3, random_state=0)
    X = (data.X - data.X.mean(axis=0)) / data.X.std(axis=0)
    fit = KappaSelection(n_splits=5, slack=0.2, random_state=0).fit(X, data.y)
    penalties = np.abs(X.T @ data.y).max() / 100 * np.geomspace(1, 0.01, 50)
    alpha = penalties[fit.kappas_ >= 0.8 * fit.kappas_.max()].min()
    assert_allclose(fit.coef_, Lasso(alpha, tol=1e-10).fit(X, data.y).coef_, atol=1e-6)


def test_kappa_is_cohens():
    first, second = np.random.default_rng(0).random((2, 3, 40)) < 0.3
    assert_allclose(cohen_kappa(first, second), list(map(cohen_kappa_score, first, second)))
    assert cohen_kappa(first[:1] & False, second[:1] & False) == -1
