import warnings

import numpy as np
import pandas as pd
import pytest
from cases import reference_case
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning

from bayesvs import IRGA
from bayesvs.baselines import Enumeration
from bayesvs.baselines.irga.scripted_lasso import ScriptedLassoIRGA
from bayesvs.core.design import Design
from bayesvs.datasets import make_sparse_regression
from bayesvs.models.irga.gaussian_slab import hyperparameters
from bayesvs.models.irga.rotation import Spectrum, Splits
from bayesvs.models.irga.splitting import spectral
from bayesvs.models.irga.vamp import Vamp

KNOWN = {"inclusion_prior": 0.3, "slab_variance": 1.0, "noise_std": 1.0}
CASES = pytest.mark.parametrize("name", ["small", "wide"])
NOISES = pytest.mark.parametrize("noise", ["known", "unknown"])


def published(case, noise="known", estimator=IRGA, **options):
    return estimator.as_published(
        inclusion_prior=case.lam,
        slab_variance=case.psi,
        noise_std=case.sigma2**0.5 if noise == "known" else None,
        split_size=case.p,
        **options,
    ).fit(case.A, case.y)


def problem(n=60, p=30, seed=0, **options):
    data = make_sparse_regression(n, p, 3, signal=2, random_state=seed, **options)
    return data.X, data.y


@CASES
@NOISES
@pytest.mark.parametrize("damping", [0, 0.5])
def test_fixed_point_matches_the_reference(name, noise, damping):
    case = reference_case("irga", name)
    fit = published(case, noise, damping=damping, tol=1e-12, max_iter=2000)
    assert fit.converged_
    assert np.array_equal(fit.split_labels_, case.split)
    expected = getattr(case, f"vamp_{noise}_pip")
    assert_allclose(fit.inclusion_probabilities_, expected, rtol=0, atol=1e-8)


@CASES
@NOISES
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_published_iteration_matches_the_reference(name, noise):
    case = reference_case("irga", name)
    expected = getattr(case, f"vamp_{noise}_pip_default")
    assert_allclose(published(case, noise).inclusion_probabilities_, expected, rtol=0, atol=1e-8)


@CASES
def test_nuisance_moments_match_the_reference(name):
    case = reference_case("irga", name)
    design = Design.build(case.A, case.y, centre_x=False, centre_y=False, standardize=False)
    prior = hyperparameters(design, case.lam, case.psi, None, learn_noise=False)
    spectrum = Spectrum.of(case.A, case.y, len(case.y))
    splits = Splits.of(spectrum, np.arange(4 * case.p).reshape(4, -1))
    fits = Vamp(0, 2000, 1e-12).fit(spectrum, splits, prior, (1, 1))
    assert_allclose(fits.coef, case.vamp_unknown_alpha[:4], rtol=0, atol=1e-8)
    assert_allclose(fits.variance, case.vamp_unknown_s2[:4], rtol=0, atol=1e-8)
    assert_allclose(fits.noise_variance, case.vamp_unknown_sigma2[:4], rtol=0, atol=1e-8)


def test_an_unconverged_split_is_reported():
    case = reference_case("irga", "small")  # one of its splits needs hundreds of undamped passes
    with pytest.warns(ConvergenceWarning, match="1 of 4 splits did not settle"):
        fit = published(case)
    assert not fit.converged_
    assert (~fit.summary().converged).sum() == case.p


def test_a_message_frozen_at_its_floor_is_not_converged(monkeypatch):
    monkeypatch.setattr(
        "bayesvs.models.irga.vamp._linear_step", lambda _, __, r, t2, *rest: (r, -t2)
    )
    with pytest.warns(ConvergenceWarning, match="3 of 3 splits"):
        fit = IRGA(max_iter=20, **KNOWN).fit(*problem())
    assert np.isfinite(fit.inclusion_log_odds_).all()


def test_scripted_lasso_and_belsley_split_match_the_reference():
    case = reference_case("irga", "small")
    fit = published(case, estimator=ScriptedLassoIRGA)
    assert_allclose(fit.inclusion_probabilities_, case.lasso_pip, rtol=0, atol=1e-8)
    assert fit.noise_std_ == pytest.approx(np.sqrt(case.lasso_sigma2).mean())
    assert np.array_equal(
        published(case, split="belsley", damping=0.5).split_labels_, case.split_belsley
    )


def test_debiased_lasso_is_the_printed_formula():
    case = reference_case("irga", "small")
    X, Z = case.A[:, :3], case.A[:, 3:]
    M, S = linalg.orth(X), linalg.null_space(X.T)
    inverse, start = np.linalg.inv(Z.T @ S @ S.T @ Z), np.arange(9.0)  # any start gives the same
    alpha = start + inverse @ Z.T @ S @ S.T @ (case.y - Z @ start)
    noise = (2 + np.sum((S.T @ (case.y - Z @ alpha)) ** 2)) / (2 + 27)
    root = np.linalg.cholesky(noise * (np.eye(3) + M.T @ Z @ inverse @ Z.T @ M))
    exact = Enumeration.as_published(inclusion_prior=case.lam, slab_variance=case.psi, noise_std=1)
    exact.fit(linalg.solve(root, M.T @ X), linalg.solve(root, M.T @ (case.y - Z @ alpha)))
    fit = published(case, "unknown", nuisance="debiased_lasso")
    assert_allclose(fit.inclusion_log_odds_[:3], exact.inclusion_log_odds_)
    assert_allclose(fit.coef_[:3], exact.coef_)


@given(st.integers(0, 1000), st.integers(1, 8))
def test_one_split_is_exact(seed, p):
    rng = np.random.default_rng(seed)
    X, y = rng.standard_normal((12, p)), rng.standard_normal(12)
    X[:, -1] = X[:, 0]
    fit, exact = IRGA(split_size=8, **KNOWN).fit(X, y), Enumeration(**KNOWN).fit(X, y)
    assert_allclose(fit.inclusion_log_odds_, exact.inclusion_log_odds_, atol=1e-9)
    assert_allclose(fit.coef_, exact.coef_, atol=1e-9)
    inclusion = fit.inclusion_probabilities_
    second_moment = inclusion * (fit.slab_means_**2 + fit.slab_stds_**2)
    assert_allclose(second_moment - fit.coef_**2, np.diag(exact.coef_covariance_), atol=1e-9)


@pytest.mark.parametrize("split", ["sequential", "random", "belsley", "spectral", list("abcd") * 4])
def test_every_split_is_close_to_the_exact_posterior(split):
    X, y = problem(p=16)
    fit = IRGA(split=split, split_size=4, random_state=0, **KNOWN).fit(X, y)
    exact = Enumeration(**KNOWN).fit(X, y)
    assert np.bincount(fit.split_labels_).max() == 4
    assert_allclose(fit.inclusion_probabilities_, exact.inclusion_probabilities_, atol=0.02)
    assert_allclose(fit.coef_, exact.coef_, atol=0.02)
    assert_allclose(expit(fit.inclusion_log_odds_), fit.inclusion_probabilities_)


def test_collinear_columns_in_one_split_share_their_probability():
    X, y = problem(p=16)
    X[:, 3] = X[:, 0]
    fit, exact = IRGA(split_size=4, **KNOWN).fit(X, y), Enumeration(**KNOWN).fit(X, y)
    assert_allclose(fit.inclusion_probabilities_, exact.inclusion_probabilities_, atol=0.02)


@given(st.integers(0, 1000), st.integers(2, 25), st.integers(1, 6))
def test_spectral_splits_respect_their_size(seed, r, size):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((10, 3))[:, rng.integers(3, size=r)]
    assert np.bincount(spectral(A, size, rng)).max() <= size


def test_defaults_find_the_signal_in_any_units():
    X, y = problem(p=100)
    fit = IRGA().fit(X, y)
    assert np.flatnonzero(fit.get_support()).tolist() == [0, 1, 2]
    assert fit.noise_std_ == pytest.approx(1, abs=0.25)
    scale = np.geomspace(1e-6, 1e6, 100)
    other = IRGA().fit((X + 3) * scale, 1e-5 * y + 7)
    assert_allclose(other.inclusion_log_odds_, fit.inclusion_log_odds_, rtol=1e-3, atol=1e-3)
    assert_allclose(other.coef_ * scale * 1e5, fit.coef_, atol=1e-3)


def test_covariates_and_constant_columns():
    X, y = problem()
    table = pd.DataFrame(X).add_prefix("c").assign(c5=2.0)
    summary = IRGA(always_include=["c0", "c9"]).fit(table, y).summary()
    assert summary.index[summary.selected].tolist() == ["c0", "c1", "c2", "c9"]
    assert summary.lower_95["c0"] < 2 < summary.upper_95["c0"]
    assert summary.loc["c5", ["inclusion_probability", "coef", "upper_95"]].tolist() == [0, 0, 0]


@given(st.integers(0, 1000), st.integers(2, 9), st.integers(1, 12), st.sampled_from([0, 1e-9, 1]))
def test_degenerate_data_never_give_nan(seed, n, p, noise):
    rng = np.random.default_rng(seed)
    X = rng.integers(2, size=(n, p)).astype(float)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        fit = IRGA(split_size=min(n, 3), max_iter=50).fit(X, X[:, 0] + rng.normal(0, noise, n))
    assert not fit.summary().isna().any(axis=None)


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((30, 40), {"split_size": 21}, "limit is 20 columns"),
        ((30, 40), {"split": [0] * 40}, "limit is 20 columns"),
        ((5, 40), {"split_size": 8}, "limit is the 5 rows"),
        ((30, 4000), {"split_size": 20, "split": "random"}, "limit is 1,073,741,824"),
        ((5, 10_001), {"split": "spectral", "split_size": 2}, "limit is 10000"),
        ((30, 40), {"split": "belsley"}, "as many rows as columns"),
        ((30, 40), {"nuisance": "debiased_lasso"}, "have rank 29"),
        ((30, 40), {"split": [0, 1]}, "one label for each"),
        ((30, 40), {"split": "best"}, "split must be one of"),
        ((30, 40), {"damping": 1}, "damping"),
        ((30, 40), {"noise_prior": (1, -1)}, "noise_prior"),
    ],
)
def test_refusals(shape, options, message):
    with pytest.raises(ValueError, match=message):
        IRGA(**KNOWN | options).fit(*problem(*shape))


@pytest.mark.parametrize("correlation", [0.0, 0.5])
def test_screening_wide_data_changes_no_probability_by_much(correlation):
    data = make_sparse_regression(150, 600, 6, signal=0.6, correlation=correlation, random_state=0)
    quick, full = (IRGA(screen=screen).fit(data.X, data.y) for screen in (0.02, 0))
    gap = np.abs(quick.inclusion_probabilities_ - full.inclusion_probabilities_)
    assert gap.max() < 0.05
    assert gap[full.inclusion_probabilities_ > 0.5].max() < 1e-8  # these splits are solved in full
