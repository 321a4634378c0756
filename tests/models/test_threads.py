import numpy as np
import pytest
from regressions import quick, regression, taking


@taking("n_jobs")
def test_threads_change_no_number(kind):
    X, y = regression(kind, n=60, p=40)
    one, two = (quick(kind, n_jobs=threads).fit(X, y) for threads in (None, 2))
    np.testing.assert_array_equal(one.coef_, two.coef_)
    with pytest.raises(ValueError, match="n_jobs"):
        quick(kind, n_jobs=0).fit(X, y)
