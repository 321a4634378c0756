import numpy as np
import pandas as pd
import pytest
from cases import reference_case
from hypothesis import given
from hypothesis import strategies as st
from sklearn.utils.estimator_checks import parametrize_with_checks

from bayesvs.datasets import Factors, NaturalSplines, VaryingCoefficients


@parametrize_with_checks([NaturalSplines(), Factors(), VaryingCoefficients()])
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


def test_natural_splines_match_r_inside_and_beyond_the_range():
    case = reference_case("vgpencr", "natural_spline")
    splines = NaturalSplines(df=4).fit(case.z[:, None])
    np.testing.assert_allclose(splines.transform(case.z[:, None]), case.basis, atol=1e-10)
    np.testing.assert_allclose(splines.transform(case.z_new[:, None]), case.basis_new, atol=1e-10)


@given(st.lists(st.integers(-4, 4), min_size=2, max_size=30), st.integers(1, 6))
def test_splines_span_straight_lines_despite_ties(values, df):
    x = np.array(values, dtype=float)
    basis = np.column_stack([np.ones(len(x)), NaturalSplines(df=df).fit_transform(x[:, None])])
    assert basis.shape[1] == df + 1
    np.testing.assert_allclose(basis @ np.linalg.lstsq(basis, x)[0], x, atol=1e-8)


def test_factor_columns_are_what_their_names_say():
    table = pd.DataFrame({"a": list("xyzxyx"), "b": [1, 1, 1, 2, 2, 2], "c": True})
    table["d"] = pd.Categorical(["low", "high"] * 3, ["low", "high", "rare"])
    factors = Factors(order=3).set_output(transform="pandas")
    basis = factors.fit_transform(table)
    assert list(factors.groups_.unique()) == ["a", "b", "d", "a:b", "a:d", "b:d", "a:b:d"]
    assert basis.shape[1] == 3 * 2 * 3 - 1
    for name, column in basis.items():
        cells = [cell.split("=") for cell in name.split(":")]
        expected = np.all([table[key].astype(str) == level for key, level in cells], axis=0)
        np.testing.assert_array_equal(column, expected)


def test_an_unseen_or_missing_level_is_named():
    factors = Factors().fit(pd.DataFrame({"colour": ["red", "blue"]}))
    with pytest.raises(ValueError, match="'colour' has the unseen level 'green'"):
        factors.transform(pd.DataFrame({"colour": ["red", "green"]}))
    with pytest.raises(ValueError, match="'colour' holds NaN or infinity in row 1"):
        factors.transform(pd.DataFrame({"colour": ["red", None]}))


def test_too_many_interactions_are_refused_at_once():
    with pytest.raises(MemoryError, match="indicators"):
        Factors(order=10).fit(np.random.default_rng(0).integers(4, size=(50, 100)))


def test_varying_coefficients_recover_a_linear_curve_beyond_the_range():
    table = pd.DataFrame(np.random.default_rng(0).random((80, 3)), columns=["u", "day", "v"])
    basis = VaryingCoefficients(time="day", df=5)
    coef = np.linalg.lstsq(basis.fit_transform(table), table.u * (1 + 2 * table.day) - table.v)[0]
    curves = basis.curves(coef, [-1, 0.5, 3])
    np.testing.assert_allclose(curves[["u", "v"]].T, [[-1, 2, 7], [-1, -1, -1]], atol=1e-8)
    with pytest.raises(ValueError, match="time must be the position or name"):
        VaryingCoefficients(time="week").fit(table)
