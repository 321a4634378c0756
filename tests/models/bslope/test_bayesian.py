import copy

import numpy as np
import pytest
from cases import reference_case
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.exceptions import ConvergenceWarning

from bayesvs import ABSLOPE, BGSLOPE, BSGS, CorrelatedColumnsWarning
from bayesvs.datasets import make_sparse_groups, make_sparse_regression
from bayesvs.models.bslope.latents import Hierarchy, Latents, truncated_gamma
from bayesvs.models.bslope.slope.sorted_l1 import SortedNorm, ranked_weights
from bayesvs.models.lasso.tuned import all_starts
from bayesvs.studies.metrics.bslope import slope_metrics

DATA = make_sparse_groups(120, 100, group_size=5, variable_share=0.6, signal=10, random_state=0)
TERMS = SortedNorm.build(np.array([2, 3]), np.linspace(2, 1, 5), np.array([1.5, 1.0]))
COEF = np.array([3.0, 0.2, 0.0, -1.0, 0.4])


def two_level_latents(seed=0, **options):
    model = Hierarchy(TERMS, 0.7, (2.0, 3.0), two_levels=True, **options)
    return Latents(model, COEF, 1.0, np.random.default_rng(seed))


@pytest.mark.parametrize("latents", ["draws", "means"])
@pytest.mark.parametrize("model", [ABSLOPE, BGSLOPE, BSGS])
def test_signal_and_noise_are_recovered(model, latents):
    groups = {} if model is ABSLOPE else {"groups": DATA.groups}
    fit = model(latents=latents, random_state=0, **groups).fit(DATA.X, DATA.y)
    scores, level = slope_metrics(fit, DATA), "group_" if model is BGSLOPE else ""
    assert (scores[f"{level}fdr"], scores[f"{level}power"]) == (0, 1)
    assert scores["mae_sigma"] < 0.2
    assert scores["mse_beta"] < 0.01
    assert_array_equal(fit.get_support(), fit.coef_ != 0)
    assert len(fit.trace_) == len(fit.coef_trace_) == len(fit.gamma_trace_) == fit.n_iter_ >= 40
    assert fit.trace_.noise_std.iloc[-1] == fit.noise_std_


@pytest.mark.parametrize(
    "options",
    [
        *({"start": start} for start in ["group_lasso", "ridge", "elastic_net", np.zeros(100)]),
        *({"beta_prior": prior} for prior in [2, 3, 4, (5, 1)]),
        {"l1_ratio": None},
        {"updates": "printed", "stopping": "absolute"},
        {"noise_std": 1.0, "inclusion_prior": 0.2},
        {"weights": 2.5, "group_weights": 1.5},
    ],
)
def test_every_variant_finds_the_strong_signal(options):
    fit = BSGS(groups=DATA.groups, random_state=0, **options).fit(DATA.X, DATA.y)
    scores = slope_metrics(fit, DATA)
    assert scores["power"] > 0.9
    assert scores["fdr"] < 0.3
    assert (fit.trace_.l1_ratio.nunique() > 1) == ("l1_ratio" in options)
    assert (fit.delta_trace_ <= fit.gamma_trace_[:, DATA.groups]).all()


@pytest.mark.parametrize("name", ["tall", "wide"])
def test_slobe_is_near_the_fixed_point_of_its_original_authors(name):
    """Their updates of σ and c differ slightly, so the agreement cannot be exact."""
    case = reference_case("bslope", name)
    lengths = np.linalg.norm(case.X - case.X.mean(axis=0), axis=0)
    fit = ABSLOPE(latents="means", beta_prior=(1, 4), start=case.slobe_b0 / lengths)
    fit.fit(case.X, case.y)
    assert_allclose(
        fit.coef_trace_[-1] * lengths, case.slobe_b, atol=0.03 * abs(case.slobe_b).max()
    )
    assert fit.noise_std_ == pytest.approx(case.slobe_sigma, rel=0.05)
    assert fit.trace_.theta_g.iloc[-1] == pytest.approx(case.slobe_theta, rel=0.05)


def test_group_odds_are_a_ratio_of_joint_densities():
    latents = two_level_latents()
    latents.gamma, latents.delta = np.array([1.0, 0.0]), np.array([1.0, 0, 0, 0, 0])
    norm, scaled = latents.norm, latents.scales * COEF
    v, w = ranked_weights(abs(scaled), norm.v), ranked_weights(norm.group_terms(scaled), norm.w)

    def log_joint(active):
        other = copy.copy(latents)
        other.gamma = np.array([1.0, active])
        z = other.scales * COEF
        return other.log_prior() - v @ abs(z) - w @ norm.group_terms(z)

    odds = latents._group_log_odds(abs(COEF), v * abs(COEF), w)
    assert odds[1] == pytest.approx(log_joint(1.0) - log_joint(0.0))


@pytest.mark.parametrize("printed", [False, True])
def test_both_c_v_steps_sample_their_target(printed):
    latents, draws = two_level_latents(printed=printed), []
    for _ in range(3000):
        latents._update_c_v(lambda c: 2 * np.log(c) + np.log1p(-c))
        draws.append(latents.c_v)
    assert np.mean(draws) == pytest.approx(stats.beta(3, 2).mean(), abs=0.02)


def test_the_step_for_alpha_samples_its_target():
    latents, draws, scaled = two_level_latents(learns_ratio=True), [], np.array([0, 0, 60, 0, 0])
    rate = 60 * (TERMS.v[0] - np.sqrt(3) * TERMS.w[0])  # negative: the density rises towards 1
    for _ in range(4000):
        latents._update_ratio(scaled)
        draws.append(latents.l1_ratio)
    assert 1 - np.mean(draws) == pytest.approx(-1 / rate, rel=0.1)


def test_the_printed_theta_v_step_counts_the_prior_once_for_each_group():
    assert two_level_latents()._variable_shapes() == (2 + 4, 3 + 1)
    assert two_level_latents(printed=True)._variable_shapes() == (3 + 4, 5 + 1)


@pytest.mark.parametrize(("shape", "rate"), [(1, 0), (3, 2), (30, 5000), (400, 1), (5, 1e-9)])
def test_the_truncated_gamma_has_the_mean_of_its_density(shape, rate):
    grid = np.linspace(0, 1, 200_001)[1:]
    log_density = (shape - 1) * np.log(grid) - rate * grid
    expected = np.average(grid, weights=np.exp(log_density - log_density.max()))
    rng = np.random.default_rng(0)
    draws = [truncated_gamma(shape, rate, rng) for _ in range(2000)]
    assert truncated_gamma(shape, rate, None) == pytest.approx(expected, rel=1e-4)
    assert np.mean(draws) == pytest.approx(expected, abs=4 * stats.sem(draws))


@given(st.integers(-6, 6), st.integers(0, 100))
def test_units_and_origins_do_not_matter(exponent, seed):
    data = make_sparse_groups(50, 30, group_size=3, random_state=seed)
    units = 2.0 ** np.random.default_rng(seed).integers(-8, 8, 30)
    first = BSGS(groups=data.groups, random_state=0).fit(data.X, data.y)
    second = BSGS(groups=data.groups, random_state=0)
    second.fit((data.X + 3) * units, 10.0**exponent * (data.y - 7))
    assert_array_equal(first.get_support(), second.get_support())
    assert_allclose(second.coef_ * units / 10.0**exponent, first.coef_, atol=1e-3)


@pytest.mark.parametrize("model", [ABSLOPE, BGSLOPE, BSGS])
def test_no_noise_gives_the_exact_answer_and_no_signal_an_empty_one(model):
    fit = model(random_state=0, **{} if model is ABSLOPE else {"groups": DATA.groups})
    assert_allclose(fit.fit(DATA.X, DATA.X @ DATA.coef).coef_, DATA.coef, atol=1e-4)
    for y in (DATA.y - DATA.X @ DATA.coef, np.full(120, 2.0)):
        assert not fit.fit(DATA.X, y).get_support().any()
        assert np.isfinite(fit.trace_).all(axis=None)
        assert fit.converged_


def test_covariates_are_kept_without_a_penalty():
    fit = BSGS(groups=DATA.groups, always_include=[int(np.argmin(DATA.coef != 0))], random_state=0)
    fit.fit(DATA.X, DATA.y)
    assert fit.get_support()[np.argmin(DATA.coef != 0)]
    assert_allclose(fit.coef_, DATA.coef, atol=0.4)


def test_too_few_iterations_warn():
    with pytest.warns(ConvergenceWarning, match="Raise max_iter"):
        assert not ABSLOPE(max_iter=5, random_state=0).fit(DATA.X, DATA.y).converged_


def test_signal_that_no_column_can_claim_is_reported():
    data = make_sparse_regression(40, 300, 300, signal=0.02, correlation=0.5, random_state=0)
    with pytest.warns(CorrelatedColumnsWarning, match="none stands out"):
        ABSLOPE(random_state=0).fit(data.X, data.y)


def test_a_shared_start_gives_the_fit_of_the_named_one():
    start = all_starts(DATA.X, DATA.y, DATA.groups, np.random.default_rng(0))["ridge"]
    named, shared = (
        BGSLOPE(groups=DATA.groups, start=each, random_state=0).fit(DATA.X, DATA.y)
        for each in ("ridge", start)
    )
    np.testing.assert_allclose(shared.coef_trace_, named.coef_trace_, atol=1e-6)


def test_a_dense_start_neither_loses_the_signal_nor_keeps_the_noise():
    data = make_sparse_groups(100, 200, random_state=0)
    fit = BGSLOPE(groups=data.groups, start="ridge", random_state=0).fit(data.X, data.y)
    assert slope_metrics(fit, data)["group_f1"] == 1
    assert fit.noise_std_ == pytest.approx(1, abs=0.3)
