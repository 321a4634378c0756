"""Awkward and bad data."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bayesvs import SparseVB
from bayesvs.baselines import EMVS, BatchVB, BinaryVB, EBReg, LassoNoise, SSLasso, VarBVS

pytestmark = pytest.mark.filterwarnings("ignore::bayesvs.CorrelatedColumnsWarning")
rng = np.random.default_rng(0)
X = rng.integers(-5, 6, (40, 8)).astype(float)
y = 3 * X[:, 0] + rng.integers(-1, 2, 40)

AWKWARD = {
    "constant column": (np.column_stack([X, np.full(40, 0.1)]), y),
    "zero column": (np.column_stack([X, np.zeros(40)]), y),
    "duplicated columns": (np.column_stack([X, X]), y),
    "one column": (X[:, :1], y),
    "only constants": (np.ones((40, 3)), y),
    "constant y": (X, np.full(40, 0.1)),
    "no noise": (X, 3 * X[:, 0]),
    "integers": (X.astype(int), y.astype(int)),
    "float32": (X.astype(np.float32), y.astype(np.float32)),
    "strided": (np.repeat(X, 2, axis=1)[:, ::2], np.repeat(y, 2)[::2]),
    "column-major": (np.asfortranarray(X), y),
    "three rows": (X[:3], y[:3]),
}
ESTIMATORS = [SparseVB(), SparseVB.as_published(), BinaryVB(), BatchVB(), VarBVS(), EMVS()]
ESTIMATORS += [SSLasso(), EBReg(n_draws=100), LassoNoise(cv=3)]


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda e: type(e).__name__)
@pytest.mark.parametrize("case", AWKWARD)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_awkward_data_give_a_finite_fit_and_stay_unchanged(estimator, case):
    given = AWKWARD[case]
    copies = [array.copy() for array in given]
    fit = estimator.fit(*given)
    assert np.isfinite(fit.summary().to_numpy(dtype=float)).all()
    assert np.isfinite(fit.predict(given[0])).all()
    for array, copy in zip(given, copies, strict=True):
        assert_array_equal(array, copy)


@pytest.mark.parametrize("case", [c for c in AWKWARD if c not in ("only constants", "three rows")])
def test_the_default_fit_is_sensible(case):
    features, response = AWKWARD[case]
    fit = SparseVB().fit(features, response)
    assert fit.converged_
    assert fit.get_support().sum() == (case != "constant y")
    assert np.abs(fit.predict(features) - response).max() < 1.5


def test_a_constant_column_changes_nothing():
    with_constant = SparseVB().fit(*AWKWARD["constant column"])
    assert_allclose(with_constant.coef_, [*SparseVB().fit(X, y).coef_, 0], atol=1e-6)


@pytest.mark.parametrize(
    ("value", "word"), [(np.nan, "NaN"), (-np.inf, "infinity"), (1e200, "large")]
)
def test_values_that_are_not_finite_are_located(value, word):
    table, response = pd.DataFrame(X, columns=list("abcdefgh")), y.copy()
    fit = SparseVB().fit(table, y)
    response[3] = value
    with pytest.raises(ValueError, match=f"y.*{word}"):
        SparseVB().fit(table, response)
    table.loc[7, "c"] = value
    for call in (fit.predict, lambda bad: SparseVB().fit(bad, y)):
        with pytest.raises(ValueError, match=f"{word}.*column 'c', row 7"):
            call(table)


def test_mismatched_lengths_and_text_are_named():
    with pytest.raises(ValueError, match="X has 40 rows, but y has 39"):
        SparseVB().fit(X, y[1:])
    with pytest.raises(ValueError, match="Column 'sex'"):
        SparseVB().fit(pd.DataFrame({"age": X[:, 0], "sex": "f"}), y)


def test_a_fit_too_large_for_memory_is_refused_with_its_size():
    huge = np.broadcast_to(np.float32(1), (1_000_000, 1_000_000))
    with pytest.raises(MemoryError, match=r"4,000\.\d GB"):
        SparseVB().fit(huge, huge[:, 0])
