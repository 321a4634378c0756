"""IRGA's estimates of the noise, and its mixture of partitions, against their definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats
from sklearn.gaussian_process.kernels import RBF

from bayesvs import GaussianProcessNuisance, NuisanceRegression
from bayesvs.models.irga.debiased_lasso import debiased_lasso
from bayesvs.models.irga.gaussian_slab import Hyperparameters
from bayesvs.models.irga.rotation import Spectrum
from bayesvs.models.irga.split_marginals import split_marginals

rng = np.random.default_rng(0)
X = rng.normal(size=(20, 4)) + rng.normal(size=(20, 1))
y = 0.5 * X[:, 0] + np.sin(2 * X[:, 1]) + 0.5 * rng.normal(size=20)
PROCESS, S = GaussianProcessNuisance(X[:, 1], RBF(0.7)), linalg.null_space(X.T)


def log_evidence(noise_std):
    """The density of Sᵀy under the process."""
    covariance = S.T @ PROCESS.kernel(X[:, [1]]) @ S + noise_std**2 * np.eye(16)
    return stats.multivariate_normal(cov=covariance).logpdf(S.T @ y)


def test_without_a_nuisance_the_noise_is_that_of_least_squares():
    squares = np.linalg.lstsq(np.c_[X, np.ones(20)], y)[1][0]
    assert NuisanceRegression().fit(X, y).noise_std_ ** 2 == pytest.approx(squares / 15)


def test_the_noise_under_a_gaussian_process_maximises_the_evidence():
    best = optimize.minimize_scalar(lambda std: -log_evidence(std), bounds=(0.1, 3))
    fit = NuisanceRegression.as_published().fit(X, y, PROCESS)
    assert fit.noise_std_ == pytest.approx(best.x, rel=5e-3)


def test_laplaces_evidence_is_exact_without_a_link():
    root = PROCESS.prior_root(20)
    mode = PROCESS._mode(root, S, y, 0.6, np.zeros(root.shape[1]))
    assert mode.log_evidence - 8 * np.log(2 * np.pi) == pytest.approx(log_evidence(0.6))


def test_several_partitions_give_the_moments_of_their_mixture():
    spectrum, prior = Spectrum.of(X, y, 20), Hyperparameters(np.full(4, 0.3), np.ones(4), 0.5)

    def moments(*partitions):
        fit = split_marginals(spectrum, partitions, prior, lambda *a: debiased_lasso(*a, (1, 1)))
        return np.array([fit.mean, fit.variance + fit.mean**2])

    first, second = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])
    assert_allclose(moments(first, second), (moments(first) + moments(second)) / 2)
