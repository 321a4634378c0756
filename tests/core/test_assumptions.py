"""Each fit warns where its likelihood is wrong, and seldom where it is right."""

import warnings

import numpy as np
import pytest
from regressions import each, quick, regression
from scipy.optimize import linprog
from scipy.special import expit
from sklearn.base import is_regressor

from bayesvs import AssumptionWarning, GSVBClassifier, GSVBPoisson, SparseVB, SpikeSlabClassifier
from bayesvs.core.assumptions import has_heavy_tails, is_separated
from bayesvs.core.families import CountRegressor


def complaints(model, *data, **extra):
    with warnings.catch_warnings(record=True, action="always") as caught:
        model.fit(*data, **extra)
    return " ".join(str(w.message) for w in caught if w.category is AssumptionWarning)


RESPONSES = {
    "outliers": lambda rng, eta: eta + rng.normal(0, np.where(rng.random(200) < 0.05, 10, 1)),
    "gaussian": lambda rng, eta: rng.normal(eta),
    "overdispersed": lambda rng, eta: rng.poisson(np.exp(1 + eta) * rng.exponential(size=200)),
    "poisson": lambda rng, eta: rng.poisson(np.exp(1 + eta)),
    "rare_counts": lambda rng, eta: rng.poisson(np.exp(eta - 2)),
    "separated": lambda rng, eta: eta > 0,
    "logistic": lambda rng, eta: rng.random(200) < expit(4 * eta),
}


@pytest.mark.parametrize(
    ("kind", "response", "message"),
    [
        (SparseVB, "outliers", 'noise="student"'),
        (SparseVB, "gaussian", None),
        (GSVBPoisson, "overdispersed", "SpikeSlabCounts"),
        (GSVBPoisson, "poisson", None),
        (GSVBPoisson, "rare_counts", None),
        (GSVBClassifier, "separated", "separation"),
        (GSVBClassifier, "logistic", None),
    ],
)
def test_the_rates_of_warning(kind, response, message):
    rng, said = np.random.default_rng(0), []
    for _ in range(20):
        X = rng.normal(size=(200, 10))
        y = RESPONSES[response](rng, X[:, :2] @ [0.6, -0.4])
        said.append(complaints(kind(max_iter=10), X, y))
    if message:
        assert sum(message in text for text in said) >= 18
    else:
        assert sum(map(bool, said)) <= 1


@each(lambda estimator: is_regressor(estimator) and not isinstance(estimator, CountRegressor))
def test_every_gaussian_model_notices_outliers(kind):
    X, y = regression()
    y.iloc[:2] += [25, -25]
    assert "heavy tails" in complaints(quick(kind), X, y)


def test_the_checks_count_weights_and_exposures():
    X, y = regression(seed=1)
    y.iloc[0] += 50
    assert not complaints(SparseVB(), X, y, sample_weight=np.arange(50) > 0)
    rng = np.random.default_rng(0)
    exposure = np.exp(rng.uniform(0, 5, 50))
    counts = rng.poisson(exposure)
    assert complaints(GSVBPoisson(), X, counts)
    assert not complaints(GSVBPoisson(), X, counts, exposure=exposure)


@pytest.mark.parametrize("kind", [GSVBClassifier, SpikeSlabClassifier])
def test_a_column_that_separates_some_rows_is_named(kind):
    X, y = regression(GSVBClassifier, n=200)
    assert "'g4'" in complaints(quick(kind), X.assign(g4=y & (X.g5 > 0)), y)


def test_separation_agrees_with_a_linear_program():
    rng, answers = np.random.default_rng(0), []
    for _ in range(40):
        X = np.column_stack([rng.normal(size=(20, 2)), np.arange(20) < 3])
        y = 1.0 * (rng.random(20) < expit(2 * X[:, 0]))
        signed = (2 * y - 1)[:, None] * np.column_stack([np.ones(20), X])
        margin = -linprog(-signed.sum(axis=0), -signed, np.zeros(20), bounds=(-1, 1)).fun
        answers.append(is_separated(X, y))
        assert answers[-1] == (margin > 1e-7)
    assert 5 < sum(answers) < 35


def test_slight_tails_do_not_count_however_large_the_sample():
    rng = np.random.default_rng(0)
    assert has_heavy_tails(rng.standard_t(4, 50_000))
    assert not has_heavy_tails(rng.standard_t(15, 50_000))
    assert not has_heavy_tails(np.zeros(10))
