import numpy as np
from cases import reference_case
from hypothesis import given, settings
from hypothesis import strategies as st

from bayesvs.models.lasso.group_lasso import GroupLassoSolver
from bayesvs.models.lasso.path import largest_penalty, lasso_path


@settings(max_examples=200)
@given(st.integers(2, 25), st.integers(1, 40), st.booleans(), st.integers(0, 10_000))
def test_the_exact_path_is_optimal_despite_ties_and_duplicates(n, p, is_discrete, seed):
    rng = np.random.default_rng(seed)
    X, y = rng.normal(size=(n, p)) + rng.normal(size=(n, 1)), rng.normal(size=n)
    if is_discrete:
        X, y = 1.0 * (X > 0), y.round()
    X[:, -1] = X[:, 0]
    penalties = largest_penalty(X, y) * np.geomspace(1, 1e-3, 20)
    path = lasso_path(X, y, penalties, 1e-10, 100_000)
    pull = (y - path @ X.T) @ X / n / penalties[:, None]
    assert not path[0].any()
    assert np.abs(pull).max() < 1 + 1e-5
    np.testing.assert_allclose(pull[path != 0], np.sign(path[path != 0]), atol=1e-5)


def test_kinks_and_coordinate_descent_agree():
    case = reference_case("sparsevb", "noise_1")
    penalties = largest_penalty(case.X, case.y) * np.geomspace(1, 0.01, 12)
    descent = GroupLassoSolver(case.X, case.y).path(penalties, 1e-11).coef
    np.testing.assert_allclose(lasso_path(case.X, case.y, penalties, 1e-4), descent, atol=1e-6)
