"""SparseVB against mathematics: quadrature, optimality, Monte Carlo and invariances."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, stats
from scipy.special import xlogy
from sklearn.exceptions import ConvergenceWarning

from bayesvs import SparseVB
from bayesvs.datasets import make_sparse_regression
from bayesvs.models.sparsevb.kernels import laplace_slab

seeds = st.integers(0, 10_000)
slabs = st.sampled_from(["laplace", "gaussian"])


def problem(seed, **changes):
    settings = {"n": 40, "p": 60, "s": 4, "signal_range": (0.3, 3)}
    return make_sparse_regression(**settings | changes, random_state=seed)


@given(st.floats(-3, 3), st.floats(-12, 12), st.floats(-2, 2))
def test_slab_step_minimises_its_objective(log_d, t, log_rate):
    d, rate = 10**log_d, 10**log_rate
    z = t * d**0.5

    def objective(point):
        mean, std = point[0], np.exp(point[1])
        size = stats.foldnorm.mean(abs(mean) / std, scale=std)
        return 0.5 * d * (mean**2 + std**2) - z * mean + rate * size - np.log(std)

    mean, std, size = laplace_slab(d, z, rate)
    assert size == pytest.approx(stats.foldnorm.mean(abs(mean) / std, scale=std), rel=1e-6)
    ours = [mean, np.log(std)]
    assert objective(ours) <= optimize.minimize(objective, ours).fun + 1e-9


@given(seeds, slabs, st.sampled_from([0, 0.8]))
def test_elbo_rises(seed, slab, correlation):
    data = problem(seed, correlation=correlation)
    with warnings.catch_warnings(action="ignore"):
        trace = SparseVB(slab=slab).fit(data.X, data.y).elbo_trace_
    assert np.diff(trace).min() > -1e-7


@pytest.mark.parametrize("slab", ["laplace", "gaussian"])
def test_elbo_is_the_expectation_that_defines_it(slab):
    data, w = problem(1, n=15, p=5, s=2, signal_range=(0.4, 1)), 0.3
    fit = SparseVB.as_published(slab=slab, noise_std=1.3, inclusion_prior=w).fit(data.X, data.y)
    draws, gamma = fit.sample_posterior(200_000, random_state=0), fit.inclusion_probabilities_
    prior = stats.laplace if slab == "laplace" else stats.norm
    ratio = prior.logpdf(draws) - stats.norm.logpdf(draws, fit.slab_means_, fit.slab_stds_)
    terms = stats.norm.logpdf(data.y, draws @ data.X.T, 1.3).sum(1) + (ratio * (draws != 0)).sum(1)
    indicators = np.sum(xlogy(gamma, gamma / w) + xlogy(1 - gamma, (1 - gamma) / (1 - w)))
    assert fit.elbo_trace_[-1] == pytest.approx(terms.mean() - indicators, abs=4 * stats.sem(terms))


def test_one_column_is_close_to_quadrature():
    data = problem(2, n=30, p=1, s=1, signal_range=(0.4, 0.4))
    fit = SparseVB.as_published(noise_std=1).fit(data.X, data.y)

    def likelihood(theta):
        return stats.norm.pdf(data.y - theta * data.X[:, 0]).prod() / stats.norm.pdf(data.y).prod()

    slab = integrate.quad(lambda t: likelihood(t) * stats.laplace.pdf(t), -3, 3, points=[0])[0]
    assert fit.inclusion_probabilities_[0] == pytest.approx(slab / (1 + slab), abs=2e-3)
    log_evidence = np.log((1 + slab) / 2) + stats.norm.logpdf(data.y).sum()
    assert 0 <= log_evidence - fit.elbo_trace_[-1] < 5e-3


@given(seeds, slabs, st.floats(-6, 6))
def test_units_and_origins_do_not_matter(seed, slab, log_unit):
    data, rng, unit = problem(seed), np.random.default_rng(seed), 10**log_unit
    scales, shifts = 10 ** rng.uniform(-4, 4, 60), rng.normal(0, 100, 60)
    plain = SparseVB(slab=slab).fit(data.X, data.y)
    moved = SparseVB(slab=slab).fit((data.X + shifts) * scales, (data.y + 50) * unit)
    assert_allclose(moved.inclusion_probabilities_, plain.inclusion_probabilities_, atol=2e-3)
    assert_allclose(
        moved.predict((data.X + shifts) * scales) / unit - 50, plain.predict(data.X), atol=5e-3
    )


def test_default_finds_what_a_poor_order_misses():
    data = make_sparse_regression(100, 200, 20, signal=10, position="end", random_state=0)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        stuck = SparseVB.as_published(noise_std=1, order="lexicographic").fit(data.X, data.y)
    fit = SparseVB().fit(data.X, data.y)
    assert np.linalg.norm(stuck.coef_ - data.coef) > 10
    assert_array_equal(fit.get_support(), data.coef != 0)
    assert fit.noise_std_ == pytest.approx(1, abs=0.25)


def test_pure_noise_rarely_selects():
    problems = (make_sparse_regression(100, 400, 0, random_state=seed) for seed in range(40))
    assert sum(SparseVB().fit(d.X, d.y).get_support().any() for d in problems) <= 4


def test_intervals_are_the_quantiles_of_the_draws():
    data = problem(3, signal_range=(-0.9, 0.9), s=10, p=15)
    fit = SparseVB().fit(data.X, data.y)
    assert ((fit.inclusion_probabilities_ > 0.1) & (fit.inclusion_probabilities_ < 0.9)).any()
    draws = fit.sample_posterior(200_000, random_state=0)
    assert_allclose(draws.mean(axis=0), fit.coef_, atol=3e-3)
    assert_allclose(
        fit.credible_intervals(0.9), np.quantile(draws, [0.05, 0.95], axis=0).T, atol=0.02
    )


def test_predictive_intervals_cover():
    data = problem(4, n=3300, p=20)
    fit = SparseVB().fit(data.X[:300] + 7, data.y[:300] - 3)
    lower, upper = fit.predict_interval(data.X[300:] + 7, 0.9).T + 3
    assert np.mean((lower < data.y[300:]) & (data.y[300:] < upper)) == pytest.approx(0.9, abs=0.03)


def test_an_unfinished_fit_warns():
    data = problem(5)
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        fit = SparseVB(max_iter=2).fit(data.X, data.y)
    assert not fit.converged_
    assert fit.n_iter_ == len(fit.elbo_trace_) == 2


def test_random_order_follows_its_seed():
    data = problem(6)
    fits = [
        SparseVB.as_published(noise_std=1, order="random", random_state=seed).fit(data.X, data.y)
        for seed in (0, np.random.default_rng(0), 1)
    ]
    assert_array_equal(fits[0].elbo_trace_, fits[1].elbo_trace_)
    assert fits[0].elbo_trace_[0] != fits[2].elbo_trace_[0]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("slab", "cauchy"),
        ("slab_rate", 0),
        ("slab_variance", 1.0),
        ("inclusion_prior", 1),
        ("inclusion_prior", [0.1, 0.2]),
        ("noise_std", np.nan),
        ("noise_std", "known"),
        ("start", np.zeros(3)),
        ("start", "zero"),
        ("start_inclusion", 0.5),
        ("order", "backwards"),
        ("stopping", None),
        ("max_iter", 0),
        ("tol", -1),
        ("fit_intercept", "false"),
        ("random_state", 0.5),
        ("always_include", ["age"]),
        ("always_include", [60]),
    ],
)
def test_impossible_arguments_are_named(name, value):
    data = problem(0)
    with pytest.raises(ValueError, match=name):
        SparseVB(**{name: value}).fit(data.X, data.y)
