from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.metrics import matthews_corrcoef

from bayesvs.datasets.simulated.basis_regression import (
    make_additive,
    make_categorical,
    make_varying_coefficients,
)
from bayesvs.studies.metrics.vgpencr import selection_and_prediction
from bayesvs.studies.rankings import claim, leads


@pytest.mark.parametrize(
    ("make", "size", "width", "count"),
    [
        (make_additive, 2000, 32, 8),
        (make_categorical, 2000, 128, 36),
        (make_varying_coefficients, 300, 64, 8),
    ],
)
def test_least_squares_on_the_active_groups_leaves_only_the_noise(make, size, width, count):
    data = make(size, 8, random_state=0)
    assert (data.X.shape[1], len(set(data.groups))) == (width, count)
    fit = LinearRegression().fit(data.X * np.isin(data.groups, data.extras["active"]), data.y)
    fit.coef_[np.abs(fit.coef_) < 1e-8] = 0
    measures = selection_and_prediction(fit, data)
    assert measures["youden"] == 1
    assert measures["mspe"] == pytest.approx(1, abs=0.12)
    assert measures.get("mise", 0) < 0.3


def test_the_categorical_effects_are_the_papers():
    data = make_categorical(50_000, 2, random_state=0)
    coef = LinearRegression().fit(data.X, data.y).coef_
    np.testing.assert_allclose(coef, [2, -1, 4.5, 5, 1.5, -3.5, 2, 4], atol=0.15)


def test_one_column_selects_its_group():
    data, coef = make_additive(20, 10, random_state=0), np.zeros(40)
    fit = SimpleNamespace(coef_=coef, predict=lambda X: data.y_test + 2)
    assert selection_and_prediction(fit, data) == pytest.approx(
        {"youden": 0, "mcc": 0, "fpr": 0, "mspe": 4}
    )
    coef[[0, 5, 9]] = 1
    measures = selection_and_prediction(fit, data)
    assert measures["youden"] == pytest.approx(2 / 4 - 1 / 6)
    assert measures["mcc"] == pytest.approx(
        matthews_corrcoef([1, 0, 1, 1, 1] + [0] * 5, [1] * 3 + [0] * 7)
    )


def test_a_ranking_holds_fails_or_cannot_be_told():
    scores = {"a": [3.0, 3.1, 2.9], "b": [1.0, 1.1, 1.0], "c": [3.4, 2.7, 3.0]}
    results = pd.DataFrame(scores).rename_axis("replicate").reset_index()
    results = results.melt("replicate", var_name="method", value_name="score").assign(setting="s")
    assert claim(leads(results, "score", ["a", "c"], ["b"]))[0] is True
    assert claim(leads(results, "score", ["b"], ["a"]))[0] is False
    assert claim(leads(results, "score", ["a"], ["b", "c"]))[0] is None
    assert claim(leads(results, "score", ["a", "c"], ["a", "c"], slack=0.1))[0] is True
