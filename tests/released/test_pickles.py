"""Fits and tables that were pickled with the release."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from released import record
from sklearn.base import clone

PICKLES = record.stored("pickles.zip")
FITS = [name for name in PICKLES if name.startswith("fits/")]
pytestmark = pytest.mark.filterwarnings("ignore")  # short chains, and other library versions


@pytest.mark.parametrize("name", FITS)
def test_a_fit_gives_its_answers(name):
    fit, (X, *_), answers, parameters = pickle.loads(PICKLES[name])
    now = record.answers(fit, X)
    for question, answer in answers.items():
        if answer.dtype.kind == "f":
            assert_allclose(now[question], answer, rtol=1e-6, atol=1e-9, err_msg=question)
        else:
            assert_array_equal(now[question], answer, err_msg=question)
    assert parameters.items() <= {k: repr(v) for k, v in fit.get_params().items()}.items()
    assert repr(clone(fit)) == repr(fit)
    if "credible_intervals" in answers:
        assert fit.sample_posterior(3, random_state=0).shape == (3, X.shape[1])
        lower, upper = fit.predict_interval(X[:2]).T
        assert (lower <= upper).all()


@pytest.mark.parametrize("name", FITS)
def test_a_fit_can_be_fitted_again(name):
    fit, data, answers, _ = pickle.loads(PICKLES[name])
    learnt = [key for key in vars(fit) if key.endswith("_") and key[0] != "_"]
    fresh = clone(fit).fit(*data)
    assert [key for key in learnt if not hasattr(fresh, key)] == []
    now = record.answers(fit.fit(*data), data[0])
    assert now.keys() >= answers.keys()
    if hasattr(fresh, "coef_"):
        assert np.isfinite(fresh.coef_).all()
        assert_allclose(fit.coef_, fresh.coef_, atol=1e-8)


def test_a_table_is_whole():
    table, X, y = pickle.loads(PICKLES["Table"])
    assert (table.X.to_dict("list"), table.y.tolist()) == (X, y)
    assert "12 rows" in str(table)
    assert repr(table)


def test_a_data_set_is_whole():
    data, fields = pickle.loads(PICKLES["Dataset"])
    assert_equal({name: getattr(data, name) for name in fields}, fields)
    assert repr(data)
