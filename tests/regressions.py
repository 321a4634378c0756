"""Small labelled problems, and every estimator made quick, for tests of what they all share."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import is_classifier

import bayesvs
from bayesvs import baselines
from bayesvs.core.base import Selector
from bayesvs.core.families import CountRegressor

_PUBLIC = [getattr(package, name) for package in (bayesvs, baselines) for name in package.__all__]
_OURS = [kind for kind in _PUBLIC if isinstance(kind, type) and not hasattr(kind, "version")]
ESTIMATORS = [kind for kind in _OURS if issubclass(kind, Selector)]  # not other people's programs
_QUICK = {"random_state": 0, "max_iter": 40, "n_draws": 40, "n_burn": 20, "n_alphas": 4}


def each(condition=lambda estimator: True):
    """Run a test on each estimator that meets the condition."""
    chosen = [kind for kind in ESTIMATORS if condition(kind())]
    return pytest.mark.parametrize("kind", chosen, ids=lambda kind: kind.__name__)


def taking(*arguments):
    """Run a test on each estimator that has these arguments."""
    return each(lambda estimator: set(arguments) <= set(estimator.get_params()))


def quick(kind, **arguments):
    own = kind().get_params()
    return kind(**{name: value for name, value in _QUICK.items() if name in own} | arguments)


def regression(kind=None, n=50, p=6, seed=0):
    """Return columns g0, g1, ... and a response for `kind` on which g0 alone has an effect."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(n, p))).add_prefix("g").rename(index="row{}".format)
    y = 3 * X.g0 + rng.normal(size=n)
    if kind and is_classifier(kind()):
        y = y > rng.normal(0, 2, n)
    elif kind and issubclass(kind, CountRegressor):
        y = pd.Series(rng.poisson(np.exp(1 + 0.7 * X.g0)), X.index)
    return X, y.rename("y")


def shuffled(values):
    return values.sample(frac=1, random_state=1)
