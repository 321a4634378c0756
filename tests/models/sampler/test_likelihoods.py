"""Two classes, counts and Student noise, against quadrature and by simulation-based calibration."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import beta, expit, softmax

from bayesvs import SpikeSlabClassifier, SpikeSlabCounts, SpikeSlabMCMC
from bayesvs.models.sampler.weighted_chains import WeightedSampler
from bayesvs.models.sampler.weighted_kernels import polya_gamma

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # of short chains and tiny data
RUN = {"standardize": False, "tol": 0, "random_state": 0}


@pytest.mark.parametrize(("shape", "tilt"), [(1, 0), (0.2, 1.5), (1, -12), (300.5, 4), (2, 500)])
def test_polya_gamma_draws_have_the_right_laplace_transform(shape, tilt):
    draws = polya_gamma(np.full(40_000, 1.0 * shape), np.full(40_000, 1.0 * tilt), rng_of(0))
    for rate in np.array([0.3, 1, 3]) / draws.mean():
        a, b = tilt / 2, np.sqrt(tilt**2 / 4 + rate / 2)
        exact = np.exp(shape * (np.logaddexp(a, -a) - np.logaddexp(b, -b)))
        values = np.exp(-rate * draws)
        assert values.mean() == pytest.approx(exact, abs=4 * stats.sem(values))


def rng_of(seed):
    return np.random.default_rng(seed)


@pytest.fixture(params=["latent", "proposed"])
def one_kind_of_sweep(request, monkeypatch):
    """Each kind must be exact on its own, or the other could hide its fault."""
    adapt = WeightedSampler.adapt

    def adapt_and_choose(self, chains):
        adapt(self, chains)
        self._latent = np.inf if request.param == "latent" else 0

    monkeypatch.setattr(WeightedSampler, "adapt", adapt_and_choose)


def two_columns(n):
    """Return correlated columns with mean 0 and variance 1, weights, and a generator."""
    rng, weights = rng_of(1), np.resize([1, 2, 0.5], n)
    X = rng.standard_normal((n, 2)) @ [[1, 0.6], [0, 0.8]]
    X -= np.average(X, axis=0, weights=weights)
    return X / np.sqrt(np.average(X**2, axis=0, weights=weights)), weights, rng


def prior_on_grid(reach, unit=1.0):
    """Return pairs of coefficients and their log prior mass, with w and ψ integrated out."""
    nodes, step = np.linspace(-reach, reach, 26, retstep=True)
    coef = np.reshape(np.meshgrid(*[np.append(0, nodes)] * 2), (2, -1)).T
    k, squares = np.count_nonzero(coef, axis=1), np.sum(coef**2, axis=1) / unit**2
    cauchy = np.choose(k, [1, 1 / np.pi, 0.5 / np.pi]) * (1 + squares) ** (-(k + 1) / 2)
    return coef, np.log(beta(1 + k, np.sqrt(2) + 2 - k) * cauchy * (step / unit) ** k)


def assert_matches(fit, coef, mass):
    mean = mass @ coef
    assert 0.1 < (mass @ (coef != 0)).min() < 0.9  # or the problem would test little
    assert fit.inclusion_probabilities_ == pytest.approx(mass @ (coef != 0), abs=0.03)
    assert fit.coef_ == pytest.approx(mean, abs=0.03)
    spread = np.sqrt(mass @ (coef - mean) ** 2)
    assert fit.sample_posterior(4000).std(axis=0) == pytest.approx(spread, rel=0.1)


def test_classifier_matches_quadrature(one_kind_of_sweep):
    X, weights, rng = two_columns(30)
    y = rng.random(30) < expit(X[:, 0] - 0.5)
    (coef, log_prior), intercepts = prior_on_grid(4), np.linspace(-4, 3, 30)
    eta = coef @ X.T + intercepts[:, None, None]
    mass = softmax(stats.bernoulli.logpmf(y, expit(eta)) @ weights + log_prior)
    fit = SpikeSlabClassifier(max_iter=2000, **RUN).fit(X, y, sample_weight=weights)
    assert_matches(fit, coef, mass.sum(axis=0))
    assert fit.intercept_ == pytest.approx(mass.sum(axis=1) @ intercepts, abs=0.03)


def test_rare_indicators_match_quadrature():
    """Each column moves two outliers of a Cauchy response, so its posterior has several modes."""
    X, y = np.zeros((40, 2)), rng_of(0).normal(0, 0.5, 40)
    X[:2, 0], X[1:4, 1], y[:4] = 1, -1, [3, 3.5, -2.5, -2]
    nodes, step = np.linspace(-8, 8, 100, retstep=True)
    coef = np.reshape(np.meshgrid(*[np.append(0, nodes)] * 2), (2, -1)).T
    prior = np.where(coef == 0, 0.9, 0.1 * step * stats.norm.pdf(coef, scale=2)).prod(axis=1)
    intercepts = np.linspace(-0.6, 0.6, 15)
    eta = coef @ X.T + intercepts[:, None, None]
    mass = softmax(np.log(prior) - np.log1p(((y - eta) / 0.5) ** 2).sum(axis=2))
    given = {"noise_std": 0.5, "degrees_of_freedom": 1, "slab_variance": 4, "inclusion_prior": 0.1}
    fit = SpikeSlabMCMC(noise="student", max_iter=3000, **given, **RUN).fit(X, y)
    assert fit.inclusion_probabilities_ == pytest.approx(mass.sum(axis=0) @ (coef != 0), abs=0.03)
    assert fit.coef_ == pytest.approx(mass.sum(axis=0) @ coef, abs=0.1)
    assert fit.intercept_ == pytest.approx(mass.sum(axis=1) @ intercepts, abs=0.01)


def test_counts_match_quadrature(one_kind_of_sweep):
    X, weights, rng = two_columns(18)
    exposure = rng.uniform(0.5, 3, 18)
    y = rng.poisson(exposure * np.exp(0.3 + 0.5 * X[:, 0]) * rng.gamma(1, 1, 18))
    (coef, log_prior), intercepts = prior_on_grid(2), np.linspace(-1.5, 2.5, 17)
    roots = np.geomspace(0.05, 5, 16)[:, None, None]  # of the dispersion
    mean, size = exposure * np.exp(coef @ X.T + intercepts[:, None, None]), roots[..., None] ** -2
    log_likelihood = stats.nbinom.logpmf(y, size, size / (size + mean)) @ weights
    mass = softmax(log_likelihood + log_prior + stats.halfcauchy.logpdf(roots) + np.log(roots))
    fit = SpikeSlabCounts(max_iter=2000, **RUN).fit(X, y, exposure, weights)
    assert_matches(fit, coef, mass.sum(axis=(0, 1)))
    assert fit.intercept_ == pytest.approx(mass.sum(axis=(0, 2)) @ intercepts, abs=0.03)
    assert np.sqrt(fit.dispersion_trace_).mean() == pytest.approx((mass * roots).sum(), rel=0.04)


def test_student_noise_matches_quadrature(one_kind_of_sweep):
    X, weights, rng = two_columns(15)
    y = 0.6 * X[:, 0] + rng.standard_normal(15) + 7 * (np.arange(15) == 3)
    unit = np.sqrt(np.average(y**2, weights=weights))  # the outlier is too near to be capped
    coef, log_prior = prior_on_grid(2.5, unit)
    scales = np.geomspace(0.15, 5, 18)[:, None, None]
    degrees = np.geomspace(1, 100, 41)[1::2, None]  # midpoints, since the prior is cut off at 1
    log_likelihood = stats.t.logpdf(y, degrees[..., None], coef @ X.T, scales[..., None]) @ weights
    log_prior = log_prior + stats.halfcauchy.logpdf(scales, scale=unit) + np.log(scales * degrees)
    mass = softmax(log_likelihood + log_prior + stats.gamma.logpdf(degrees, 2, scale=10))
    model = SpikeSlabMCMC(noise="student", fit_intercept=False, max_iter=2000, **RUN)
    fit = model.fit(X, y, sample_weight=weights)
    assert_matches(fit, coef, mass.sum(axis=(0, 1)))
    assert fit.noise_std_trace_.mean() == pytest.approx((mass * scales).sum(), rel=0.04)
    log_degrees = np.log(fit.degrees_of_freedom_trace_)
    assert log_degrees.mean() == pytest.approx((mass * np.log(degrees)).sum(), abs=0.08)


def _classes(eta, rng):
    return SpikeSlabClassifier, {}, rng.random(len(eta)) < expit(eta), None


def _counts(eta, rng):
    dispersion = min(rng.standard_cauchy() ** 2, 1e4)
    y = rng.poisson(np.exp(eta) * rng.gamma(1 / dispersion, dispersion, len(eta)))
    return SpikeSlabCounts, {}, y, ("dispersion_trace_", dispersion)


def _student(eta, rng):
    while (degrees := rng.gamma(2, 10)) < 1:
        pass
    y, given = eta + rng.standard_t(degrees, len(eta)), {"noise": "student", "noise_std": 1}
    return SpikeSlabMCMC, given, y, ("degrees_of_freedom_trace_", degrees)


@pytest.mark.parametrize("respond", [_classes, _counts, _student])
def test_simulation_based_calibration(respond, problems=120):
    """For data drawn from the prior, the truth ranks uniformly among the posterior's draws."""
    rng, groups, ranks = rng_of(0), np.array([0, 1, 2, 0, 3, 3]), []
    given = {"groups": groups, "slab_variance": 0.5, "fit_intercept": False, "standardize": False}
    for _ in range(problems):
        X = 0.7 * (rng.standard_normal((40, 6)) + rng.standard_normal((40, 1)))
        X[4:, 2] = 0  # a rare column
        coef = (rng.random(4) < rng.beta(1, 2))[groups] * rng.normal(0, np.sqrt(0.5), 6)
        estimator, own, y, parameter = respond(X @ coef, rng)
        fit = estimator(**given, **own, n_chains=2, max_iter=80, random_state=rng).fit(X, y)
        both = np.vstack([coef, fit.sample_posterior(128)])
        measures = [both[:, 0], np.count_nonzero(both, axis=1), both @ X.T @ y]
        measures.append(np.sum(((both - fit.coef_) @ X.T) ** 2, axis=1))  # the posterior's width
        if parameter:
            measures.append(np.append(parameter[1], getattr(fit, parameter[0])))
        ranks.append([rng.uniform(np.mean(m < m[0]), np.mean(m <= m[0])) for m in measures])
    assert stats.kstest(ranks, "uniform").pvalue.min() > 0.002
