"""What only passes for a number is refused by name, and rounding is not fitted."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from regressions import each, quick, regression
from scipy import sparse

from bayesvs import GSVB, GSVBClassifier, GSVBPoisson, SparseVB
from bayesvs.datasets import Factors, NaturalSplines, VaryingCoefficients

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DAYS = pd.to_timedelta(np.arange(50), unit="D")
DATES = pd.Timestamp("2020") + DAYS
FALSE_NUMBERS = {
    "duration": DAYS,
    "date": DATES,
    "zoned": DATES.tz_localize("UTC"),
    "period": DATES.to_period("D"),
    "objects": DATES.astype(object),
    "category": pd.Categorical(np.resize([10, 20, 70], 50)),
}
ROUNDING = np.resize([0.3, 0.1 + 0.2], 50)


def masked(values):
    values = np.ma.array(values.to_numpy(copy=True))
    values[3] = np.ma.masked
    return values


@each()
def test_every_estimator_refuses_false_numbers_and_ignores_rounding(kind):
    X, y = regression(kind)
    fit = quick(kind).fit(X.assign(g3=ROUNDING), y)
    if getattr(fit, "fit_intercept", True):  # without one, a constant stands in for it
        assert fit.coef_[3] == pytest.approx(0, abs=1e-9)
    for method in (quick(kind).fit, fit.score):
        with pytest.raises(ValueError, match=r"X has a masked .* column 0, row 3"):
            method(masked(X), y)
        with pytest.raises(ValueError, match=r"y has a masked .* row 3"):
            method(X, masked(y))
        with pytest.raises(ValueError, match="'g1' of X is categorical"):
            method(X.assign(g1=FALSE_NUMBERS["category"]), y)


@pytest.mark.parametrize("values", FALSE_NUMBERS.values(), ids=FALSE_NUMBERS)
def test_dates_durations_and_categories_are_reported_by_name(values):
    X, y = regression()
    for model in (SparseVB(), NaturalSplines(), VaryingCoefficients()):
        with pytest.raises(ValueError, match="Column 'odd' of X"):
            model.fit(X.assign(odd=values), y)
    with pytest.raises(ValueError, match=r"y (holds dates|is categorical)"):
        SparseVB().fit(X, pd.Series(values, X.index))


def test_gaps_of_every_kind_are_refused():
    X, y = regression(GSVBPoisson)
    gap = np.arange(50) == 3
    for name in ["exposure", "sample_weight"]:
        for values in [masked(y + 1), (y + 1).astype("Int64").mask(gap), DAYS.where(~gap)]:
            with pytest.raises(ValueError, match=name):
                GSVBPoisson().fit(X, y, **{name: values})
    for labels in [(y > 2).astype("boolean"), (y > 2).astype("category"), pd.Series(DATES)]:
        with pytest.raises(ValueError, match=r"missing value .* row 3"):
            GSVBClassifier().fit(X, labels.mask(gap))
    with pytest.raises(ValueError, match="NaN in column 'g2', row 3"):
        SparseVB().fit(X.assign(g2=X.g2.astype("Float64").mask(gap)), y)
    for model in (NaturalSplines(), Factors(), SparseVB().fit(X, y)):
        with pytest.raises(ValueError, match="masked"):
            model.fit(X.round(), y).transform(masked(X.round()))


def test_numbers_in_other_containers_give_the_same_fit():
    X, y = regression()
    X = X.assign(g1=X.g1 > 0, g2=X.g2.round())
    expected = SparseVB().fit(X.astype(float), y).coef_
    for data in [
        (X.convert_dtypes(), y.convert_dtypes()),
        (X.assign(g1=X.g1.astype(int).astype("category")), y.astype(object)),
        (np.ma.array(X.astype(float)), np.ma.array(y)),
    ]:
        assert_allclose(SparseVB().fit(*data).coef_, expected)


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_other_tables_are_read_like_those_of_pandas(library):
    module = pytest.importorskip(library)
    make = module.DataFrame if library == "polars" else module.table
    X, y = regression()
    columns = X.to_dict("list")
    fit = SparseVB().fit(make(columns), make({"y": y.to_list()})["y"])
    pd.testing.assert_frame_equal(fit.summary(), SparseVB().fit(X, y).summary())
    with pytest.raises(ValueError, match="'waited' of X holds dates"):
        fit.fit(make(columns | {"waited": list(DAYS.to_pytimedelta())}), y)
    with pytest.raises(ValueError, match="NaN in column 'g1', row 0"):
        fit.fit(make(columns | {"g1": [None, *range(49)]}), y)


@pytest.mark.parametrize("kind", [SparseVB, GSVB, GSVBClassifier, GSVBPoisson])
@pytest.mark.parametrize("container", [np.array, sparse.csr_array])
def test_a_large_mean_changes_nothing(kind, container):
    X, y = regression(kind)
    expected = kind().fit(X.assign(g3=0), y).coef_
    fit = kind().fit(container(X.assign(g0=X.g0 + 1e9, g3=ROUNDING)), y)
    assert_allclose(fit.coef_, expected, atol=1e-4)


def test_rounding_is_judged_in_the_precision_of_the_input():
    X, y = regression()
    X = X.assign(g3=np.resize([1, 1 + 1e-7], 50)).to_numpy(np.float32)
    assert np.ptp(X[:, 3]) > 0
    assert SparseVB().fit(X, y).coef_[3] == 0


def test_splines_make_no_curve_of_rounding():
    assert not NaturalSplines().fit_transform(ROUNDING[:, None]).any()
