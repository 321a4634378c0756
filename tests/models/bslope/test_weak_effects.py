"""What Bayesian SLOPE selects near the limit of detection, and among correlated columns."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from bayesvs import ABSLOPE, BGSLOPE, BSGS, CorrelatedColumnsWarning
from bayesvs.datasets import make_problem, make_sparse_groups
from bayesvs.models.bslope.evidence import Evidence
from bayesvs.models.bslope.slope.sorted_l1 import SortedNorm
from bayesvs.studies.metrics.bslope import slope_metrics

GROUPS = np.arange(100) // 5
MODELS = [ABSLOPE(), BGSLOPE(groups=GROUPS), BSGS(groups=GROUPS)]


def weak_fit(model, seed=0, **options):
    data = make_problem("weak_columns", random_state=seed)
    return clone(model).set_params(random_state=seed, **options).fit(data.X, data.y), data


@pytest.mark.parametrize("model", [MODELS[0], MODELS[2]])
def test_weak_columns_are_found_within_the_level(model):
    scores = [slope_metrics(*weak_fit(model, seed)) for seed in range(20)]
    assert np.mean([each["power"] for each in scores]) >= 0.8
    assert np.mean([each["fdr"] for each in scores]) <= 0.12
    assert np.mean([each["mae_sigma"] for each in scores]) <= 0.06


def test_weak_groups_are_found():
    groups, found = np.arange(300) // 5, []
    for seed in range(5):
        data = make_problem("weak_groups", random_state=seed)
        fit = BGSLOPE(groups=groups, random_state=seed).fit(data.X, data.y)
        found.append(fit.get_support()[data.coef != 0])
    assert np.mean(found) >= 0.9


@pytest.mark.filterwarnings("ignore::bayesvs.CorrelatedColumnsWarning")
def test_correlation_within_idle_groups_does_not_get_them_selected():
    rates = []
    for seed in range(8):
        data = make_sparse_groups(200, 200, within_correlation=0.9, random_state=seed)
        fit = BGSLOPE(groups=data.groups, random_state=seed).fit(data.X, data.y)
        rates.append(slope_metrics(fit, data)["group_fdr"])
    assert np.mean(rates) <= 0.12


@pytest.mark.parametrize("options", [{}, {"latents": "means"}, {"selection": "nonzero"}])
@pytest.mark.parametrize("model", MODELS)
def test_every_account_of_the_selection_agrees(model, options):
    fit, _ = weak_fit(model, **options)
    selected = fit.get_support()
    assert selected.any()
    assert_array_equal(selected, fit.inclusion_probabilities_ > 0.5)
    assert_array_equal(selected, fit.coef_ != 0)
    assert_array_equal(selected, fit.select(fdr=0.5))
    if hasattr(fit, "groups"):
        assert_array_equal(
            fit.group_inclusion_probabilities_ > 0.5, np.bincount(GROUPS, selected) > 0
        )


def test_select_does_not_promise_less_than_the_fit_aimed_at():
    with pytest.warns(UserWarning, match="Fit again with fdr=0.01"):
        weak_fit(ABSLOPE())[0].select(fdr=0.01)


def test_nonzero_counts_more_of_the_same_iterations_than_slab():
    slab, nonzero = (weak_fit(ABSLOPE(), selection=rule)[0] for rule in ("slab", "nonzero"))
    assert_array_equal(slab.coef_trace_, nonzero.coef_trace_)
    assert (slab.inclusion_probabilities_ <= nonzero.inclusion_probabilities_).all()
    assert slab.get_support().sum() < nonzero.get_support().sum()


def test_a_stored_fit_without_a_rule_is_refitted_by_the_published_one():
    fit, data = weak_fit(ABSLOPE(), selection="slab")
    del fit.selection
    assert_array_equal(clone(fit).fit(data.X, data.y).coef_, fit.coef_)


def test_moderate_effects_among_correlated_columns_have_rivals():
    data = make_sparse_groups(200, 200, within_correlation=0.9, noise_std=8, random_state=0)
    with pytest.warns(CorrelatedColumnsWarning, match="could be replaced"):
        ABSLOPE(random_state=0).fit(data.X, data.y)


def test_the_evidence_is_least_squares_held_against_the_first_and_last_weight():
    X = 10 * np.linalg.qr(np.random.default_rng(0).normal(size=(100, 5)))[0]
    penalty = SortedNorm.build(np.ones(5, int), 10 * np.array([4, 3, 2, 1, 0.5]))
    coef = np.array([0.5, -0.3, 0.15, 0.9, 0])  # z is ten times this
    evidence = Evidence.of(X, X @ coef, np.arange(5) < 3, penalty)
    assert_allclose(evidence.coef, [0.5, -0.3, 0.15, 0, 0], atol=1e-12)
    assert_array_equal(evidence.columns, [np.inf, 0, -np.inf, -np.inf, -np.inf])
