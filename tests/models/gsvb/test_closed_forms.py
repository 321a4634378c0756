"""GSVB where the model is known, so that the ELBO and the intervals have closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import gammaln

from bayesvs import GSVB, GSVBPoisson

X = np.random.default_rng(0).normal(size=(8, 2))
COUNTS = np.array([0, 3, 1, 0, 2, 5, 1, 1])
EMPTY = {"inclusion_prior": 1e-30}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # the models are wrong on purpose


def test_the_elbo_of_the_empty_linear_model_is_a_t_density():
    fit = GSVB.as_published(noise_prior=2.0, **EMPTY).fit(X, COUNTS)
    expected = stats.multivariate_t(shape=np.eye(8), df=4).logpdf(COUNTS)
    assert fit.elbo_trace_[-1] == pytest.approx(expected)


def test_the_elbo_of_the_empty_poisson_model_is_the_likelihood_of_the_exposure():
    exposure = np.linspace(0.5, 4, 8)
    fit = GSVBPoisson.as_published(**EMPTY).fit(X, COUNTS, exposure=exposure)
    assert fit.elbo_trace_[-1] == pytest.approx(stats.poisson.logpmf(COUNTS, exposure).sum())


def test_the_elbo_of_a_covariate_is_its_definition_up_to_a_constant():
    x = X[:, 0] / np.sqrt(np.mean(X[:, 0] ** 2))  # on this scale its slab is Laplace(0.1)

    def excess(y):
        fit = GSVBPoisson.as_published(always_include=[0]).fit(x[:, None], y)
        mean, std = fit.slab_means_[0], fit.slab_stds_[0]
        rates = stats.lognorm.mean(std * abs(x), scale=np.exp(mean * x))
        likelihood = np.sum(y * x * mean - rates - gammaln(y + 1))
        penalty = 0.1 * np.hypot(mean, std)  # the bound (9)
        return fit.elbo_trace_[-1] - (likelihood - penalty + stats.norm.entropy(mean, std))

    assert excess(COUNTS) == pytest.approx(excess(COUNTS[::-1] ** 2))


def test_a_prediction_interval_allows_for_the_error_of_the_intercept():
    fit = GSVB(noise_std=2.0, **EMPTY).fit(X[:3], COUNTS[:3])
    expected = stats.norm.interval(0.9, scale=2 * np.sqrt(1 + 1 / 3))
    intervals = fit.predict_interval(np.zeros((20, 2)), 0.9) - COUNTS[:3].mean()
    assert_allclose(intervals.mean(axis=0), expected, rtol=0.04)
