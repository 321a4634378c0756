"""Data unlike the papers': a huge effect, pure noise, copies of a column, a single column."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bayesvs import (
    ABSLOPE,
    BGSLOPE,
    BSGS,
    IRGA,
    SLOPE,
    TSO,
    CorrelatedColumnsWarning,
    GroupSLOPE,
    SparseGroupSLOPE,
    VGPenCR,
)

MODELS = [ABSLOPE, BGSLOPE, BSGS, SLOPE, GroupSLOPE, SparseGroupSLOPE, TSO, VGPenCR, IRGA]


def regression(effects, n=120, p=30, seed=0):
    """Return X and y, for effects that map positions to coefficients. The noise is 1."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    return X, X[:, list(effects)] @ list(effects.values()) + rng.normal(size=n)


def with_copies(count, correlation=1.0):
    """Return X, y and the positions of `count` copies of the one column with an effect, of 3."""
    X, y = regression({0: 3}, n=100, p=60)
    at = np.linspace(0, 59, count).astype(int)
    X[:, at[1:]] = correlation * X[:, :1] + np.sqrt(1 - correlation**2) * X[:, at[1:]]
    return X, y, at


def grouped(model, p, size=5):
    return model.set_params(groups=np.arange(p) // size) if hasattr(model, "groups") else model


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("huge", "n", "p"), [(20, 120, 30), (200, 120, 30), (1e4, 100, 150)])
@pytest.mark.parametrize("model", MODELS)
def test_a_clear_effect_is_found_beside_a_huge_one(model, huge, n, p):
    fit = grouped(model(random_state=0), p).fit(*regression({0: huge, 7: 1}, n, p))
    assert fit.get_support()[[0, 7]].all()
    assert np.abs(np.delete(fit.coef_, [0, 7])).max() < fit.coef_[7] < 1.4


def test_tso_keeps_little_else_beside_a_huge_effect():
    assert TSO(random_state=0).fit(*regression({0: 20, 1: 1})).get_support().sum() <= 4


def test_slope_warns_where_it_is_told_to_stop_too_soon():
    X, y = regression({0: 200, 1: 1})
    with pytest.warns(UserWarning, match="Lower alpha_min_ratio"):
        short = SLOPE(extend_path=False, random_state=0).fit(X, y)
    longer = SLOPE(random_state=0).fit(X, y)
    assert_allclose(longer.cv_errors_[:40], short.cv_errors_)
    assert len(longer.alphas_) == len(longer.cv_errors_) > 40


def test_vgpencr_selects_little_from_pure_noise():
    sizes = []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        X, y = rng.normal(size=(40, 1000)), rng.normal(size=40)
        sizes.append(VGPenCR(random_state=0).fit(X, y).get_support().sum())
    assert max(sizes) <= 10


def test_vgpencr_keeps_a_significant_effect_that_hardly_helps_prediction():
    X, y = regression({0: 5 / np.sqrt(1000)}, n=1000)
    fit = VGPenCR(random_state=0).fit(X, y)
    assert fit.cv_errors_[0] - fit.cv_errors_.min() < 2 * fit.cv_standard_errors_.min()
    assert fit.get_support()[0]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(("count", "correlation"), [(2, 1), (5, 1), (30, 1), (5, 0.9999)])
@pytest.mark.parametrize("model", [ABSLOPE, BGSLOPE, BSGS, IRGA])
def test_copies_get_the_effect_once_and_a_warning(model, count, correlation):
    X, y, at = with_copies(count, correlation)
    with pytest.warns(CorrelatedColumnsWarning, match=f"'x({'|'.join(map(str, at))})'"):
        fit = model(random_state=0).fit(X, y)
    assert fit.coef_[at].sum() == pytest.approx(3, abs=0.3)
    assert fit.inclusion_probabilities_[at].sum() == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("split", ["sequential", "random", "spectral"])
def test_irga_shares_an_effect_equally_between_two_copies(split):
    X, y, at = with_copies(2)
    with pytest.warns(CorrelatedColumnsWarning, match="share one effect"):
        fit = IRGA(split=split, random_state=0).fit(X, y)
    assert_allclose(fit.inclusion_probabilities_[at], 0.5, atol=0.05)


@pytest.mark.parametrize("options", [{"regroup": False}, {"split": np.arange(60) // 10}])
def test_irga_warns_of_copies_that_it_may_not_move(options):
    X, y, _ = with_copies(2)
    with pytest.warns(CorrelatedColumnsWarning, match="coef_ overstates"):
        IRGA(**options).fit(X, y)


@pytest.mark.parametrize("model", MODELS)
def test_a_single_clear_column_is_selected(model):
    for seed in range(3):
        fit = model(random_state=seed).fit(*regression({0: 2}, n=50, p=1, seed=seed))
        assert fit.coef_[0] == pytest.approx(2, abs=0.7)


@pytest.mark.parametrize(
    ("model", "size", "total"),
    [
        (ABSLOPE, 1, 200.053339),
        (BGSLOPE, 4, 202.751799),
        (BSGS, 1, 200.247187),
        (SLOPE, 1, 179.970978),
        (GroupSLOPE, 4, 183.553709),
        (SparseGroupSLOPE, 1, 179.968979),
        (TSO, 1, 199.742005),
        (VGPenCR, 4, 202.604444),
        (IRGA, 5, 198.397852),
    ],
)
def test_the_published_algorithms_keep_their_numbers(model, size, total):
    """The numbers are those of the first release, on data where the defaults depart from it."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 20))
    X[:, -1] = X[:, 1]
    y = X[:, :4] @ [200, 1, 0.5, 0.4] + rng.normal(size=60)
    with warnings.catch_warnings(action="ignore"):
        fit = grouped(model.as_published(random_state=0), 20, size=4).fit(X, y)
    assert fit.get_support().sum() == size
    assert np.abs(fit.coef_).sum() == pytest.approx(total, abs=1e-4)
