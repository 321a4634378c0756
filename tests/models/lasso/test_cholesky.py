import numpy as np
import pytest
from numpy.testing import assert_allclose

from bayesvs.models.lasso.cholesky import cholesky_solve, extend_factor


@pytest.mark.parametrize("size", range(1, 14))
def test_a_factor_grown_from_any_row_is_that_of_numpy(size):
    rng = np.random.default_rng(size)
    X, target = rng.standard_normal((30, size)), rng.standard_normal(size)
    gram = X.T @ X
    for known in range(size + 1):
        factor, solution = np.full((16, 16), np.nan), target.copy()
        factor[np.tril_indices(size)] = gram[np.tril_indices(size)]
        assert extend_factor(factor, 0, known) and extend_factor(factor, known, size)
        assert_allclose(np.tril(factor[:size, :size]), np.linalg.cholesky(gram), atol=1e-12)
        cholesky_solve(factor, size, solution)
        assert_allclose(gram @ solution, target, atol=1e-12)


def test_an_indefinite_matrix_is_refused():
    assert not extend_factor(np.array([[1.0, 2.0], [2.0, 1.0]]), 0, 2)
