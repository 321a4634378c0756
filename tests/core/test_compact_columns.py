"""Narrow types and memory maps give the fit of their float64 copy, without making it."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.special import expit
from sklearn.base import clone

from bayesvs import GSVB, SLOPE, GSVBClassifier, GSVBPoisson, SparseVB
from bayesvs.core import compact_columns
from bayesvs.core.covariates import project_out
from bayesvs.core.design import Design, Groups
from bayesvs.models.sparsevb.kernels import sweep


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(compact_columns, "_BLOCK", 100)


def genotypes(n=80, p=40):
    rng = np.random.default_rng(0)
    X = rng.binomial(2, 0.3, (n, p)).astype(np.int8)
    X[:, 5] = 2
    return X, X[:, :3] @ [1.5, -1.5, 1.0], rng


def mapped(X, folder):
    np.save(folder / "X.npy", X)
    return np.load(folder / "X.npy", mmap_mode="r")


FORMS = {
    "int8": lambda X, _: X,
    "column-major": lambda X, _: np.asfortranarray(X),
    "strided": lambda X, _: np.repeat(X, 2, axis=1)[:, ::2],
    "bool": lambda X, _: X > 0,
    "large mean": lambda X, _: X + np.float32(1e6),
    "mapped": mapped,
    "mapped float64": lambda X, folder: mapped(np.asfortranarray(X, float), folder),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("adjusted", [False, True])
def test_every_operation_is_that_of_the_dense_design(form, adjusted, tmp_path, small_blocks):
    X, y, rng = genotypes()
    X = FORMS[form](X, tmp_path)
    assert compact_columns.stays_compact(X)
    groups = Groups.from_labels(np.arange(40) % 7 if adjusted else None, range(40))
    options = {"centre_x": True, "centre_y": True, "standardize": True}
    options["weights"] = rng.uniform(0.5, 3, 80) if adjusted else None

    def compare(dense, compact):
        v, r = rng.normal(size=(40, 3)), rng.normal(size=(80, 3))
        for read in [
            lambda d: d.X[:, [7, 2]],
            lambda d: d.X[:, :],
            lambda d: d.X @ v[:, 0],
            lambda d: d.X @ v,
            lambda d: d.X.T @ r[:, 0],
            lambda d: r.T @ d.X,
            lambda d: np.array([d.squared_norms, d.x_mean, d.x_scale]),
        ]:
            np.testing.assert_allclose(read(compact), read(dense), atol=1e-7)

    both = [Design.build(X, y, groups, compact=compact, **options) for compact in (False, True)]
    compare(*both)
    if adjusted:
        compare(*(project_out(design.whitened(), np.arange(40) < 2)[0] for design in both))


@pytest.mark.parametrize(
    "estimator",
    [
        SparseVB(),
        SparseVB(always_include=[0, 9], start="ridge", standardize=False),
        SparseVB.as_published(random_state=0),
        GSVB(groups=np.arange(40) % 20, always_include=[0]),
        GSVBClassifier(),
        GSVBPoisson(),
    ],
    ids=repr,
)
@pytest.mark.parametrize("weighted", [False, True])
def test_int8_gives_the_fit_of_float64(estimator, weighted, small_blocks):
    X, eta, rng = genotypes()
    y = {
        GSVBClassifier: rng.random(80) < expit(eta),
        GSVBPoisson: rng.poisson(np.exp(eta / 2)),
    }.get(type(estimator), eta + rng.normal(size=80))
    weights = rng.integers(0, 3, 80) if weighted else None
    before = X.copy()
    narrow, wide = (clone(estimator).fit(A, y, sample_weight=weights) for A in (X, X.astype(float)))
    np.testing.assert_allclose(narrow.coef_, wide.coef_, atol=1e-5)
    np.testing.assert_allclose(narrow.predict(X), wide.predict(X.astype(float)), atol=1e-4)
    np.testing.assert_allclose(*(narrow.predict_interval(A) for A in (X[:3], 1.0 * X[:3])))
    assert X.flags.writeable
    np.testing.assert_array_equal(X, before)


@pytest.mark.parametrize("form", ["column-major", "mapped", "table"])
def test_no_float64_copy_is_made(form, tmp_path):
    X, eta, rng = genotypes(500, 12_000)
    X, y = pd.DataFrame(X) if form == "table" else FORMS[form](X, tmp_path), rng.normal(eta)
    estimator = SparseVB(start=np.zeros(12_000))
    estimator.fit(X, y)  # compiles
    tracemalloc.start()
    try:
        estimator.fit(X, y).predict(X)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 3 * X.size
    assert list(estimator.get_support(indices=True)) == [0, 1, 2]


def test_one_column_and_long_indices_need_no_compilation_of_their_own():
    X, eta, rng = genotypes()
    X, y = X.astype(float), rng.normal(eta)
    short, long = sparse.csc_array(X), sparse.csc_array(X)
    long.indices, long.indptr = long.indices.astype(np.int64), long.indptr.astype(np.int64)
    SparseVB().fit(X, y).fit(short, y)
    compiled = len(sweep.signatures)
    SparseVB().fit(X[:, :1], y).fit(long, y)
    assert len(sweep.signatures) == compiled


@pytest.mark.parametrize("estimator", [SparseVB(), SLOPE(alpha=1.0)], ids=repr)
def test_the_code_for_a_missing_genotype_is_noticed(estimator):
    X, eta, rng = genotypes()
    X[3, 7] = -127
    with pytest.warns(UserWarning, match="-127.*missing"):
        estimator.fit(X, rng.normal(eta))
