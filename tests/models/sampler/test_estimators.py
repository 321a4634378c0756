"""The sampler on the tables that users bring."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.utils.estimator_checks import parametrize_with_checks

from bayesvs import SpikeSlabClassifier, SpikeSlabCounts, SpikeSlabMCMC
from bayesvs._support import memory
from bayesvs.datasets import make_sparse_regression


def fit(X, y, **arguments):
    return SpikeSlabMCMC(random_state=0, **arguments).fit(X, y)


BRIEF = {"max_iter": 10, "n_chains": 2}


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks(
    [
        SpikeSlabMCMC(tol=1, n_chains=2),
        SpikeSlabMCMC(noise="student", **BRIEF),
        SpikeSlabClassifier(**BRIEF),
        SpikeSlabCounts(**BRIEF),
    ]
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_many_effects_meet_no_cap_and_match_least_squares():
    data = make_sparse_regression(1500, 120, 100, random_state=0)
    model = fit(data.X, data.y)
    assert model.converged_
    assert model.model_size_trace_.min() >= 100
    assert model.inclusion_probabilities_[100:].mean() < 0.25
    least_squares = np.linalg.lstsq(np.c_[data.X[:, :100], np.ones(1500)], data.y)[0]
    assert model.coef_[:100] == pytest.approx(least_squares[:100], abs=0.01)
    assert model.noise_std_ == pytest.approx(1, abs=0.06)
    assert model.slab_variance_ == pytest.approx(2, abs=0.5)  # the effects, and the prior's one
    assert 0.7 < model.inclusion_prior_ < 0.85


def test_pure_noise_selects_nothing():
    data = make_sparse_regression(100, 300, 0, random_state=0)
    model = fit(data.X, data.y)
    assert not model.get_support().any()
    assert model.credible_sets() == []


def test_identical_columns_share_the_effect_and_one_credible_set():
    data = make_sparse_regression(200, 20, 2, random_state=0)
    table = pd.DataFrame(data.X).add_prefix("c").assign(twin=lambda t: -t.c0, constant=0.1)
    model = fit(table, data.y)
    summary = model.summary()
    assert [sorted(members) for members in model.credible_sets()] == [["c1"], ["c0", "twin"]]
    assert summary.credible_set.dropna().to_dict() == {"c1": 1, "c0": 2, "twin": 2}
    probability = summary.inclusion_probability
    assert probability.c0 == pytest.approx(probability.twin, abs=0.01)
    assert 0.5 < probability.c0 < 0.6
    assert (summary.loc["constant", ["inclusion_probability", "coef", "upper_95"]] == 0).all()


@pytest.mark.parametrize(("copies", "blur"), [(150, 0), (600, 0), (150, 0.01)])
def test_many_copies_of_a_causal_column_form_one_credible_set(copies, blur):
    data = make_sparse_regression(100, 200, 1, signal=3, random_state=0)
    twins = data.X[:, :1] + blur * np.random.default_rng(1).standard_normal((100, copies))
    (members,) = fit(np.c_[twins, data.X[:, 1:]], data.y).credible_sets()
    assert members.max() < copies
    assert len(members) == copies or (blur and len(members) > 100)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("noise", ["gaussian", "student"])
@pytest.mark.parametrize("beforehand", [False, True])
def test_covariates_use_up_degrees_of_freedom(noise, beforehand):
    rng = np.random.default_rng(0)
    X, covariates = rng.standard_normal((50, 300)), rng.standard_normal((50, 25))
    y, given = 2 * X[:, 0] + rng.standard_normal(50), {"noise": noise, "max_iter": 400}
    if beforehand:
        basis = np.linalg.qr(np.c_[np.ones(50), covariates])[0]
        model = fit(*(values - basis @ (basis.T @ values) for values in (X, y)), **given)
    else:
        model = fit(np.c_[X, covariates], y, always_include=range(300, 325), **given)
    assert 0.5 < model.noise_std_ < 1.4
    assert np.flatnonzero(model.inclusion_probabilities_[:300] > 0.9).tolist() == [0]


def test_unrelated_doubtful_columns_make_no_set():
    X = np.linalg.qr(np.random.default_rng(0).standard_normal((50, 3)))[0]
    given = {"inclusion_prior": 0.5, "slab_variance": 1, "noise_std": 1}
    model = fit(X, X @ [2.6, 2.6, 2.6], fit_intercept=False, standardize=False, **given)
    assert model.inclusion_probabilities_ == pytest.approx(0.793, abs=0.01)
    assert model.credible_sets(0.95) == []
    assert len(model.credible_sets(0.7)) == 3


@pytest.mark.parametrize("noise", [0, 1])
def test_factors_with_all_their_indicators(noise):
    rng = np.random.default_rng(0)
    factors = pd.DataFrame({name: rng.integers(12, size=3000) for name in "abc"})
    factors["coarse"] = factors.c // 4
    X = pd.get_dummies(factors.astype(str))
    mean = rng.standard_normal(12)[factors.a] + factors.c // 4
    groups = {name: name.split("_")[0] for name in X}
    model = fit(X, mean + noise * rng.standard_normal(3000), groups=groups)
    assert sorted(map(list, model.credible_sets())) == [["a"], ["coarse"]]
    assert model.predict(X) == pytest.approx(mean, abs=0.25 * noise + 1e-6)


@pytest.mark.parametrize(("n", "p"), [(5000, 20), (40, 100)])
def test_an_exact_fit(n, p):
    data = make_sparse_regression(n, p, 3, noise_scale=0, random_state=0)
    model = fit(data.X, data.y)
    assert model.converged_
    assert model.inclusion_probabilities_ == pytest.approx(data.coef, abs=1e-3)
    assert model.coef_ == pytest.approx(data.coef, abs=1e-6)
    assert model.noise_std_ < 1e-4


def test_units_and_origins_do_not_matter():
    data = make_sparse_regression(80, 10, 3, signal=0.4, random_state=0)
    scales = np.geomspace(1e-8, 1e8, 10)
    plain, moved = fit(data.X, data.y), fit((data.X + 100) * scales, 1e-9 * (data.y - 50))
    assert moved.inclusion_probabilities_ == pytest.approx(plain.inclusion_probabilities_, abs=0.01)
    assert moved.coef_ * scales * 1e9 == pytest.approx(plain.coef_, abs=0.01)


def test_covariates_are_adjusted_for():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.standard_normal((300, 5)), columns=["age", "sex", "proxy", "dose", "z"])
    X["proxy"] = X.age + 0.1 * X.proxy
    y = 2 * X.age + X.dose + rng.standard_normal(300)
    model = fit(X, y, always_include=["age", 1])
    assert list(model.get_feature_names_out()) == ["age", "sex", "dose"]
    assert (model.chain_inclusion_probabilities_[:, :2] == 1).all()
    assert [list(members) for members in model.credible_sets()] == [["dose"]]
    assert model.coef_ == pytest.approx([2, 0, 0, 1, 0], abs=0.3)
    assert model.sample_posterior(3000).mean(axis=0) == pytest.approx(model.coef_, abs=0.03)
    assert fit(X, y, always_include=list(X)).inclusion_probabilities_.min() == 1


def test_prediction_intervals_cover_and_survive_pickling():
    data = make_sparse_regression(1100, 30, 4, correlation=0.5, random_state=0)
    model = pickle.loads(pickle.dumps(fit(data.X[:100], data.y[:100])))
    low, high = model.predict_interval(data.X[100:], 0.9).T
    assert np.mean((low < data.y[100:]) & (data.y[100:] < high)) == pytest.approx(0.9, abs=0.05)
    assert model.model_size_trace_.shape == model.noise_std_trace_.shape
    assert len(model.model_size_trace_) == 4


def test_chains_in_different_modes_warn_and_name_a_column():
    # Two pairs carry the same signal as a difference; neither column of a pair helps alone.
    rng = np.random.default_rng(0)
    signal, a, b = rng.standard_normal((3, 200))
    X = np.c_[10 * a + signal, a, 10 * b + signal, b]
    with pytest.warns(ConvergenceWarning, match=r"chains disagree: they give 'x\d'.*max_iter"):
        model = fit(X, signal + 0.01 * rng.standard_normal(200), inclusion_prior=1e-9, n_chains=8)
    assert not model.converged_
    assert np.ptp(model.chain_inclusion_probabilities_, axis=0).max() > 0.9
    assert model.inclusion_mc_errors_.max() > 0.02


@pytest.mark.parametrize("max_iter", [1, 50])
def test_a_short_run_is_never_called_converged(max_iter):
    data = make_sparse_regression(100, 3, 3, signal=5, random_state=0)
    with pytest.warns(ConvergenceWarning, match="Raise max_iter"):
        assert 1 <= fit(data.X, data.y, max_iter=max_iter).n_iter_ <= max_iter


def test_a_fit_beyond_memory_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "_available", lambda: 10**8)
    data = make_sparse_regression(5, 20_000, 1, random_state=0)
    with pytest.raises(MemoryError, match=r"20,000 columns needs about 0\.5 GB"):
        fit(data.X, data.y, n_chains=40)


@pytest.mark.parametrize(
    "argument",
    [
        {"n_chains": 1},
        {"max_iter": 0},
        {"tol": -1},
        {"noise_std": 0},
        {"slab_variance": np.nan},
        {"inclusion_prior": 1},
        {"inclusion_prior": [0.5, 0.5]},
        {"groups": [0, 1]},
        {"always_include": "age"},
    ],
)
def test_bad_arguments_are_named(argument):
    with pytest.raises(ValueError, match=next(iter(argument))):
        fit(np.eye(3), np.arange(3), **argument)


def test_credible_sets_check_their_input():
    with pytest.raises(NotFittedError):
        SpikeSlabMCMC().credible_sets()
    with pytest.raises(ValueError, match="level"):
        fit(np.eye(3), np.arange(3), tol=1).credible_sets(95)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@given(
    n=st.integers(2, 30),
    p=st.integers(1, 25),
    rank=st.integers(0, 6),
    group_size=st.integers(1, 9),
    noise=st.sampled_from([0, 1e-7, 1]),
    standardize=st.booleans(),
)
def test_degenerate_tables_give_finite_answers(n, p, rank, group_size, noise, standardize):
    rng = np.random.default_rng(n * p)
    X = rng.integers(2, size=(n, rank)) @ rng.integers(2, size=(rank, p)) * np.geomspace(1, 1e6, p)
    y = X[:, 0] + noise * rng.standard_normal(n)
    before = X.copy(), y.copy()
    model = fit(X, y, groups=np.arange(p) // group_size, standardize=standardize, max_iter=200)
    summary = model.summary().drop(columns="credible_set")
    assert np.isfinite(summary.to_numpy(dtype=float)).all()
    assert summary.inclusion_probability.between(0, 1).all()
    assert np.isfinite(model.predict_interval(X[:2])).all()
    assert np.mean((y - model.predict(X)) ** 2) <= 1.01 * y.var() + 1e-20
    assert np.array_equal(X, before[0]) and np.array_equal(y, before[1])
