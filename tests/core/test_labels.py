"""What carries pandas labels is read by them, in every estimator."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from regressions import each, quick, regression, shuffled, taking
from sklearn.base import clone
from sklearn.gaussian_process.kernels import RBF
from sklearn.metrics import get_scorer
from sklearn.utils.validation import has_fit_parameter

from bayesvs import (
    GSVB,
    IRGA,
    GaussianProcessNuisance,
    GSVBClassifier,
    GSVBPoisson,
    NuisanceRegression,
    SparseNuisance,
    SparseVB,
)
from bayesvs.datasets import Factors, NaturalSplines, VaryingCoefficients
from bayesvs.plots import plot_predictive_check

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
strict = pytest.mark.filterwarnings("error")


def assert_same_fit(first, second):
    assert_allclose(first.coef_, second.coef_, atol=1e-9)


@each()
def test_fit_and_score_match_every_argument_to_the_rows(kind):
    X, y = regression(kind)
    extra = {
        name: pd.Series(np.resize([1, 2, 2, 3], len(y)), X.index)
        for name in ["sample_weight", "exposure", "clusters"]
        if has_fit_parameter(kind(), name)
    }
    plain = {name: values.to_numpy() for name, values in extra.items()}
    mixed = {name: values[::-1] for name, values in extra.items()}
    fit = quick(kind).fit(X, shuffled(y), **mixed)
    assert_same_fit(fit, quick(kind).fit(X, y.to_numpy(), **plain))
    plain.pop("clusters", None), mixed.pop("clusters", None)
    assert fit.score(X, shuffled(y), **mixed) == fit.score(X, y.to_numpy(), **plain)


def test_an_index_that_may_be_no_labels_gets_a_warning():
    X, y = (values.reset_index(drop=True) for values in regression())
    with pytest.warns(UserWarning, match="index of y .* matched by label") as caught:
        assert_same_fit(SparseVB().fit(X, y.sort_values()), SparseVB().fit(X, y))
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="index of y .* matched by position"):
        assert_same_fit(SparseVB().fit(X, y.set_axis(y.index + 1)), SparseVB().fit(X, y))
    X.index = y.index = X.index // 2
    with pytest.raises(ValueError, match="repeats labels"):
        SparseVB().fit(X, y[::-1])


@strict
def test_rows_that_leave_no_doubt_pass_in_silence():
    X, y = regression()
    fit = SparseVB().fit(X, y)
    assert_same_fit(fit, SparseVB().fit(X, shuffled(y)))
    assert_same_fit(fit, SparseVB().fit(X, y.reset_index(drop=True)))
    assert_same_fit(fit, SparseVB().fit(X[::-1], y[::-1]))


@each(lambda estimator: "cv" in estimator.get_params())
def test_folds_are_matched_to_the_rows(kind):
    X, y = regression(kind)
    folds = pd.Series(np.arange(len(y)) // 17, X.index)
    fits = [quick(kind, cv=cv).fit(X, y) for cv in (shuffled(folds), folds.to_numpy())]
    assert_same_fit(*fits)
    curves = [getattr(fit, "cv_errors_", fit.coef_) for fit in fits]
    assert_allclose(*curves)


@pytest.mark.parametrize(
    "nuisance", [SparseNuisance, partial(GaussianProcessNuisance, kernel=RBF())]
)
def test_a_nuisance_is_matched_to_the_rows(nuisance):
    X, y = regression()
    X, Z = X[["g1"]], X[["g0"]]
    model = NuisanceRegression(random_state=0)
    assert_same_fit(
        clone(model).fit(X, y, nuisance(shuffled(Z))), model.fit(X, y, nuisance(Z.to_numpy()))
    )


@pytest.mark.parametrize(
    ("kind", "name", "others"),
    [
        (SparseVB, "inclusion_prior", {}),
        (SparseVB, "start", {"max_iter": 1}),
        (SparseVB, "start_inclusion", {"start": "ridge", "max_iter": 1}),
        (GSVB, "start_std", {"max_iter": 1}),
        (IRGA, "inclusion_prior", {}),
        (NuisanceRegression, "slab_variance", {}),
        (NuisanceRegression, "inclusion_prior", {}),
    ],
)
def test_values_for_columns_are_read_by_name(kind, name, others):
    X, y = regression(kind)
    values = pd.Series(np.linspace(0.1, 0.9, 6), X.columns)
    right = quick(kind, **{name: values.to_numpy()}, **others).fit(X, y)
    for labelled in [values[::-1], values[::-1].to_dict()]:
        assert_same_fit(quick(kind, **{name: labelled}, **others).fit(X, y), right)
    with pytest.raises(ValueError, match=f"{name} has no value for column 'g5'"):
        quick(kind, **{name: values[:5]}, **others).fit(X, y)


@taking("groups", "inclusion_prior")
def test_priors_of_groups_are_read_by_label(kind):
    X, y = regression(kind)
    prior = pd.Series({"c": 0.01, "a": 0.5, "b": 0.9999})
    fits = [
        quick(kind, groups=[*"aabbcc"], inclusion_prior=given).fit(X, y)
        for given in (prior, prior.sort_index().to_numpy())
    ]
    assert_same_fit(*fits)


def test_a_column_in_two_groups_is_reported_by_name():
    X, y = regression()
    with pytest.raises(ValueError, match="'g0' more than once"):
        GSVB(groups=pd.Series([*"aabbccc"], [*X.columns, "g0"])).fit(X, y)


@pytest.mark.parametrize("names", [range(101, 107), range(5, -1, -1)])
def test_integer_names_are_names(names):
    X, y = regression()
    X.columns = names
    groups = dict(zip(names, "aabbbc", strict=True))
    fit = GSVB(groups=dict(sorted(groups.items())), always_include=[names[5]]).fit(X, y)
    assert fit.summary().group.to_dict() == groups
    assert list(fit.get_feature_names_out()) == [str(names[j]) for j in (0, 1, 5)]
    for method in (fit.predict, fit.transform, fit.predict_interval):
        with pytest.raises(ValueError, match="same order"):
            method(X.iloc[:, ::-1])


def test_positions_still_serve_where_they_cannot_be_names():
    X, y = regression()
    X.columns = range(101, 107)
    fit = GSVB(groups=dict(enumerate("aabbbc")), always_include=5).fit(X, y)
    assert list(fit.get_feature_names_out()) == ["101", "102", "106"]


@pytest.mark.parametrize("basis", [NaturalSplines(), Factors(), VaryingCoefficients(time=7)])
def test_bases_keep_integer_names(basis):
    X = regression(p=2)[0].round().set_axis([3, 7], axis=1)
    assert basis.fit(X).groups_.iloc[0] == "3"
    with pytest.raises(ValueError, match="same order"):
        basis.transform(X[[7, 3]])


def test_the_order_of_a_categorical_response_is_not_lost_in_silence():
    X, y = regression()
    level = pd.cut(y, [-np.inf, 0, np.inf], labels=["low", "high"])
    with pytest.warns(UserWarning, match="positive class is 'low'"):
        fit = GSVBClassifier().fit(X, level)
    assert get_scorer("roc_auc")(fit, X, level) > 0.8


def test_the_exposure_is_not_dropped_after_the_fit():
    X, y = regression(GSVBPoisson)
    exposure = pd.Series(np.linspace(1, 2, len(y)), X.index)
    fit, ax = GSVBPoisson().fit(X, y, exposure), Figure().subplots()
    expected = fit.predict(X) * exposure.to_numpy()
    assert_allclose(fit.predict(X, shuffled(exposure)), expected)
    intervals = [fit.predict_interval(X, exposure=e) for e in (exposure, shuffled(exposure))]
    assert_allclose(*intervals)
    plot_predictive_check(fit, X, shuffled(y), exposure=shuffled(exposure), ax=ax)
    assert_allclose(ax.lines[0].get_xydata(), np.column_stack([expected, y]))
    with pytest.warns(UserWarning, match="had an exposure"):
        fit.score(X, y)
    with pytest.warns(UserWarning, match="had an exposure"):
        plot_predictive_check(fit, X, y, ax=ax)
