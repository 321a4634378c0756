"""The simulations, measures and real data of the GSVB studies."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.linalg import block_diag, toeplitz
from sklearn.metrics import matthews_corrcoef

from bayesvs.datasets import Dataset, DataUnavailableError, load_memset, make_group_regression
from bayesvs.datasets.real.genetics import _unlike_earlier
from bayesvs.datasets.simulated.group_regression import _inverse_wishart_rows
from bayesvs.studies.group_folds import make_orthonormal_fold, selection_counts
from bayesvs.studies.metrics.gsvb import classification_scores, grid_auc


@pytest.mark.parametrize(
    ("design", "covariance"),
    [
        (1, np.eye(60)),
        (2, toeplitz(0.6 ** np.arange(60))),
        (3, block_diag(np.full((50, 50), 0.6), np.full((10, 10), 0.6)) + 0.4 * np.eye(60)),
    ],
)
def test_designs_have_the_stated_covariance(design, covariance):
    data = make_group_regression(10_000, 60, 5, 3, design=design, random_state=0)
    assert_allclose(np.cov(data.X.T), covariance, atol=0.06)
    effects = np.abs(data.coef[data.coef != 0])
    assert len(effects) == 15 == 5 * len(set(data.groups[data.coef != 0]))
    assert ((effects > 0.2) & (effects < 1.5)).all()


def test_the_transposed_wishart_shortcut_has_the_direct_distribution():
    rng, n, p = np.random.default_rng(0), 3, 6
    covariances = stats.invwishart(p + 3, np.eye(p)).rvs(2000, rng)
    direct = rng.normal(size=(2000, n, p)) @ np.linalg.cholesky(covariances).mT
    shortcut = np.array([_inverse_wishart_rows(n, p, 1.0, rng) for _ in range(2000)])
    for statistic in (lambda X: X[:, 0, 0], lambda X: np.linalg.norm(X, 2, axis=(1, 2))):
        assert stats.ks_2samp(statistic(direct), statistic(shortcut)).pvalue > 0.01


def test_the_auc_of_a_point_estimate():
    active = np.arange(10) < 4
    assert grid_auc(1.0 * active, active) == 1
    selected = np.isin(np.arange(10), [0, 1, 2, 9])
    assert grid_auc(1.0 * selected, active) == pytest.approx((1 - 1 / 6) * (1 + 3 / 4) / 2)


def test_rho_max_is_the_best_matthews_correlation():
    probability = np.linspace(0.05, 0.95, 20)
    y = np.random.default_rng(0).binomial(1, probability)
    best = max(matthews_corrcoef(y, probability > threshold) for threshold in probability)
    assert classification_scores(y, probability)["rho_max"] == pytest.approx(best)


def test_an_orthonormal_fold_learns_nothing_from_its_test_rows():
    data = make_group_regression(50, 6, 3, 1, design=3, random_state=0)
    fold = make_orthonormal_fold(data, replicate=0, shuffle_seed=None)
    assert_allclose(fold.X[:, :3].T @ fold.X[:, :3], 45 * np.eye(3), atol=1e-9)
    X, y = data.X.copy(), data.y.copy()
    X[:5], y[:5] = X[5:10], 100
    changed = Dataset(X, y, groups=data.groups)
    other = make_orthonormal_fold(changed, replicate=0, shuffle_seed=None)
    assert_array_equal(other.y, fold.y)
    assert_allclose(other.X, fold.X)
    assert_allclose(other.X_test, fold.X[:5], atol=1e-12)


def test_selections_are_counted_over_folds():
    results = pd.DataFrame(
        {"method": list("aabb"), "replicate": [0, 1, 0, 1], "selected": [["u"], ["u", "v"], [], []]}
    )
    counts = selection_counts(results, "snp=", ["w"]).set_index(["method", "setting"]).reproduced
    assert counts["a"].to_dict() == {"snp=w": 0, "snp=u": 2, "snp=v": 1}
    assert not counts["b"].any()


def test_only_a_column_that_was_kept_removes_later_ones():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(2000, 300))
    for later, earlier in [(1, 0), (2, 1), (290, 0), (291, 1)]:  # each at correlation 0.98
        X[:, later] = X[:, earlier] + 0.2 * X[:, later]
    assert list(np.flatnonzero(~_unlike_earlier(X))) == [1, 290]


def test_memset_is_balanced():
    try:
        data = load_memset(20, 10)
    except DataUnavailableError:
        pytest.skip("the MEMset files are not here")
    assert (data.X.shape, data.y.sum(), data.y_test.sum()) == ((40, 7), 20, 10)
    assert set(data.X.to_numpy().ravel()) == set("acgt")
