from itertools import product

import numpy as np
import pytest
from cases import reference_case
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import softmax
from scipy.stats import multivariate_normal

from bayesvs.baselines import Enumeration


def test_matches_the_reference():
    case = reference_case("irga", "small")
    fit = Enumeration.as_published(
        inclusion_prior=case.lam, slab_variance=case.psi, noise_std=case.sigma2**0.5
    ).fit(case.A, case.y)
    np.testing.assert_allclose(fit.inclusion_probabilities_, case.exact_pip, rtol=0, atol=1e-10)


@given(st.integers(0, 1000), st.integers(2, 8), st.integers(1, 4))
def test_matches_a_sum_of_marginal_likelihoods(seed, n, p):
    rng = np.random.default_rng(seed)
    X, y = rng.standard_normal((n, p)), 2 * rng.standard_normal(n)
    prior, slab = rng.uniform(0.1, 0.9, p), rng.uniform(0.2, 3, p)
    subsets = np.array(list(product([0, 1], repeat=p)))
    log_weights, means, squares = [], [], []
    for subset in subsets:
        D = np.diag(slab * subset)
        K = X @ D @ X.T + 0.49 * np.eye(n)
        log_prior = np.log(np.where(subset, prior, 1 - prior)).sum()
        log_weights.append(multivariate_normal(cov=K).logpdf(y) + log_prior)
        gain = np.linalg.solve(K, X @ D).T
        means.append(gain @ y)
        squares.append(D - gain @ X @ D + np.outer(means[-1], means[-1]))
    weights = softmax(log_weights)
    mean = weights @ means

    fit = Enumeration.as_published(inclusion_prior=prior, slab_variance=slab, noise_std=0.7)
    fit.fit(X, y)
    np.testing.assert_allclose(fit.inclusion_probabilities_, weights @ subsets, atol=1e-10)
    np.testing.assert_allclose(fit.coef_, mean, atol=1e-10)
    covariance = np.tensordot(weights, squares, 1) - np.outer(mean, mean)
    np.testing.assert_allclose(fit.coef_covariance_, covariance, atol=1e-10)


@pytest.mark.parametrize("p", [5, 14])
def test_draws_and_intervals_describe_the_same_posterior(p):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((40, p)) * rng.uniform(1, 2, p)
    X[:, 1] = X[:, 0] + 0.3 * X[:, 1]
    y = X[:, 0] - X[:, 2] + rng.standard_normal(40)
    fit = Enumeration(inclusion_prior=0.4, slab_variance=1, noise_std=1).fit(X, y)
    draws = fit.sample_posterior(40_000, random_state=0)
    np.testing.assert_allclose((draws != 0).mean(0), fit.inclusion_probabilities_, atol=0.015)
    np.testing.assert_allclose(np.cov(draws.T), fit.coef_covariance_, atol=0.01)
    quantiles = np.quantile(draws, [0.05, 0.95], axis=0).T
    np.testing.assert_allclose(fit.credible_intervals(0.9), quantiles, atol=0.04)


def test_log_odds_stay_finite_where_a_probability_rounds_to_one():
    X = np.random.default_rng(0).standard_normal((50, 3))
    fit = Enumeration(inclusion_prior=0.5, slab_variance=1, noise_std=0.01).fit(X, X[:, 0])
    assert fit.inclusion_probabilities_[0] == 1
    assert 1000 < fit.inclusion_log_odds_[0] < np.inf


def test_refuses_too_many_columns():
    with pytest.raises(ValueError, match="limit is 20 columns"):
        Enumeration().fit(np.eye(30, 21), np.arange(30))
