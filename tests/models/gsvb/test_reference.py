"""GSVB against stored fits: the exact updates, and the authors' package where it has them."""

import numpy as np
import pytest
from cases import reference_case
from numpy.testing import assert_allclose
from scipy.special import expit

from bayesvs import GSVB, GSVBClassifier, GSVBPoisson

ESTIMATORS = {"gaussian": GSVB, "binomial": GSVBClassifier, "poisson": GSVBPoisson}


def fit_case(family, number, covariance, log_odds_per_column=0.0, **overrides):
    case = reference_case("gsvb", f"gsvb_{family}_{number}")
    X, groups = case.X, case.groups
    if case.intercept:
        X, groups = np.column_stack([np.ones(len(X)), X]), np.append(0, groups + 1)
    log_odds = np.log(case.a0 / case.b0) + log_odds_per_column * np.bincount(groups)
    arguments = {"start": case.mu_init, "start_std": case.s_init, "tol": 1e-8} | overrides
    estimator = ESTIMATORS[family].as_published(
        groups=groups,
        covariance=covariance,
        slab_rate=float(case.lam),
        inclusion_prior=expit(log_odds),
        **arguments,
    )
    return estimator.fit(X, case.y), case


def assert_matches(fit, case, prefix, tolerance):
    assert_allclose(fit.slab_means_, vars(case)[f"{prefix}_mu"], rtol=0, atol=tolerance)
    assert_allclose(fit.slab_stds_, vars(case)[f"{prefix}_sd"], rtol=0, atol=tolerance)
    gamma = vars(case)[f"{prefix}_gamma"]
    assert_allclose(fit.group_inclusion_probabilities_, gamma, rtol=0, atol=tolerance)
    if fit.covariance == "block":
        blocks = np.concatenate([block.ravel() for block in fit.slab_covariances_])
        assert_allclose(blocks, vars(case)[f"{prefix}_Sigma"], rtol=0, atol=tolerance)


@pytest.mark.parametrize("number", [1, 2])
@pytest.mark.parametrize("covariance", ["diagonal", "block"])
@pytest.mark.parametrize("family", ESTIMATORS)
def test_the_exact_updates_are_matched(family, covariance, number):
    fit, case = fit_case(family, number, covariance)
    prefix = f"exact_{covariance[0].upper()}"
    assert_matches(fit, case, prefix, 1e-5)
    assert np.diff(fit.elbo_trace_).min() > -1e-9
    if family == "gaussian":
        assert fit.noise_std_**2 == pytest.approx(
            vars(case)[f"{prefix}_tau_b"] / vars(case)[f"{prefix}_tau_a"]
        )


@pytest.mark.parametrize("number", [1, 2])
@pytest.mark.parametrize(
    ("family", "covariance", "offset", "tolerance"),
    [
        ("gaussian", "diagonal", 0, 1e-5),
        ("gaussian", "block", np.log(4), 1e-4),
        ("binomial", "diagonal", 0, 2e-3),
        ("binomial", "block", 0, 5e-2),
        ("poisson", "diagonal", 0, 1e-5),
        ("poisson", "block", 0, 5e-3),
    ],
)
def test_the_authors_package_is_matched(family, covariance, offset, tolerance, number):
    fit, case = fit_case(family, number, covariance, offset)
    assert_matches(fit, case, covariance[0].upper(), tolerance)


@pytest.mark.parametrize("number", [1, 2])
@pytest.mark.parametrize(
    ("family", "start"),
    [("gaussian", "group_lasso"), ("binomial", "group_lasso"), ("poisson", "lasso")],
)
def test_our_own_start_leads_to_the_same_optimum(family, start, number):
    fit, case = fit_case(family, number, "diagonal", start=start, start_std="narrow")
    assert_matches(fit, case, "exact_D", 1e-5)
