"""The comparison methods that have no reference case, and the interface of all."""

from itertools import combinations
from math import comb, log

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, softmax
from scipy.stats import kstest
from sklearn.utils.estimator_checks import parametrize_with_checks

from bayesvs import SparseVB
from bayesvs.baselines import EMVS, BatchVB, BinaryVB, EBReg, LassoNoise, SSLasso, VarBVS
from bayesvs.datasets import make_sparse_regression

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@parametrize_with_checks(
    [
        SparseVB(),
        BinaryVB(),
        BatchVB(noise_std=0.5),
        VarBVS(inclusion_prior=(0.1, 0.5)),
        EMVS(spike_variances=(0.01,)),
        SSLasso(spike_rates=(1, 5)),
        EBReg(n_draws=50),
        LassoNoise(cv=2),
    ]
)
def test_scikit_learn_interface(estimator, check):
    check(estimator)


@pytest.mark.parametrize("as_scripted", [False, True])
def test_ebreg_visits_models_as_enumeration_weighs_them(as_scripted):
    data, p = make_sparse_regression(20, 5, 2, signal=0.5, random_state=1), 5
    models = [list(m) for s in range(1, p + 1) for m in combinations(range(p), s)]

    def log_weight(model):
        s, rss = len(model), np.linalg.lstsq(data.X[:, model], data.y)[1][0]
        value = -0.05 * s * log(p) - log(comb(p, s)) - 0.99 * rss / 2 - s / 2 * log(1 + 0.99 / 0.5)
        # Without the proposal ratio, each model is also weighed by the inverse of its proposal.
        return value - as_scripted * (log(comb(p, s)) + log(2) * (s in (1, p)))

    weights = softmax([log_weight(model) for model in models])
    exact = weights @ [[j in model for j in range(p)] for model in models]
    fit = EBReg.as_published(
        noise_std=1, slab_precision=0.5, n_draws=100_000, as_scripted=as_scripted, random_state=0
    )
    assert_allclose(fit.fit(data.X, data.y).inclusion_probabilities_, exact, atol=0.015)


def test_scripted_ebreg_averages_independent_draws_about_least_squares():
    data = make_sparse_regression(10, 1, 1, random_state=0)  # one column, so one model
    fit = EBReg.as_published(noise_std=1, slab_precision=0.33, n_draws=9)
    means = [fit.set_params(random_state=seed).fit(data.X, data.y).coef_[0] for seed in range(40)]
    x = data.X[:, 0]
    std = np.sqrt((1 + 0.99 / 0.33) / (x @ x) / 9)
    assert kstest(means, "norm", (x @ data.y / (x @ x), std)).pvalue > 0.01
    assert np.std(means) == pytest.approx(std, rel=0.3)


def test_corrected_batch_update_reaches_the_column_wise_fixed_point():
    data = make_sparse_regression(60, 90, 4, signal=2, random_state=0)
    batch = BatchVB.as_published(update="corrected", tol=1e-12).fit(data.X, data.y)
    columns = SparseVB.as_published(slab="gaussian", noise_std=1, tol=1e-12).fit(data.X, data.y)
    assert_allclose(batch.coef_, columns.coef_, atol=1e-8)


def test_printed_batch_update_solves_its_equations():
    data = make_sparse_regression(60, 20, 4, signal=[2, 2, 0.5, 0.4], random_state=0)
    fit = BatchVB.as_published(tol=1e-12).fit(data.X, data.y)
    gamma = fit.inclusion_probabilities_
    mean = np.linalg.solve(data.X.T @ data.X + np.diag(gamma), data.X.T @ data.y)
    assert_allclose(fit.coef_, gamma * mean, atol=1e-9)
    std = (np.sum(data.X**2, axis=0) + gamma) ** -0.5
    assert_allclose(gamma, expit(np.log(std / 20) + (mean / std) ** 2 / 2), atol=1e-9)


def test_binary_family_thresholds_an_orthogonal_design():
    data = make_sparse_regression(
        50, 50, 10, signal_range=(2, 7), design="identity", random_state=0
    )
    binary = BinaryVB.as_published(noise_std=1).fit(data.X, data.y)
    soft = SparseVB.as_published(noise_std=1).fit(data.X, data.y)
    assert_allclose(binary.coef_, soft.slab_means_ * soft.get_support(), atol=1e-9)
    assert binary.n_iter_ == 2


def test_lasso_noise_is_finite_when_the_lasso_saturates():
    for seed in range(3):
        data = make_sparse_regression(20, 200, 15, signal=10, noise_scale=0.01, random_state=seed)
        fit = LassoNoise(random_state=0).fit(data.X, data.y)
        assert 0 < fit.noise_std_ < np.inf
        assert fit.get_support().sum() <= 17
