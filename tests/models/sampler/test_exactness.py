"""The sampler against sums over all models, computed from the n × n covariance of y."""

import itertools

import numpy as np
import pytest
from scipy import stats
from scipy.special import betaln, logsumexp, softmax
from sklearn.base import clone

from bayesvs import SpikeSlabMCMC
from bayesvs.baselines import Enumeration
from bayesvs.datasets import make_sparse_regression
from bayesvs.models.sampler import chains as slot_chains
from bayesvs.models.sampler import estimators, working_sets

RAW = {"fit_intercept": False, "standardize": False, "random_state": 0}
GIVEN = {"inclusion_prior": 0.3, "slab_variance": 0.5, "noise_std": 1.0}


@pytest.fixture
def small_working_sets(monkeypatch):
    """Sweep working sets however few the columns are, and leave most groups out of each."""
    monkeypatch.setattr(estimators, "is_wide", lambda _: True)
    for name, value in {"_SURE": 1, "_NEIGHBOURS": 0, "_STRANGERS": 1}.items():
        monkeypatch.setattr(working_sets, name, value)


def all_models(X, y, codes, noise_variance, slab_variance):
    """Return every subset of the groups, and its log likelihood at each pair of variances."""
    subsets = np.array(list(itertools.product([False, True], repeat=codes.max() + 1)))
    log_likelihoods = []
    for subset in subsets:
        values, vectors = np.linalg.eigh(X[:, subset[codes]] @ X[:, subset[codes]].T)
        spectrum = np.multiply.outer(slab_variance, values.clip(0)).T + noise_variance
        log_likelihoods.append(
            -0.5 * (np.log(spectrum).T + (y @ vectors) ** 2 / spectrum.T).sum(-1)
        )
    return subsets, np.array(log_likelihoods)


def exact_given(X, y, codes, prior):
    subsets, log_likelihood = all_models(X, y, codes, 1.0, 0.5)
    return subsets, softmax(log_likelihood + np.log(np.where(subsets, prior, 1 - prior)).sum(1))


def exact_learned(X, y, codes):
    """Return the groups' probabilities and the mean of σ, with the default hyperpriors."""
    grid = np.meshgrid(np.geomspace(1e-3, 30, 70), np.geomspace(1e-2, 1e5, 50))
    noise, slab = (axis.ravel() for axis in grid)
    log_prior = stats.halfcauchy.logpdf(noise, scale=np.sqrt(np.mean(y**2))) + np.log(noise * slab)
    log_prior += stats.invgamma.logpdf(slab, 0.5, scale=np.mean(y**2) / np.mean(X**2) / 2)
    subsets, log_joint = all_models(X, y, codes, noise**2, slab)
    size, count = subsets.sum(axis=1), subsets.shape[1]
    log_joint += log_prior + betaln(1 + size, np.sqrt(count) + count - size)[:, None]
    probabilities = softmax(logsumexp(log_joint, axis=1)) @ subsets
    return probabilities, softmax(logsumexp(log_joint, axis=0)) @ noise


@pytest.mark.parametrize(("n", "correlation"), [(60, 0.0), (50, 0.9), (8, 0.5)])
def test_default_run_matches_enumeration(n, correlation):
    data = make_sparse_regression(n, 12, 4, signal=0.5, correlation=correlation, random_state=n)
    exact = Enumeration(**GIVEN).fit(data.X, data.y)
    fit = SpikeSlabMCMC(**GIVEN, random_state=0).fit(data.X, data.y)
    assert fit.converged_
    assert fit.inclusion_probabilities_ == pytest.approx(exact.inclusion_probabilities_, abs=0.01)
    assert fit.coef_ == pytest.approx(exact.coef_, abs=0.02)
    assert fit.intercept_ == pytest.approx(exact.intercept_, abs=0.02)
    assert fit.credible_intervals(0.8) == pytest.approx(exact.credible_intervals(0.8), abs=0.08)
    covariance = np.cov(fit.sample_posterior(4000).T)
    assert covariance == pytest.approx(exact.coef_covariance_, abs=0.1 * covariance.max())


def test_scattered_rank_deficient_groups_match_enumeration():
    rng = np.random.default_rng(1)
    codes = np.array([0, 1, 2, 0, 3, 1, 0, 4, 4, 5, 2, 2])
    X = rng.standard_normal((25, 12)) + rng.standard_normal((25, 1))
    X[:, 6], X[:, 7], X[:, 11] = X[:, 0] - X[:, 3], X[:, 1], 0
    y = 0.5 * X[:, 0] - 0.7 * X[:, 1] + rng.standard_normal(25)
    prior = np.linspace(0.2, 0.7, 6)
    subsets, weights = exact_given(X, y, codes, prior)
    fit = SpikeSlabMCMC(groups=codes, **GIVEN | {"inclusion_prior": prior}, **RAW).fit(X, y)
    assert fit.group_inclusion_probabilities_ == pytest.approx(weights @ subsets, abs=0.01)
    assert not fit.sample_posterior(500)[:, 11].any()


@pytest.mark.parametrize(("n", "codes"), [(20, range(6)), (5, range(6)), (15, [0, 0, 1, 2, 2, 3])])
def test_learned_hyperparameters_match_quadrature(n, codes):
    data = make_sparse_regression(n, 6, 2, signal=0.8, correlation=0.6, random_state=n)
    X, y, codes = data.X, data.y, np.array(codes)
    exact, mean_noise = exact_learned(X, y, codes)
    fit = SpikeSlabMCMC(groups=codes, **RAW).fit(X, y)
    assert fit.group_inclusion_probabilities_ == pytest.approx(exact, abs=0.01)
    assert fit.noise_std_trace_.mean() == pytest.approx(mean_noise, rel=0.03)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("prior", [None, np.linspace(0.05, 0.4, 6)])
def test_working_sets_leave_the_posterior_as_it_is(prior, small_working_sets):
    data = make_sparse_regression(20, 8, 2, signal=0.8, correlation=0.6, random_state=20)
    X, y, codes = data.X, data.y, np.array([0, 1, 2, 0, 3, 4, 5, 2])
    if prior is None:
        given, exact = {}, exact_learned(X, y, codes)[0]
    else:
        subsets, weights = exact_given(X, y, codes, prior)
        given, exact = GIVEN | {"inclusion_prior": prior}, weights @ subsets
    fit = SpikeSlabMCMC(groups=codes, max_iter=4000, **given, **RAW).fit(X, y)
    assert fit.group_inclusion_probabilities_ == pytest.approx(exact, abs=0.03)
    drawn = (fit.sample_posterior(4000, random_state=0) != 0).mean(axis=0)
    assert drawn == pytest.approx(exact[codes], abs=0.05)


def test_credible_sets_have_their_stated_probability():
    rng = np.random.default_rng(2)
    X = np.repeat(rng.standard_normal((80, 3)), [4, 4, 2], axis=1)
    X += 0.15 * rng.standard_normal(X.shape)
    y = X[:, 0] - X[:, 5] + rng.standard_normal(80)
    subsets, weights = exact_given(X, y, np.arange(10), 0.1)
    fit = SpikeSlabMCMC(**GIVEN | {"inclusion_prior": 0.1}, **RAW).fit(X, y)
    for level in (0.7, 0.95):
        sets = fit.credible_sets(level)
        assert sorted(tuple(set(members // 4)) for members in sets) == [(0,), (1,)]
        for members in sets:
            assert weights @ subsets[:, members].any(axis=1) > level - 0.01
            assert weights @ subsets[:, members[:-1]].any(axis=1) < level + 0.01


def test_monte_carlo_errors_describe_the_spread_between_runs():
    data = make_sparse_regression(60, 30, 4, signal=0.5, correlation=0.7, random_state=3)
    model = SpikeSlabMCMC(tol=0.9)
    runs = [
        (fit.inclusion_probabilities_, fit.inclusion_mc_errors_)
        for fit in (model.set_params(random_state=s).fit(data.X, data.y) for s in range(25))
    ]
    probabilities, errors = np.transpose(runs, (1, 0, 2))
    assert 0.7 < np.sqrt(np.mean(errors**2) / probabilities.var(axis=0, ddof=1).mean()) < 1.4


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_small_gram_cache_changes_nothing(monkeypatch):
    data = make_sparse_regression(100, 150, 7, signal=3, random_state=4)
    model = SpikeSlabMCMC(noise="student", max_iter=60, random_state=0)
    whole = clone(model).fit(data.X, data.y)
    monkeypatch.setattr(slot_chains, "_GRAM_BYTES", 0)  # leaves 3 lines, fewer than the model needs
    cached = model.set_params(n_jobs=2).fit(data.X, data.y)
    assert cached.inclusion_probabilities_ == pytest.approx(whole.inclusion_probabilities_)
    assert cached.coef_ == pytest.approx(whole.coef_)
