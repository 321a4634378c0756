"""A weight of 2 is the row twice."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from regressions import regression
from scipy import sparse

from bayesvs import GSVB, GSVBClassifier, GSVBPoisson, SparseVB

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("kind", [SparseVB, GSVB, GSVBClassifier, GSVBPoisson])
@pytest.mark.parametrize("variant", ["default", "sparse", "covariates", "published", "wide"])
def test_weights_give_the_fit_to_repeated_rows(kind, variant):
    X, y = (values.to_numpy() for values in regression(kind, p=90 if variant == "wide" else 6))
    X, weights = X * (np.abs(X) > 0.3), np.random.default_rng(0).integers(0, 4, len(y))
    arguments = {"random_state": 0, "always_include": [4] if variant == "covariates" else None}
    if kind is not SparseVB:
        arguments["groups"] = np.arange(X.shape[1]) % (X.shape[1] // 2)
    make = kind.as_published if variant == "published" else kind
    rows = np.repeat(np.arange(len(y)), weights)
    extra = {"exposure": np.linspace(1, 2, len(y))} if kind is GSVBPoisson else {}
    repeated = make(**arguments).fit(X[rows], y[rows], **{k: v[rows] for k, v in extra.items()})
    given = sparse.csr_array(X) if variant == "sparse" else X
    weighted = make(**arguments).fit(given, y, sample_weight=weights, **extra)
    for name in ["coef_", "intercept_", "inclusion_probabilities_", "slab_stds_"]:
        assert_allclose(getattr(weighted, name), getattr(repeated, name), rtol=1e-6, atol=1e-8)
    assert weighted.elbo_trace_[-1] == pytest.approx(repeated.elbo_trace_[-1])
    assert_allclose(weighted.predict_interval(X[:2]), repeated.predict_interval(X[:2]), atol=0.1)


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        (np.r_[-1, np.ones(49)], "negative, -1, in row 0"),
        (np.zeros(50), "zero in every row"),
        (np.full(50, 0.02), "adds up to 1"),
        (np.ones(49), "50 numbers"),
    ],
)
def test_bad_weights_are_explained(weights, cause):
    with pytest.raises(ValueError, match=f"sample_weight .*{cause}"):
        SparseVB().fit(*regression(), sample_weight=weights)
