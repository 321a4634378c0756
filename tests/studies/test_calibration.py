"""What the calibration notebooks stand on: their problems, their scores, and the bridge to R."""

import shutil
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import average_precision_score

from bayesvs.baselines import susie
from bayesvs.datasets import Dataset, make_problem, make_sparse_regression
from bayesvs.datasets.simulated import genotypes
from bayesvs.studies.metrics.calibration import (
    effect_scores,
    pooled_scores,
    probability_scores,
    reliability,
)


def scores_of(probability, causal, sets=()):
    fit = SimpleNamespace(
        inclusion_probabilities_=np.array(probability),
        select=lambda fdr: np.array(probability) > 0.92,
        credible_sets=lambda: [np.array(members) for members in sets],
    )
    return probability_scores(fit, Dataset(None, None, np.array(causal)))


def test_scores_of_a_worked_example():
    first = scores_of([0.95, 0.91, 0.6, 0.0], [1, 0, 1, 0], [[0], [1, 3]])
    second = scores_of([0.99, 0.0, 0.0, 0.0], [1, 0, 0, 0], [[0, 1, 2]])
    assert first["average_precision"] == pytest.approx((1 + 2 / 3) / 2)
    assert first["squared_error"] == pytest.approx((0.05**2 + 0.91**2 + 0.4**2) / 2)
    results = pd.DataFrame([first, second]).assign(method="m", setting="s")
    rates = pooled_scores(results).set_index("metric").reproduced
    assert rates.tolist() == pytest.approx([1 / 3, 0, 2 / 3, 2])
    curve = reliability(results)[["columns", "claimed", "observed"]].to_numpy()
    assert curve == pytest.approx(np.array([[4, 0, 0], [1, 0.6, 1], [3, 0.95, 2 / 3]]))


def test_effect_scores_of_a_worked_example():
    probability = np.array([1, 0.95, 0.6, 0.2, 0.0])
    fit = SimpleNamespace(
        inclusion_probabilities_=probability,
        select=lambda fdr: probability > 0.9,
        get_support=lambda: probability > 0.5,
        credible_intervals=lambda level: np.array([[1, 3], [1, 2], [0, 1], [0, 2], [0, 0]]),
    )
    rows = [
        effect_scores(fit, Dataset(None, None, np.array(c))) for c in ([2, 0, 2, 1, 1], [0] * 5)
    ]
    results = pd.DataFrame(rows).assign(method="m", setting="s")
    rates = pooled_scores(results).set_index("metric").reproduced
    assert rates[["false_among_support", "power", "effect_coverage"]].tolist() == [4 / 6, 0.5, 0.5]
    assert results.average_precision.isna().tolist() == [False, True]


def test_named_problems_have_their_stated_laws(monkeypatch):
    def draw(name):
        data = make_problem(name, n=20_000, p=40, random_state=0)
        return data.y, data.X @ data.coef

    assert 0.01 < draw("rare_cases")[0].mean() < 0.03
    for name, dispersion in {"overdispersed": 1, "poisson": 0}.items():
        y, eta = draw(name)
        mean = np.exp(1.5 + eta)
        assert np.mean(((y - mean) ** 2 - y) / mean**2) == pytest.approx(dispersion, abs=0.1)
    assert np.var(np.subtract(*draw("outliers"))) == pytest.approx(0.95 + 5, rel=0.15)
    groups = make_problem("weak_groups", random_state=0)
    assert np.bincount(groups.groups, abs(groups.coef)).max() == pytest.approx(5 * 3 / 20)
    assert len(set(groups.groups[groups.coef != 0])) == 6

    table = np.random.default_rng(0).integers(3, size=(400, 12)) * (np.arange(12) > 0)
    monkeypatch.setattr(genotypes, "_genotypes", lambda: table)
    study = make_problem("association_study", n=100, p=12, random_state=0)
    line = stats.linregress(study.X[:, 4], study.y)
    assert study.extras["z"][4] == pytest.approx(line.slope / line.stderr)
    assert study.extras["panel"].shape == (300, 11)


def test_calibrated_probabilities_lie_on_the_diagonal():
    rng = np.random.default_rng(0)
    probability = rng.random((40, 200))
    causal = rng.random((40, 200)) < probability
    results = pd.DataFrame(map(scores_of, probability, causal)).assign(method="m", setting="s")
    expected = list(map(average_precision_score, causal, probability))
    assert results.average_precision.tolist() == pytest.approx(expected)
    curve = reliability(results).iloc[1:]
    binomial = np.sqrt(curve.claimed * (1 - curve.claimed) / curve["columns"])
    assert (abs(curve.observed - curve.claimed) < 3 * binomial).all()
    assert (curve.mc_se / binomial).between(0.6, 1.4).all()


def test_fine_mapping_problems(monkeypatch):
    table = np.random.default_rng(0).integers(3, size=(50, 12))
    table[:, ::2] = 1
    monkeypatch.setattr(genotypes, "_genotypes", lambda: table)
    data = genotypes.make_fine_mapping(30, 8, 4, random_state=0)
    assert data.X.std(axis=0) == pytest.approx(1.0 * (data.coef != 0))
    assert 0.2 <= abs(data.coef[data.coef != 0]).min() <= abs(data.coef).max() <= 0.5
    with pytest.raises(ValueError, match="4 that vary"):
        genotypes.make_fine_mapping(30, 8, 5)
    with pytest.raises(ValueError, match="50 mice"):
        genotypes.make_fine_mapping(51, 8)


def test_susie_finds_clear_effects():
    if not susie.SusieR.version():
        pytest.skip("needs R with susieR")
    data = make_sparse_regression(200, 10, 2, signal=[2, -1], random_state=0)
    fit = susie.SusieR().fit(np.c_[3 * data.X, data.X[:, 1]], data.y + 5)
    assert sorted(map(list, fit.credible_sets())) == [[0], [1, 10]]
    assert fit.inclusion_probabilities_[[0, 1, 10]] == pytest.approx([1, 0.5, 0.5], abs=0.02)
    assert (fit.coef_[0], fit.intercept_) == pytest.approx((2 / 3, 5), rel=0.1)


def test_susie_says_when_r_is_absent(monkeypatch):
    monkeypatch.setattr(susie, "_server", susie._server.__wrapped__)
    monkeypatch.setattr(shutil, "which", lambda name: None)
    assert susie.SusieR.version() is None
    with pytest.raises(RuntimeError, match="needs Rscript"):
        susie.SusieR().fit(np.eye(3), np.arange(3))
