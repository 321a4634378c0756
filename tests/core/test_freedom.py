"""Covariates use up degrees of freedom, whether they are named or regressed out beforehand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.base import clone

from bayesvs import ABSLOPE, GSVB, IRGA, SLOPE, TSO, SparseVB, SpikeSlabMCMC

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def with_covariates(n, c, p=1000):
    """Return p columns, c covariates and a response. Column 0 has effect 2; the noise is 1."""
    rng = np.random.default_rng(0)
    X, covariates = rng.normal(size=(n, p)), rng.normal(size=(n, c))
    return X, covariates, 2 * X[:, 0] + rng.normal(size=n)


def regressed_out(n, c, p=1000):
    X, covariates, y = with_covariates(n, c, p)
    basis = np.linalg.qr(np.column_stack([np.ones(n), covariates]))[0]
    return X - basis @ (basis.T @ X), y - basis @ (basis.T @ y)


def assert_sound(fit):
    assert 0.5 < fit.noise_std_ < 1.4
    probabilities = getattr(fit, "inclusion_probabilities_", fit.get_support())[:1000]
    assert probabilities[0] > 0.9 and (probabilities[1:] > 0.9).sum() <= 1


CASES = [
    (SparseVB(), 50, 25),
    (SparseVB(), 100, 30),
    (SparseVB(), 200, 60),
    (SparseVB(noise_std="lasso", random_state=0), 100, 30),
    (GSVB(), 50, 25),
    (SpikeSlabMCMC(max_iter=400, random_state=0), 50, 25),
    (SpikeSlabMCMC(noise="student", max_iter=100, random_state=0), 50, 25),
    (ABSLOPE(random_state=0), 100, 30),
    (TSO(random_state=0), 100, 30),
    (IRGA(random_state=0), 50, 25),
]


@pytest.mark.parametrize(("model", "n", "c"), CASES)
def test_the_noise_does_not_collapse(model, n, c):
    assert_sound(clone(model).fit(*regressed_out(n, c)))
    if "always_include" in model.get_params():
        X, covariates, y = with_covariates(n, c)
        named = clone(model).set_params(always_include=range(1000, 1000 + c))
        assert_sound(named.fit(np.column_stack([X, covariates]), y))


@pytest.mark.parametrize("p", [45, 200])
@pytest.mark.parametrize(
    "stored", [np.asarray, np.float32, lambda values: values.round(4), lambda values: values + 7]
)
def test_the_lost_dimensions_are_counted_exactly(p, stored):
    X, y = map(stored, regressed_out(50, 15, p))
    assert SparseVB()._prepare(X, y).freedom == 34
    assert SparseVB()._prepare(sparse.csr_array(X), y).freedom == 34
    assert SparseVB()._prepare(X, y, np.full(50, 2)).freedom == 84
    assert SparseVB()._prepare(np.vstack([X, X]), np.tile(y, 2)).freedom == 84
    assert clone(SparseVB.as_published(fit_intercept=True))._prepare(X, y).freedom == 49


@pytest.mark.parametrize("p", [20, 48, 49, 50, 200])
def test_ordinary_data_lose_nothing(p):
    X, _, y = with_covariates(50, 0, p)
    copies = np.tile(X[:, :20], 5)
    for data in [(X, y), (X, 2 * X[:, 0]), (copies, y + 1e5), (X.cumsum(axis=1), y)]:
        assert SparseVB()._prepare(*data).freedom == 49
        assert SparseVB(fit_intercept=False)._prepare(*data).freedom == 50


def test_the_rotation_keeps_inner_products_and_centring():
    X, y = regressed_out(50, 15, 200)
    design = SLOPE()._prepare(X, y)
    assert design.X.shape == (35, 200)
    assert_allclose(design.squared_norms, 35)
    before, after = np.c_[X, y], np.c_[design.X * design.x_scale, design.y]
    assert_allclose(after.T @ after, before.T @ before, atol=1e-9)
    assert_allclose(after.sum(axis=0), 0, atol=1e-9)
    assert SLOPE(cv=np.arange(50) % 5, n_alphas=5).fit(X, y).get_support()[0]
