import numpy as np
import pytest
from cases import reference_case
from scipy import stats
from sklearn.utils.estimator_checks import parametrize_with_checks

from bayesvs.baselines import BGLSS, PenCRDL
from bayesvs.baselines.vgpencr import pencr
from bayesvs.baselines.vgpencr.bglss import Chain


@parametrize_with_checks(
    [BGLSS(pilot_rounds=2, n_sweeps=100, burn_in=20), PenCRDL(n_sweeps=100, burn_in=20)]
)
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


def bglss_case(name):
    case = reference_case("vgpencr", name)
    return case, np.repeat(np.arange(6), case.group_sizes)


def test_bglss_matches_mbsgs():
    case, groups = bglss_case("bglss_em")
    fit = BGLSS(groups=groups, slab_rate=case.lambda2**0.5, n_sweeps=30_000, random_state=0)
    fit.fit(case.X, case.y)
    np.testing.assert_allclose(fit.group_inclusion_probabilities_, case.inclusion, atol=0.03)
    np.testing.assert_allclose(fit.posterior_mean_, case.post_mean, atol=0.02)
    np.testing.assert_allclose(fit.coef_, case.post_median, atol=0.06)
    pilot = BGLSS(groups=groups, pilot_rounds=50, random_state=0).fit(case.X, case.y)
    assert pilot.slab_rate_**2 == pytest.approx(case.lambda2, rel=0.3)


def test_bglss_with_fixed_scales_matches_enumeration():
    case, groups = bglss_case("bglss_fixed_tau")
    design, draws = BGLSS(groups=groups)._prepare(case.X, case.y), np.empty((30_000, 15))
    chain = Chain(design, np.random.default_rng(0))
    chain.run(0.0, draws)
    inclusion = np.mean(draws[:, design.groups.offsets[:-1]] != 0, axis=0)
    np.testing.assert_allclose(inclusion, case.inclusion_exact, atol=0.03)
    np.testing.assert_allclose(chain.back @ draws.mean(axis=0), case.post_mean, atol=0.02)


def test_bglss_matches_quadrature_where_each_row_counts():
    x, y = np.array([-1.0, 0, 1]), np.array([-1.3, 0.4, 0.9])  # centred, so two degrees of freedom
    noise = np.geomspace(0.03, 300, 300)[:, None]
    scaled, step = np.linspace(-15, 15, 3001, retstep=True)  # β/σ, whose slab is Laplace(1)
    squares = y @ y / noise**2 - 2 * scaled * (x @ y) / noise + scaled**2 * (x @ x)
    # The grid's Jacobian σ² cancels the likelihood's 1/σ².
    weights = stats.invgamma.pdf(noise**2, 0.1, scale=0.1) * np.exp(-squares / 2)
    slab, spike = step * np.sum(weights @ stats.laplace.pdf(scaled)), weights[:, 1500].sum()
    fit = BGLSS(slab_rate=1.0, n_sweeps=50_000, random_state=0).fit(x[:, None], y)
    assert fit.inclusion_probabilities_[0] == pytest.approx(slab / (slab + spike), abs=0.015)


@pytest.mark.parametrize("idle_columns", [0, 15], ids=["tall", "wide"])
@pytest.mark.parametrize("jointly", [False, True])
def test_the_dirichlet_laplace_sampler_matches_quadrature(idle_columns, jointly, monkeypatch):
    monkeypatch.setattr(pencr.Chain, "is_stiff", lambda _: jointly)
    rng = np.random.default_rng(1)
    x, y = (v - v.mean() for v in rng.normal(size=(2, 8)))
    y += x
    # A priori √(2|β|/σ) is Exp(1), and log σ is flat.
    root, noise = np.meshgrid(np.linspace(-8, 8, 1601), np.geomspace(0.02, 30, 300))
    coef = noise * root * np.abs(root) / 2
    squares = y @ y - 2 * coef * (x @ y) + coef**2 * (x @ x)
    weights = np.exp(-np.abs(root) - squares / (2 * noise**2)) / noise**8
    mean = np.average(coef, weights=weights)
    variance = np.average((coef - mean) ** 2, weights=weights)

    X = np.column_stack([x, np.zeros((8, idle_columns))])
    fit = PenCRDL(n_sweeps=12_000, burn_in=200, random_state=0).fit(X, y)
    assert fit.posterior_mean_[0] == pytest.approx(mean, abs=0.1 * variance**0.5)
    assert fit.posterior_covariance_[0, 0] == pytest.approx(variance, rel=0.1)


@pytest.mark.parametrize("n", [8, 40], ids=["wide", "tall"])
def test_both_dirichlet_laplace_samplers_agree_on_correlated_columns(n):
    rng = np.random.default_rng(0)
    X = (rng.normal(size=(n, 13)) + rng.normal(size=(n, 1))) * np.geomspace(0.1, 1, 13)
    chain = pencr.Chain(X, 2 * X[:, -1] + rng.normal(size=n), 0.3, rng)
    joint, single = np.empty((2, 10_000, 13))
    chain.run(joint, True)
    chain.run(single, False)
    quartiles = [np.percentile(draws, [25, 50, 75], axis=0) for draws in (joint, single)]
    assert np.abs((quartiles[0] - quartiles[1]) / joint.std(axis=0)).max() < 0.15


def test_a_strong_effect_shared_by_equal_columns_is_drawn_jointly():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, 6))
    y = 20 * X[:, 0] + rng.normal(size=100)
    assert not pencr.Chain(X, y, 1e-6, rng).is_stiff()
    X[:, 1] = X[:, 0]
    mean = PenCRDL(n_sweeps=2000, burn_in=100, random_state=0).fit(X, y).posterior_mean_
    np.testing.assert_allclose(mean[:2], 10, atol=2.5)


def test_pencrdl_finds_clear_effects_and_needs_enough_draws():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(80, 30))
    y = X[:, :2] @ [3, -2] + rng.normal(size=80)
    fit = PenCRDL(n_sweeps=600, burn_in=100, random_state=0).fit(X, y)
    np.testing.assert_allclose(fit.coef_, [3, -2] + [0] * 28, atol=0.4)
    assert fit.get_support().sum() < 15
    with pytest.raises(ValueError, match="cannot give a covariance for 30 columns"):
        PenCRDL(n_sweeps=30).fit(X, y)
