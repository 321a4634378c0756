import numpy as np
import pytest
from regressions import each, quick, regression, taking
from sklearn.base import clone


@taking("n_jobs")
def test_threads_change_no_number(kind):
    X, y = regression(kind, n=60, p=40)
    one, two = (quick(kind, n_jobs=threads).fit(X, y) for threads in (None, 2))
    np.testing.assert_array_equal(one.coef_, two.coef_)
    with pytest.raises(ValueError, match="n_jobs"):
        quick(kind, n_jobs=0).fit(X, y)


def assert_repeats(estimator, X, y):
    """A compiled loop that both sums and stores adds in another order if its arrays lie close."""
    rng, first, clutter = np.random.default_rng(0), clone(estimator).fit(X, y), []
    for _ in range(4):
        clutter += [np.empty(size, "f4") for size in rng.integers(1, 200, 40)][::2]
        np.testing.assert_array_equal(clone(estimator).fit(X, y).coef_, first.coef_)


@each()
@pytest.mark.filterwarnings("ignore")  # short chains
def test_where_arrays_lie_in_memory_changes_no_number(kind):
    assert_repeats(quick(kind), *regression(kind))


@taking("groups")
@pytest.mark.filterwarnings("ignore")
def test_nor_does_it_with_groups(kind):
    assert_repeats(quick(kind, groups=np.arange(20) // 10), *regression(kind, p=20))
