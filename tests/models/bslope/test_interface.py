from itertools import product

import numpy as np
import pytest
from sklearn.utils.estimator_checks import parametrize_with_checks

from bayesvs import ABSLOPE, BGSLOPE, BSGS, SLOPE, TSO, GroupSLOPE, SparseGroupSLOPE
from bayesvs.baselines import (
    ETLasso,
    FDRStabilitySelection,
    KappaSelection,
    Knockoffs,
    ScaledSLOPE,
    StabilitySelection,
    TunedLasso,
    TwoStepSLOPE,
)
from bayesvs.datasets import make_sparse_regression

DATA = make_sparse_regression(30, 4, 2, signal=3, random_state=0)
SHORT_PATH = {"n_alphas": 3, "cv": 2}
SHORT_RUN = {"stopping": "absolute", "tol": 1.0}
OWN = [ABSLOPE, BGSLOPE, BSGS, SLOPE, GroupSLOPE, SparseGroupSLOPE, TSO]


@parametrize_with_checks(
    [
        SLOPE(**SHORT_PATH),
        GroupSLOPE(**SHORT_PATH),
        SparseGroupSLOPE(**SHORT_PATH),
        ABSLOPE(**SHORT_RUN),
        BGSLOPE(**SHORT_RUN),
        BSGS(**SHORT_RUN),
        TSO(),
        ScaledSLOPE(),
        TwoStepSLOPE(estimator=SLOPE(alpha=1.0, weights=0.05)),
        Knockoffs(),
        TunedLasso(),
        KappaSelection(n_splits=2),
        ETLasso(),
        StabilitySelection(n_subsamples=4),
        FDRStabilitySelection(n_subsamples=4, n_permutations=1),
    ]
)
@pytest.mark.filterwarnings("ignore:No features were selected")
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("model", "fdr"),
    [
        *product([*OWN, ScaledSLOPE, Knockoffs], [0, 1]),
        *product([SLOPE], [-0.1, np.nan, "0.1"]),  # all use one check
    ],
)
def test_fdr_outside_the_unit_interval_is_refused(model, fdr):
    with pytest.raises(ValueError, match="fdr must be"):
        model(fdr=fdr).fit(DATA.X, DATA.y)


@pytest.mark.parametrize(
    ("weights", "cause"),
    [([1, 2, 3, 4], "increasing"), ([2, 1, 0, -1], "negative"), ([2, 1], "4 numbers"), (0, "zero")],
)
@pytest.mark.parametrize(
    ("model", "name"),
    [
        *((model, "weights") for model in [SLOPE, SparseGroupSLOPE, ABSLOPE, BSGS]),
        *((model, "group_weights") for model in [GroupSLOPE, SparseGroupSLOPE, BGSLOPE, BSGS]),
    ],
)
def test_bad_weights_are_refused(model, name, weights, cause):
    with pytest.raises(ValueError, match=f"^{name} must .*{cause}"):
        model(**{name: weights}).fit(DATA.X, DATA.y)


@pytest.mark.parametrize(
    ("model", "name", "value"),
    [
        (SLOPE, "alpha", 0),
        (SLOPE, "cv", 1),
        (SLOPE, "rule", "best"),
        (SparseGroupSLOPE, "l1_ratio", 1.5),
        (BSGS, "beta_prior", 5),
        (BSGS, "beta_prior", (1, 0)),
        (BSGS, "start", "scad"),
        (BSGS, "updates", "fixed"),
        (ABSLOPE, "latents", True),
        (TSO, "penalty", "lasso"),
        (TSO, "noise_std", -1),
        (TwoStepSLOPE, "estimator", TSO()),
    ],
)
def test_other_bad_arguments_are_named(model, name, value):
    with pytest.raises(ValueError, match=name):
        model(**{name: value}).fit(DATA.X, DATA.y)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("model", [*OWN, ScaledSLOPE, Knockoffs, ETLasso])
def test_degenerate_data_give_finite_fits_and_are_left_unchanged(model):
    X, y = DATA.X, DATA.y
    for columns, response in [
        (X[:2], y[:2]),
        (X[:, :1], y),
        (np.ones_like(X), y),
        (X, np.zeros(30)),
        (X[:, [0, 0, 0]], X[:, 0]),
    ]:
        before = columns.copy(), response.copy()
        fit = model().fit(columns, response)
        assert np.isfinite(fit.predict(columns)).all()
        assert np.array_equal(columns, before[0]) and np.array_equal(response, before[1])
