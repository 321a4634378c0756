"""The estimators against the outputs of the authors' software."""

import numpy as np
import pytest
from cases import reference_case
from numpy.testing import assert_allclose

from bayesvs import SparseVB
from bayesvs.baselines import EMVS, LassoNoise, SSLasso, VarBVS

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def published_fit(name, max_iter):
    case = reference_case("sparsevb", name)
    is_in_order = (case.order == np.arange(len(case.order))).all()
    slab = {"slab_rate": case.prior_scale}
    if name.startswith("gaussian"):
        slab = {"slab": "gaussian", "slab_variance": case.prior_scale**2}
    fit = SparseVB.as_published(
        inclusion_prior=case.a0 / (case.a0 + case.b0),
        noise_std=case.noise_sd,
        order="lexicographic" if is_in_order else "prioritized",
        max_iter=max_iter,
        tol=0,
        **slab,
    )
    return case, fit.fit(case.X, case.y)  # from its own ridge start


def assert_state(fit, case, suffix, atol):
    ours = {"mu": fit.slab_means_, "sigma": fit.slab_stds_, "gamma": fit.inclusion_probabilities_}
    for name, values in ours.items():
        assert_allclose(values, getattr(case, name + suffix), rtol=0, atol=atol)


@pytest.mark.parametrize(
    "name", ["laplace_1", "laplace_2", "laplace_3", "gaussian_1", "gaussian_2"]
)
def test_fixed_point(name):
    case, fit = published_fit(name, 600)
    assert_state(fit, case, "", 1e-5 if name.startswith("laplace") else 1e-9)


@pytest.mark.parametrize("name", ["laplace_2", "laplace_3", "gaussian_1", "gaussian_2"])
def test_first_sweep(name):
    case, fit = published_fit(name, 1)
    assert_state(fit, case, "_sweep1", 1e-5 if name.startswith("laplace") else 1e-9)


@pytest.mark.parametrize("name", ["varbvs_1", "varbvs_2"])
def test_varbvs(name):
    case = reference_case("sparsevb", name)
    fit = VarBVS(start=(case.alpha_init, case.mu_init), tol=case.tol)
    if not case.update_hyper:
        fit.set_params(
            inclusion_prior=1 / (1 + 10**-case.log10odds),
            noise_std=case.sigma2_init**0.5,
            slab_variance=case.sigma2_init * case.sa_init,
        )
    grid = fit.fit(case.X, case.y).grid_
    for ours, theirs in [
        (fit.inclusion_probabilities_, case.pip),
        (fit.coef_, case.beta),
        (fit.intercept_, case.intercept),
        (grid["elbo"], case.logw),
        (grid["noise_std"] ** 2, case.sigma2),
        (grid["slab_variance"] / grid["noise_std"] ** 2, case.sa),
    ]:
        assert_allclose(ours, theirs, rtol=0, atol=1e-5)


@pytest.mark.parametrize("name", ["emvs_1", "emvs_2", "emvs_3"])
def test_emvs(name):
    case = reference_case("sparsevb", name)
    fit = EMVS(
        spike_variances=case.v0,
        conjugate=not case.independent,
        start=case.beta_init,
        tol=case.epsilon,
    ).fit(case.X, case.y)
    assert_allclose(fit.coef_path_, case.betas, rtol=0, atol=1e-7)
    assert_allclose(fit.inclusion_path_, case.prob_inclusion, rtol=0, atol=1e-7)


@pytest.mark.parametrize("name", ["sslasso_1", "sslasso_2"])
def test_sslasso(name):
    case = reference_case("sparsevb", name)
    noise_std = None if case.unknown_variance else case.sigma_init
    fit = SSLasso(
        spike_rates=case.lambda0, slab_rate=case.lambda1, noise_std=noise_std, tol=case.eps
    ).fit(case.X, case.y)
    half = len(case.lambda0) // 2
    assert_allclose(fit.coef_path_[half:], case.beta.T[half:], rtol=0, atol=1e-6)
    assert fit.intercept_ == pytest.approx(case.intercept[-1], abs=1e-6)


def test_lasso_noise():
    case = reference_case("sparsevb", "noise_1")
    fit = LassoNoise(cv=case.fold).fit(case.X, case.y)
    assert fit.alpha_ == pytest.approx(case.lambda_min)
    assert fit.get_support().sum() + 1 == case.df
    assert fit.noise_std_ == pytest.approx(case.sigma_hat, abs=1e-3)
    assert_allclose(fit.cv_errors_, case.cv_mse, rtol=0.05)
