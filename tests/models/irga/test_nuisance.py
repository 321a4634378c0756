from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from cases import reference_case
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import beta, softmax
from scipy.stats import multivariate_normal
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process.kernels import RBF

from bayesvs import GaussianProcessNuisance, NuisanceRegression, SparseNuisance
from bayesvs.baselines import Enumeration, GaussianProcessMetropolis
from bayesvs.models.irga.rotation import rotation


def problem(seed=0, n=25):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, 3))
    return X, X[:, 0] + np.sin(2 * X[:, 1]) + 0.5 * rng.standard_normal(n)


def answering(*answer):
    return SimpleNamespace(project=lambda M, S, y, noise_std: answer)


@given(st.integers(0, 1000), st.integers(3, 9), st.booleans())
def test_rotation_is_orthogonal_and_removes_the_columns(seed, n, centred):
    X = problem(seed, n)[0][:, [0, 1, 0]] * [1, 1e-12, 2]
    X -= centred * X.mean(axis=0)
    M, S = rotation(X, drop_mean=centred)
    Q = np.hstack([M, (S.T @ np.eye(n)).T])
    assert M.shape == (n, 2)
    assert_allclose(Q @ Q.T, np.eye(n) - centred / n, atol=1e-12)
    assert_allclose(S @ (S.T @ Q[:, -1]), Q[:, -1] * (S.shape[1] > 0), atol=1e-12)


@pytest.mark.parametrize("name", ["small", "wide"])
@pytest.mark.parametrize("noise", ["known", "unknown"])
def test_sparse_nuisance_matches_the_reference(name, noise):
    case = reference_case("irga", name)
    own, prior = case.split == 0, {"inclusion_prior": case.lam, "slab_variance": case.psi}
    Z = SparseNuisance(case.A[:, ~own], noise_prior=(1, 1), standardize=False, tol=1e-12, **prior)
    std = case.sigma2**0.5 if noise == "known" else None
    fit = NuisanceRegression.as_published(noise_std=std, **prior).fit(case.A[:, own], case.y, Z)
    expected = getattr(case, f"vamp_{noise}_pip")[own]
    assert_allclose(fit.inclusion_probabilities_, expected, rtol=0, atol=1e-8)


def test_defaults_see_through_a_confounder_in_any_units():
    rng = np.random.default_rng(0)
    Z = rng.standard_normal((100, 300))
    X = Z[:, :2] + rng.standard_normal((100, 2))
    y = 2 * Z[:, 0] + X[:, 1] + 0.5 * rng.standard_normal(100)
    assert NuisanceRegression().fit(X, y).get_support().tolist() == [True, True]
    fit = NuisanceRegression().fit(X, y, SparseNuisance(Z))
    assert fit.get_support().tolist() == [False, True]
    other = NuisanceRegression().fit(X * 1e3, y / 1e3 + 5, SparseNuisance(Z * 1e-4 + 1))
    assert_allclose(other.inclusion_log_odds_, fit.inclusion_log_odds_, rtol=1e-3)
    with pytest.warns(ConvergenceWarning, match="nuisance did not settle"):
        assert not fit.fit(X, y, SparseNuisance(Z, max_iter=2)).converged_


@pytest.mark.parametrize("prior", ["spike_slab", "g", "gaussian"])
@pytest.mark.parametrize("inclusion", [0.3, None])
@pytest.mark.parametrize("columns", [[0, 1, 2], [0, 1, 0]])
def test_a_gaussian_nuisance_is_integrated_out_exactly(prior, inclusion, columns):
    X, y = problem()
    X, kernel = X[:, columns], RBF(0.7)
    log_weights, means, subsets = [], [], []
    for subset in [(1, 1, 1)] if prior == "gaussian" else product([0, 1], repeat=3):
        chosen, k = X * subset, sum(subset)
        if prior == "g" and np.linalg.matrix_rank(chosen) < k:
            continue
        D = 25 * 0.25 * np.linalg.pinv(chosen.T @ chosen) if prior == "g" else np.diag(subset)
        K = X @ D @ X.T + kernel(X[:, [1]]) + 0.25 * np.eye(25)
        mass = beta(1 + k, 4 - k) if inclusion is None else 0.3**k * 0.7 ** (3 - k)
        log_weights.append(multivariate_normal(cov=K).logpdf(y) + np.log(mass))
        means.append(D @ X.T @ np.linalg.solve(K, y))
        subsets.append(subset)

    slab = None if prior == "g" else 1
    fit = NuisanceRegression.as_published(
        prior=prior, inclusion_prior=inclusion, slab_variance=slab, noise_std=0.5
    ).fit(X, y, GaussianProcessNuisance(X[:, 1], kernel))
    assert_allclose(fit.coef_, softmax(log_weights) @ means, atol=1e-6)
    assert np.isfinite(fit.credible_intervals()).all()
    if prior != "gaussian":
        assert_allclose(fit.inclusion_probabilities_, softmax(log_weights) @ subsets, atol=1e-6)


def test_squared_process_matches_the_reference_and_the_sampler():
    case = reference_case("irga", "figure1")
    process = GaussianProcessNuisance(case.X[:, 0], RBF(5**0.5), link=np.square)
    fit = NuisanceRegression.as_published(prior="gaussian", slab_variance=16, noise_std=1)
    fit.fit(case.X, case.y, process)
    assert_allclose(fit.coef_, case.beta_mean, atol=0.02)
    assert_allclose(fit.coef_covariance_, case.beta_cov, atol=0.005)

    root, (_, S) = process.prior_root(100), rotation(case.X, drop_mean=False)
    mode = root @ process._mode(root, S, case.y, 1.0, np.ones(root.shape[1])).u
    assert_allclose(mode * np.sign(mode @ case.mode), case.mode, atol=2e-3)

    chain = GaussianProcessMetropolis(slab_variance=16, random_state=0).fit(case.X, case.y, process)
    assert_allclose(chain.coef_, fit.coef_, atol=0.04)
    assert_allclose(chain.coef_covariance_, fit.coef_covariance_, atol=0.005)


def test_moments_through_a_link_are_those_of_the_lognormal():
    mean, covariance = np.array([0.3, -1]), np.array([[0.8, -0.4], [-0.4, 0.5]])
    moments = GaussianProcessNuisance(None, None, link=np.exp)._moments(mean, covariance)
    expected = np.exp(mean + np.diag(covariance) / 2)
    assert_allclose(moments[0], expected)
    assert_allclose(moments[1], np.outer(expected, expected) * np.expm1(covariance))


def test_a_gaussian_process_estimates_the_noise():
    X, y = problem(n=300)
    fit = NuisanceRegression().fit(X, y, GaussianProcessNuisance(X[:, 1], RBF(1.0)))
    assert fit.noise_std_ == pytest.approx(0.5, abs=0.05)


def test_ignoring_the_nuisance_is_enumeration():
    known = {"inclusion_prior": 0.3, "slab_variance": 2, "noise_std": 0.8}
    exact = Enumeration(**known).fit(*problem())
    for nuisance in [None, answering(np.zeros(3), np.zeros((3, 3)))]:
        fit = NuisanceRegression(**known).fit(*problem(), nuisance)
        assert_allclose(fit.inclusion_log_odds_, exact.inclusion_log_odds_)


def test_with_as_many_columns_as_rows_the_nuisance_keeps_its_prior():
    X, y = problem(n=3)
    Z = np.random.default_rng(1).standard_normal((3, 7))
    nuisance = SparseNuisance(Z, inclusion_prior=0.2, slab_variance=3, standardize=False)
    fit = NuisanceRegression.as_published(prior="gaussian", noise_std=1).fit(X, y, nuisance)
    assert_allclose(fit.coef_, X.T @ np.linalg.solve(X @ X.T + 0.6 * Z @ Z.T + np.eye(3), y))


@pytest.mark.parametrize(
    ("nuisance", "message"),
    [
        (SparseNuisance(np.ones((4, 2))), "Z has 4 rows"),
        (SparseNuisance(np.full((25, 2), np.nan)), "Z contains NaN"),
        (GaussianProcessNuisance(np.arange(25), "rbf"), "kernel must be a function"),
        (GaussianProcessNuisance(np.arange(25), lambda z: -np.eye(25)), "semi-definite"),
        (GaussianProcessNuisance(np.arange(25), RBF(), link=np.sum), "acts on each entry"),
        (answering(np.zeros(2), np.eye(2)), r"mean of shape \(3,\)"),
        (answering(np.zeros(3), -np.eye(3)), "semi-definite"),
        (answering(np.full(3, np.nan), np.eye(3)), "NaN"),
        (answering(np.zeros(3), np.eye(3)), "no estimate of σ"),
        (np.ones((25, 4)), r"pass SparseNuisance\(Z\)"),
    ],
)
def test_bad_nuisances_are_refused(nuisance, message):
    with pytest.raises((ValueError, TypeError), match=message):
        NuisanceRegression().fit(*problem(), nuisance)


@pytest.mark.parametrize(
    ("shape", "message"), [((4, 5), "limit is its 4 rows"), ((30, 21), "limit is 20 columns")]
)
def test_too_many_columns_of_interest_are_refused(shape, message):
    with pytest.raises(ValueError, match=message):
        NuisanceRegression().fit(np.eye(*shape), np.arange(shape[0]))
