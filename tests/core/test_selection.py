"""What the base classes add: groups, covariates, sparse input, `select` and the rival warning."""

import tracemalloc
import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

from bayesvs import CorrelatedColumnsWarning, SparseVB
from bayesvs.core.design import Design, Groups
from bayesvs.datasets import make_sparse_regression


@given(st.lists(st.sampled_from(["b", "a", 3, (1, 2)]), min_size=1, max_size=9))
def test_a_design_sorts_by_group_and_maps_back(labels):
    rng, p = np.random.default_rng(0), len(labels)
    X, coef = rng.normal(5, 3, (6, p)), rng.normal(size=p)
    groups = Groups.from_labels(labels, range(p))
    design = Design.build(X, X[:, 0], groups, centre_x=True, centre_y=True, standardize=True)
    assert list(groups.labels) == list(dict.fromkeys(labels))
    assert [labels[j] for j in groups.order] == list(np.repeat(groups.labels, groups.sizes))
    predicted = X @ design.to_input_scale(coef) + design.intercept(coef)
    assert_allclose(predicted, design.X @ coef + design.y_mean)


@given(st.integers(0, 1000), st.floats(0.01, 0.6))
def test_select_is_the_largest_set_within_the_level(seed, fdr):
    data = make_sparse_regression(30, 8, 5, signal_range=(0.1, 1), random_state=seed)
    fit = SparseVB().fit(data.X, data.y)
    risk, chosen = 1 - fit.inclusion_probabilities_, fit.select(fdr)
    sizes = [k for k in range(1, 9) for risks in combinations(risk, k) if np.mean(risks) <= fdr]
    assert chosen.sum() == max(sizes, default=0)
    assert risk[chosen].sum() <= fdr * chosen.sum()


def confounded(n=200):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(n, 12)), columns=["age", "sex", *"abcdefghij"])
    X["a"] += 2 * X["age"]
    return X + 10, 3 * X["age"] + X["b"] + rng.normal(size=n)


def test_covariates_are_adjusted_for_and_never_selected_against():
    X, y = confounded()
    fit = SparseVB(always_include=["age", 1], inclusion_prior=1e-4).fit(X, y)
    assert list(fit.get_feature_names_out()) == ["age", "sex", "b"]
    assert fit.select(0.01).tolist() == fit.get_support().tolist()

    # With the selection all but certain, the posterior is that of least squares.
    Z = np.column_stack([np.ones(len(y)), X[["age", "sex", "b"]]])
    coef, rss = np.linalg.lstsq(Z, y)[:2]
    std = np.sqrt(rss / (len(y) - 4) * np.diag(np.linalg.inv(Z.T @ Z)))
    assert_allclose(fit.predict(X), Z @ coef, atol=0.05)
    expected = np.column_stack(stats.norm.interval(0.95, coef[1:3], std[1:3]))
    assert_allclose(fit.credible_intervals()[:2], expected, atol=0.02)
    assert_allclose(fit.sample_posterior(5000, 0)[:, :2].std(axis=0), std[1:3], rtol=0.1)


def test_a_covariate_absorbs_any_multiple_of_itself():
    X, y = confounded()
    plain, shifted = (SparseVB(always_include="sex").fit(X, y + k * X["sex"]) for k in (0, 1e4))
    assert_allclose(shifted.coef_ - plain.coef_, 1e4 * (X.columns == "sex"), atol=1e-6)


def test_covariates_may_be_collinear_or_everything():
    X, y = confounded()
    X["twice"] = 2 * X["age"]
    for always in (["age", "twice"], list(X)):
        fit = SparseVB(always_include=always).fit(X, y)
        assert fit.coef_[0] + 2 * fit.coef_[-1] == pytest.approx(3, abs=0.4)
    with pytest.raises(ValueError, match="always_include names 13 columns"):
        SparseVB(always_include=list(X)).fit(X[:9], y[:9])


@pytest.mark.parametrize(
    "estimator",
    [
        SparseVB(tol=1e-8),
        SparseVB(tol=1e-8, always_include=[2, 9]),
        SparseVB(tol=1e-8, fit_intercept=False, standardize=False),
        SparseVB.as_published(noise_std=0.5),
    ],
)
def test_sparse_input_gives_the_dense_fit(estimator):
    rng = np.random.default_rng(0)
    dense = rng.integers(1, 3, (120, 150)) * (rng.random((120, 150)) < 0.15)
    dense[:, 5], dense[:, 6] = 0, 1
    y = dense[:, :4] @ [2, -2, 1, 1] + rng.normal(1, 0.5, 120)
    expected, intervals = estimator.fit(dense, y).summary(), estimator.predict_interval(dense[:5])
    X = sparse.csr_array(dense)
    assert_allclose(estimator.fit(X, y).summary().astype(float), expected.astype(float), atol=1e-5)
    assert_allclose(estimator.predict_interval(X[:5]), intervals, atol=1e-4)
    assert_array_equal(X.toarray(), dense)


def test_sparse_input_is_not_made_dense():
    X = sparse.random_array((4000, 20_000), density=1e-3, rng=0, format="csc")
    y = X[:, :3] @ np.full(3, 9.0) + np.random.default_rng(0).normal(0, 0.1, 4000)
    tracemalloc.start()
    fit = SparseVB().fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert fit.get_support()[:3].all()
    assert peak < 0.25 * 8 * 4000 * 20_000


@pytest.mark.parametrize(("gap", "warns"), [(0.02, True), (0.5, False)])
def test_a_rival_is_named_only_if_it_fits_nearly_as_well(gap, warns):
    X, y = confounded()
    X["twin"] = X["b"] + gap * np.random.default_rng(1).normal(size=len(y))
    with warnings.catch_warnings(record=True, action="always") as caught:
        SparseVB().fit(X, y)
    assert [w.category for w in caught] == [CorrelatedColumnsWarning] * warns
    assert all(
        word in str(w.message) for w in caught for word in ("'b'", "'twin'", "SpikeSlabMCMC")
    )
