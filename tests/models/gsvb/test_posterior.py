"""The ELBO, sets, draws and the sampler, against quadrature and simulation."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit, gammaln, logsumexp
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.estimator_checks import parametrize_with_checks

from bayesvs import GSVB, GSVBClassifier, GSVBPoisson
from bayesvs.baselines import GroupMCMC, GroupMCMCClassifier, GroupMCMCPoisson
from bayesvs.datasets import make_group_regression

FAMILIES = {
    "gaussian": (GSVB, GroupMCMC),
    "binomial": (GSVBClassifier, GroupMCMCClassifier),
    "poisson": (GSVBPoisson, GroupMCMCPoisson),
}
TINY = {"groups": ["pair", "single", "pair"], "slab_rate": 1.5, "inclusion_prior": 0.4}


def tiny_problem(family, n=16):
    rng = np.random.default_rng(1)
    X = rng.normal(size=(n, 3)) + 0.6 * rng.normal(size=(n, 1))
    eta = X @ [0.3, 0.2, 0.0]
    if family == "binomial":
        return X, rng.binomial(1, expit(2 * eta))
    return X, rng.normal(eta) if family == "gaussian" else rng.poisson(np.exp(eta))


def log_likelihood(family, y, eta):
    if family == "binomial":
        return eta @ y - np.logaddexp(0, eta).sum(axis=1)
    if family == "poisson":
        return eta @ y - np.exp(eta).sum(axis=1) - gammaln(y + 1).sum()
    a, half = 1e-3, len(y) / 2  # the noise variance is integrated out
    constant = a * np.log(a) - gammaln(a) + gammaln(a + half) - half * np.log(2 * np.pi)
    return constant - (a + half) * np.log(a + 0.5 * ((y - eta) ** 2).sum(axis=1))


def quadrature(family, X, y):
    """Return the log evidence, and a grid of coefficients with their posterior weights."""
    rate, w, step = TINY["slab_rate"], TINY["inclusion_prior"], 0.1
    axis = np.arange(-3 + step / 2, 3, step)
    grids, logs = [], []
    for pair, single in product([False, True], repeat=2):
        axes = [axis if is_in else [0.0] for is_in in (pair, single, pair)]
        grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
        prior = np.full(len(grid), stats.bernoulli.logpmf([pair, single], w).sum())
        prior += pair * (np.log((rate * step) ** 2 / (2 * np.pi)) - rate * np.hypot(*grid.T[::2]))
        prior += single * (np.log(rate * step / 2) - rate * np.abs(grid[:, 1]))
        grids.append(grid)
        logs.append(prior + log_likelihood(family, y, grid @ X.T))
    evidence = logsumexp(np.concatenate(logs))
    return evidence, np.vstack(grids), np.exp(np.concatenate(logs) - evidence)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_sampler_and_the_elbo_against_quadrature(family):
    X, y = tiny_problem(family)
    evidence, grid, weights = quadrature(family, X, y)
    variational, sampler = FAMILIES[family]
    chain = sampler(**TINY, tol=0.01, random_state=0).fit(X, y)
    inclusion = weights @ (grid != 0)
    assert ((inclusion > 0.05) & (inclusion < 0.95)).all()  # births and deaths both matter
    assert_allclose(chain.inclusion_probabilities_, inclusion, atol=0.015)
    assert_allclose(chain.coef_, weights @ grid, atol=0.015)
    draws = chain.sample_posterior(50_000)
    assert_allclose((draws**2).mean(axis=0), weights @ grid**2, rtol=0.08)
    assert_allclose(chain.credible_intervals(0.8).T, np.quantile(draws, [0.1, 0.9], 0), atol=0.03)

    block = variational.as_published(**TINY).fit(X, y)
    diagonal = variational.as_published(**TINY, covariance="diagonal").fit(X, y)
    assert evidence - 1 < diagonal.elbo_trace_[-1] < block.elbo_trace_[-1] < evidence


@pytest.mark.parametrize(
    "estimator", [GSVB.as_published(**TINY), GroupMCMC(**TINY, random_state=0)]
)
@pytest.mark.parametrize("level", [0.3, 0.6, 0.95])
def test_marginal_sets_hold_their_level(estimator, level):
    fit = estimator.fit(*tiny_problem("gaussian"))
    draws, sets = fit.sample_posterior(40_000, 0), fit.marginal_credible_sets(level)
    within = (sets.lower.to_numpy() <= draws) & (draws <= sets.upper.to_numpy())
    held = np.where(draws == 0, sets.includes_zero, within).mean(axis=0)
    assert_allclose(held, np.maximum(level, 1 - fit.inclusion_probabilities_), atol=0.012)


def test_draws_have_the_block_covariance():
    data = make_group_regression(100, 12, 3, 1, design=3, random_state=0)
    order = np.random.default_rng(0).permutation(12)
    fit = GSVB(groups=data.groups[order]).fit(data.X[:, order] * np.arange(1, 13), data.y)
    active, group = data.coef[order] != 0, fit.group_inclusion_probabilities_.argmax()
    draws = fit.sample_posterior(40_000, 0)[:, active]
    assert_allclose(np.cov(draws.T), fit.slab_covariances_[group], rtol=0.1)
    assert_allclose(
        np.quantile(draws, [0.025, 0.975], 0).T, fit.credible_intervals()[active], atol=0.01
    )
    sets = fit.marginal_credible_sets()[active]
    assert_allclose(sets[["lower", "upper"]], fit.credible_intervals()[active], atol=1e-4)


def test_predictive_intervals_are_students_t_when_nothing_is_selected():
    X, y = tiny_problem("gaussian", n=5)
    fit = GSVB.as_published(inclusion_prior=1e-12).fit(X, y)
    expected = np.sqrt(np.mean(y**2)) * stats.t.ppf([0.05, 0.95], df=5)
    assert_allclose(fit.predict_interval(X, 0.9).mean(axis=0), expected, rtol=0.05)


def test_the_classifiers_interval_surrounds_its_probability():
    data = make_group_regression(300, 20, 4, 1, family="binomial", random_state=0)
    fit = GSVBClassifier(groups=data.groups).fit(data.X, data.y)
    lower, upper = fit.predict_interval(data.X).T
    probability, truth = fit.predict_proba(data.X)[:, 1], expit(data.X @ data.coef)
    assert ((lower > 0) & (lower < probability) & (probability < upper) & (upper < 1)).all()
    assert np.mean((lower < truth) & (truth < upper)) > 0.7


def test_a_short_chain_warns():
    with pytest.warns(ConvergenceWarning, match="Monte Carlo error"):
        GroupMCMC(**TINY, max_iter=300, tol=1e-3).fit(*tiny_problem("gaussian"))


@pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.ConvergenceWarning", "ignore:No features were selected"
)
@parametrize_with_checks([sampler(max_iter=100) for _, sampler in FAMILIES.values()])
def test_scikit_learn_conventions(estimator, check):
    check(estimator)
