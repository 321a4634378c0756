"""What the studies measure, against scikit-learn, scipy and worked examples."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn import metrics

from bayesvs.datasets import Dataset
from bayesvs.studies.metrics.bslope import normalised_error, slope_metrics
from bayesvs.studies.metrics.calibration import pooled_scores
from bayesvs.studies.metrics.gsvb import group_prediction, group_recovery
from bayesvs.studies.metrics.irga import summarise_errors
from bayesvs.studies.metrics.sparsevb import recovery
from bayesvs.studies.rankings import leads

X, y = np.eye(6), np.array([1.0, 2, 4, 0, 1, -2])
DATA = Dataset(X, y, np.array([1.0, 2, 3, 0, 0, 0]), np.arange(6) // 2, 1.0, X, y)
COEF = np.array([1.0, 0, 0, 0, 0.5, 0])
POINT = {"coef_": COEF, "get_support": lambda: COEF != 0, "predict": lambda X: X @ COEF}


def test_selection_is_scored_as_a_classification():
    fit = SimpleNamespace(**POINT)
    precision, recall, f1, _ = metrics.precision_recall_fscore_support(
        DATA.coef != 0, COEF != 0, average="binary"
    )
    expected = {"fdr": 1 - precision, "tpr": recall, "l2_error": 13.25**0.5, "model_size": 2}
    assert recovery(fit, DATA) == pytest.approx(expected)
    scores = slope_metrics(fit, DATA)
    assert [scores[name] for name in ("f1", "group_fdr", "group_power", "mse_beta")] == (
        pytest.approx([f1, 1 / 2, 1 / 2, 13.25 / 6])
    )


def test_the_test_error_is_divided_by_the_sample_variance():
    expected = metrics.mean_squared_error(y, COEF) / stats.tvar(y)
    assert normalised_error(SimpleNamespace(**POINT), DATA)["nmse"] == pytest.approx(expected)


def test_coverage_and_length_of_a_worked_example():
    ends = pd.DataFrame({"lower": [0, 2.5, 2, 0, 0, 0], "upper": [2, 3, 5.5, 0, 9, 0]})
    fit = SimpleNamespace(
        inclusion_probabilities_=np.repeat([0.9, 0.4, 0.6], 2),
        marginal_credible_sets=lambda level: ends,
        predict_interval=lambda X: ends.to_numpy(),
        **POINT,
    )
    sets, intervals = group_recovery(fit, DATA), group_prediction(fit, DATA)
    assert [sets["coverage"], sets["set_size"], sets["auc"]] == pytest.approx([2 / 3, 2, 1 / 2])
    assert [intervals["pp_coverage"], intervals["pp_length"]] == pytest.approx([4 / 6, 15 / 6])
    assert intervals["selected"] == [0, 2]


def test_a_pooled_mean_of_equal_replicates_has_their_standard_error():
    errors = np.array([[1.0, 3], [4, 8]])
    rows = pd.DataFrame({"method": "m", "setting": "s", "errors": list(errors)})
    error = summarise_errors(rows, "e").set_index("metric").mc_se["e_mean"]
    assert error == pytest.approx(stats.sem(errors.mean(axis=1)), rel=0.12)  # 200 resamples


def test_a_pooled_rate_that_never_varies_has_no_error():
    counts = {"selected": [4, 8, 20], "selected_false": [1, 2, 5]}
    rates = pooled_scores(pd.DataFrame(counts).assign(method="m", setting="s"))
    assert rates[["reproduced", "mc_se"]].to_numpy().tolist() == [[0.25, 0]]


def test_the_margin_of_a_lead_is_that_of_a_paired_t_test():
    a, b = np.random.default_rng(0).normal(size=(2, 4))
    results = pd.DataFrame({"method": list("aaaabbbb"), "score": [*a, *b], "setting": "s"})
    row = leads(results.assign(replicate=np.arange(8) % 4), "score", ["a"], ["b"]).iloc[0]
    interval = stats.ttest_rel(a, b).confidence_interval()
    assert (row.lead - row.margin, row.lead + row.margin) == pytest.approx(tuple(interval))
