"""The formulas that the estimators share, against quadrature and scipy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bayesvs.core.batch_means import standard_error
from bayesvs.core.cross_validation import cross_validate
from bayesvs.core.variational import InclusionPrior


@pytest.mark.parametrize("size", [0, 2, 9])
def test_the_learned_prior_of_a_certain_model_is_its_marginal_probability(size):
    """With every indicator known, the factor of w is its posterior, and the bound is tight."""
    prior = InclusionPrior(None, 9, size)
    expected = stats.beta(1, 3).expect(lambda w: w**size * (1 - w) ** (9 - size))
    density = prior.expected_log_density(1.0 * (np.arange(9) < size))
    assert density == pytest.approx(np.log(expected))


def test_cross_validation_gives_the_standard_error_of_the_folds():
    X, y = np.split(np.random.default_rng(0).normal(size=(12, 2)), 2, axis=1)
    slopes = np.array([[0.0], [2.0]])
    curve = cross_validate(X, y[:, 0], lambda *_: slopes, np.arange(12) // 4, False)
    by_fold = ((y - X @ slopes.T) ** 2).reshape(3, 4, 2).mean(axis=1)
    assert_allclose([curve.mean, curve.se], [by_fold.mean(axis=0), stats.sem(by_fold)])


def test_batches_of_all_chains_count_as_one_sample():
    means = np.random.default_rng(0).normal(size=(4, 2, 3))
    assert_allclose(standard_error(means), stats.sem(means.reshape(8, 3)))
