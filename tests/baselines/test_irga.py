import numpy as np
import pytest
from cases import reference_case
from numpy.testing import assert_allclose
from scipy.special import softmax
from scipy.stats import gamma, norm
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process.kernels import RBF
from sklearn.utils.estimator_checks import parametrize_with_checks

from bayesvs import IRGA, GaussianProcessNuisance, NuisanceRegression
from bayesvs.baselines import (
    Enumeration,
    ExpectationPropagation,
    GaussianProcessMetropolis,
    Gibbs,
    RandomIntercept,
)
from bayesvs.baselines.irga.gibbs import _Chain
from bayesvs.baselines.irga.scripted_lasso import ScriptedLassoIRGA

KNOWN = {"inclusion_prior": 0.3, "slab_variance": 1.0, "noise_std": 1.0}


def prior_of(case):
    return {"inclusion_prior": case.lam, "slab_variance": case.psi, "noise_std": case.sigma2**0.5}


@parametrize_with_checks(
    [
        IRGA(),
        NuisanceRegression(),
        Enumeration(**KNOWN),
        ExpectationPropagation(**KNOWN),
        Gibbs(n_sweeps=50, burn_in=10, **KNOWN),
        ScriptedLassoIRGA(split_size=10, **KNOWN),
        GaussianProcessMetropolis(),
        RandomIntercept(),
    ]
)
@pytest.mark.filterwarnings("ignore:No features were selected")
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("name", ["small", "wide"])
def test_expectation_propagation_matches_the_reference(name):
    case = reference_case("irga", name)

    def fit(**options):
        return ExpectationPropagation.as_published(**prior_of(case) | options).fit(case.A, case.y)

    tight, learned = fit(tol=1e-12), fit(noise_std=None)
    assert_allclose(tight.inclusion_log_odds_, case.ep_logodds, rtol=0, atol=1e-6)
    assert_allclose(tight.coef_, case.ep_mean, rtol=0, atol=1e-6)
    assert_allclose(tight.coef_variances_, case.ep_var, rtol=0, atol=1e-6)
    assert tight.log_evidence_ == pytest.approx(case.ep_log_evidence, abs=1e-6)
    assert_allclose(fit().inclusion_log_odds_, case.ep_logodds_default, rtol=0, atol=1e-6)
    assert learned.noise_std_**2 == pytest.approx(case.ep_unknown_sigma2, rel=0.005)
    assert_allclose(learned.inclusion_probabilities_, case.ep_unknown_pip, atol=2e-3)
    with pytest.warns(ConvergenceWarning):
        fit(max_iter=2)


def test_gibbs_samples_the_exact_posterior():
    case = reference_case("irga", "small")
    prior = prior_of(case) | {"slab_variance": np.linspace(0.5, 2, 12)}
    exact = Enumeration(**prior).fit(case.A, case.y)
    fit = Gibbs(n_sweeps=100_000, random_state=0, **prior).fit(case.A, case.y)
    assert_allclose(fit.inclusion_probabilities_, exact.inclusion_probabilities_, atol=0.02)
    assert_allclose(fit.coef_, exact.coef_, atol=0.02)
    gap = np.abs(fit.inclusion_frequencies_ - exact.inclusion_probabilities_)
    assert (gap <= 4 * fit.frequency_errors_ + 1e-4).all()


def test_gibbs_samples_the_noise_and_can_double_it():
    rng = np.random.default_rng(0)
    x, y = rng.standard_normal((2, 30))
    precision, coef = np.linspace(0.05, 5, 500)[:, None], np.linspace(-2, 2, 401)
    squares = ((y - np.outer(coef, x)) ** 2).sum(axis=1)
    log_prior = np.log(norm.pdf(coef) * 0.01 + (np.abs(coef) < 1e-9))
    log_density = gamma.logpdf(precision, 1) + 15 * np.log(precision) - precision * squares / 2
    expected = np.sum(softmax(log_density + log_prior) / precision)
    correct, doubled = (
        Gibbs.as_published(n_sweeps=20_000, doubled_noise=flag, random_state=0).fit(x[:, None], y)
        for flag in (False, True)
    )
    assert correct.noise_std_**2 == pytest.approx(expected, rel=0.01)
    assert doubled.noise_std_**2 == pytest.approx(2 * expected, rel=0.1)


def test_gibbs_log_odds_are_finite_for_a_column_that_never_leaves():
    x = np.random.default_rng(0).standard_normal((50, 1))
    fit = Gibbs(n_sweeps=100, **KNOWN).fit(x, 20 * x[:, 0])
    assert fit.inclusion_frequencies_[0] == 1
    assert_allclose(
        fit.inclusion_log_odds_, Enumeration(**KNOWN).fit(x, 20 * x[:, 0]).inclusion_log_odds_
    )


def test_batch_means_errors_follow_their_definition(monkeypatch):
    blocks, advance = [], _Chain.advance
    monkeypatch.setattr(_Chain, "advance", lambda *a: blocks.append(advance(*a)) or blocks[-1])
    case = reference_case("irga", "small")
    fit = Gibbs(n_sweeps=207, burn_in=0, random_state=0, **KNOWN).fit(case.A, case.y)
    draws = np.vstack(blocks)
    windows = np.lib.stride_tricks.sliding_window_view(draws, 14, axis=0).mean(axis=2)
    squares = 14 * ((windows - draws.mean(axis=0)) ** 2).sum(axis=0) / (193 * 194)
    assert_allclose(fit.frequency_errors_**2, squares, atol=1e-12)


def test_metropolis_samples_the_exact_posterior():
    X = np.random.default_rng(0).standard_normal((8, 2))
    y, process = 2 * X[:, 0] + 1, GaussianProcessNuisance(X[:, 0], RBF(1.0))
    exact = NuisanceRegression.as_published(prior="gaussian", noise_std=1).fit(X, y, process)
    fit = GaussianProcessMetropolis(step=0.7, random_state=0).fit(X, y, process)
    assert_allclose(fit.coef_, exact.coef_, atol=0.03)
    assert_allclose(fit.coef_covariance_, exact.coef_covariance_, atol=0.02)
    with pytest.warns(ConvergenceWarning, match="moved only"):
        fit.set_params(n_steps=50, burn_in=0).fit(X, y, process)


def test_random_intercept_matches_the_reference():
    case = reference_case("irga", "mixed")
    fit = RandomIntercept().fit(case.X, case.y, case.group)
    assert_allclose([fit.intercept_, *fit.coef_], case.coef, rtol=0, atol=1e-5)
    variances = [fit.noise_std_**2, fit.cluster_std_**2]
    assert_allclose(variances, [case.sigma2, case.group_var], rtol=0, atol=1e-5)
    with pytest.warns(UserWarning, match="cluster of its own"):
        assert fit.fit(case.X, case.y, np.arange(80)).cluster_std_ == 0
