"""The classifier, the count model and Student noise on the data that users bring."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from bayesvs import AssumptionWarning, SpikeSlabClassifier, SpikeSlabCounts, SpikeSlabMCMC, plots
from bayesvs.datasets import make_problem

pytestmark = pytest.mark.filterwarnings("error")
SEEDED = {"random_state": 0, "tol": 0.2}
MODELS = {
    "classes": lambda **given: SpikeSlabClassifier(**SEEDED | given),
    "counts": lambda **given: SpikeSlabCounts(**SEEDED | given),
    "student": lambda **given: SpikeSlabMCMC(noise="student", **SEEDED | given),
}


def respond(kind, eta, rng):
    if kind == "classes":
        return 1 * (rng.random(len(eta)) < expit(eta))
    if kind == "counts":
        return rng.poisson(np.exp(eta) * rng.gamma(2, 0.5, len(eta)))
    return eta + rng.standard_t(2, len(eta))


@pytest.mark.parametrize("kind", MODELS)
def test_groups_covariates_sets_and_plots(kind):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.standard_normal((800, 7)), columns=[*"abcde", "age", "sex"])
    X["twin"], X["constant"], X["age"] = X.b, 3.0, 50 + 10 * X.age
    y = respond(kind, 0.6 * (X.a - X.c + X.b) + 0.05 * X.age - 2, rng)
    groups = {name: name for name in X} | {"a": "pair", "c": "pair"}
    fit = MODELS[kind](groups=groups, always_include=["age", "sex"]).fit(X, y)
    fit = pickle.loads(pickle.dumps(fit))
    assert [sorted(members) for members in fit.credible_sets()] == [["pair"], ["b", "twin"]]
    table = fit.summary()
    assert table.inclusion_probability[["age", "sex", "constant"]].tolist() == [1, 1, 0]
    assert table.coef[["a", "c", "d"]].tolist() == pytest.approx([0.6, -0.6, 0], abs=0.2)
    assert table.lower_95.age < 0.05 < table.upper_95.age < table.lower_95.age + 0.04
    assert fit.intercept_ == pytest.approx(-2, abs=0.8)
    for plot in plots.plot_inclusion, plots.plot_coefficients, plots.plot_convergence:
        assert plot(fit, ax=Figure().subplots()).has_data()
    assert plots.plot_predictive_check(fit, X[:99], y[:99], ax=Figure().subplots()).has_data()


@pytest.mark.parametrize("kind", ["counts", "student"])
def test_prediction_intervals_cover(kind):
    rng = np.random.default_rng(0)
    X = 5 + rng.standard_normal((1300, 8))
    y = respond(kind, X[:, 0] - 1, rng)
    low, high = MODELS[kind]().fit(X[:300], y[:300]).predict_interval(X[300:], 0.9).T
    assert np.mean((low <= y[300:]) & (y[300:] <= high)) == pytest.approx(0.9, abs=0.04)


def test_intervals_for_a_probability_are_those_of_logistic_regression():
    rng = np.random.default_rng(0)
    x = 3 + rng.standard_normal((3000, 1))
    y = respond("classes", 1.5 * x[:, 0] - 8, rng)
    plain, rows = LogisticRegression(C=1e9, tol=1e-8).fit(x, y), np.array([[1, 2.0], [1, 4.5]])
    A, (low, high) = np.c_[np.ones(3000), x], plain.predict_proba(x).T
    std = np.sqrt(np.diag(rows @ np.linalg.inv(A.T * low * high @ A) @ rows.T))
    wald = plain.decision_function(rows[:, 1:])[:, None] + np.outer(std, [-1.645, 1.645])
    ours = MODELS["classes"]().fit(x, y).predict_interval(rows[:, 1:], 0.9)
    assert ours == pytest.approx(expit(wald), rel=0.08)


@pytest.mark.parametrize("dispersion", [0, 0.5])
def test_counts_in_the_millions_with_an_exposure(dispersion):
    """Pólya–Gamma weights alone would hardly move here."""
    rng = np.random.default_rng(0)
    X, exposure = rng.standard_normal((300, 20)), np.exp(rng.uniform(10, 17, 300))
    noise = rng.gamma(2, 0.5, 300) if dispersion else 1
    y = rng.poisson(exposure * np.exp(0.5 * X[:, 0]) * noise)
    fit = MODELS["counts"](tol=0.02).fit(X, y, exposure=exposure)
    assert np.flatnonzero(fit.get_support()).tolist() == [0]
    assert fit.dispersion_ == pytest.approx(dispersion, rel=0.25, abs=1e-5)
    error = np.sqrt(dispersion / 300) or 1 / np.sqrt(y @ (X[:, 0] - 0.5) ** 2)
    assert fit.coef_[0] == pytest.approx(0.5, abs=4 * error)
    assert 0.7 < fit.sample_posterior()[:, 0].std() / error < 1.4


def test_a_dispersion_of_zero_is_checked():
    data = make_problem("overdispersed", n=100, p=5, random_state=0)
    with pytest.warns(AssumptionWarning, match="overdispersed"):
        MODELS["counts"](dispersion=0).fit(data.X, data.y)


def test_student_noise_finds_what_outliers_hide_from_gaussian_noise():
    data = make_problem("outliers", p=40, random_state=0)
    assert (MODELS["student"]().fit(data.X, data.y).get_support() == (data.coef != 0)).all()
    with pytest.warns(AssumptionWarning, match='noise="student"'):
        SpikeSlabMCMC(**SEEDED).fit(data.X, data.y)


@pytest.mark.parametrize("always_include", [None, [0]])
def test_student_noise_ignores_a_code_for_missing_values_and_the_units(always_include):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((150, 10))
    y = 1e-6 * (1e3 + 20 * X[:, 0] + X[:, 1] + rng.standard_normal(150))
    y[7] = 99_999_999
    fit = MODELS["student"](always_include=always_include).fit(X, y)
    assert 1e6 * fit.coef_ == pytest.approx([20, 1, *[0] * 8], abs=0.3)


def test_student_noise_warns_of_a_response_that_is_mostly_one_value():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((100, 3))
    with pytest.warns(AssumptionWarning, match="More than half of y equals 0"):
        MODELS["student"]().fit(X, np.maximum(X[:, 0] - 0.7, 0))


def test_separation_is_named_and_the_fit_stays_finite():
    X = pd.DataFrame(np.random.default_rng(0).standard_normal((80, 4)), columns=[*"abcd"])
    y = np.where(X.c > 0, "yes", "no")
    with pytest.warns(AssumptionWarning, match="separation.*'c'"):
        fit = MODELS["classes"]().fit(X, y)
    assert fit.score(X, y) > 0.95
    assert np.isfinite(fit.credible_intervals()).all()


@pytest.mark.parametrize("kind", [*MODELS, "gaussian"])
def test_a_weight_of_two_is_the_row_twice(kind):
    rng = np.random.default_rng(0)
    X, weights = rng.standard_normal((60, 4)), rng.integers(4, size=60)
    y = respond(kind, X[:, 0], rng)
    model = MODELS.get(kind, SpikeSlabMCMC)(always_include=[3], max_iter=40, random_state=0)
    with warnings.catch_warnings(action="ignore"):
        weighted = model.fit(X, y, sample_weight=weights).summary()
        repeated = model.fit(X.repeat(weights, axis=0), y.repeat(weights)).summary()
    pd.testing.assert_frame_equal(weighted, repeated)


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize(("n", "p", "rank"), [(2, 1, 1), (3, 9, 0), (6, 20, 6), (30, 8, 2)])
def test_degenerate_tables_give_finite_answers(kind, n, p, rank):
    rng = np.random.default_rng(n)
    X = rng.integers(2, size=(n, rank)) @ rng.integers(2, size=(rank, p)) * np.geomspace(1, 1e6, p)
    y = np.arange(n) == 0 if kind == "classes" else X[:, 0] + (np.arange(n) == 0)
    for given in {}, {"standardize": False, "groups": np.arange(p) // 3, "always_include": [0]}:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            fit = MODELS[kind](max_iter=60, **given).fit(X, y)
        assert np.isfinite(fit.summary().drop(columns="credible_set").to_numpy(float)).all()
        assert np.isfinite(fit.predict_interval(X[:2])).all()


@pytest.mark.parametrize(
    ("model", "y", "cause"),
    [
        (SpikeSlabMCMC(noise="t"), [0, 1, 2], "noise must be one of"),
        (SpikeSlabMCMC(degrees_of_freedom=4), [0, 1, 2], 'needs noise="student"'),
        (SpikeSlabMCMC(noise="student", degrees_of_freedom=0), [0, 1, 2], "degrees_of_freedom"),
        (SpikeSlabCounts(dispersion=-1), [0, 1, 2], "dispersion"),
        (SpikeSlabCounts(), [0, 0, 0], "Every count in y is zero"),
        (SpikeSlabCounts(), [3, 1, -1], "negative count, -1, in row 2"),
        (SpikeSlabClassifier(), [0, 1, 2], "3 classes"),
    ],
)
def test_bad_input_is_named(model, y, cause):
    with pytest.raises(ValueError, match=cause):
        model.fit(np.eye(3), y)
