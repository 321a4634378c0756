"""The package millipede, which samples spike-and-slab models of classes and counts in PyTorch."""

from importlib import import_module, metadata
from typing import Any, Self

import pandas as pd

from bayesvs._support.checks import check_choice, check_generator
from bayesvs._support.types import Array, Seed
from bayesvs.core.base import Selector
from bayesvs.core.design import Design
from bayesvs.core.observations import Observations


class Millipede(Selector):
    """The sampler of millipede, with the package's defaults, on standardised columns.

    It needs ``pip install millipede-regression``, and runs on one thread.

    Parameters
    ----------
    response : {"classes", "counts"}
        y is 0 or 1, or negative binomial.
    random_state : int, Generator or None

    Attributes
    ----------
    coef_, intercept_, inclusion_probabilities_

    References
    ----------
    The package, by Martin Jankowiak: https://github.com/BasisResearch/millipede.

    Examples
    --------
    >>> from bayesvs.baselines import Millipede
    >>> from bayesvs.datasets import make_group_regression
    >>> data = make_group_regression(300, 30, m=3, s=1, family="binomial", random_state=0)
    >>> Millipede().fit(data.X, data.y).inclusion_probabilities_  # doctest: +SKIP
    """

    def __init__(self, *, response: str = "classes", random_state: Seed = None) -> None:
        self.response = response
        self.random_state = random_state

    @staticmethod
    def version() -> str | None:
        """Return the version of millipede, or None if it is not installed."""
        try:
            return metadata.version("millipede-regression")
        except metadata.PackageNotFoundError:
            return None

    def fit(self, X: Any, y: Any) -> Self:
        """Run one chain of 3,000 iterations, of which 1,000 are discarded."""
        is_counts = check_choice("response", self.response, ["classes", "counts"]) == "counts"
        millipede = import_module("millipede")
        import_module("torch").set_num_threads(1)
        design = self._design(self._observe(X, y), centre_y=False)
        table, p = pd.DataFrame(design.X).add_prefix("x").assign(y=design.y), design.X.shape[1]
        if is_counts:
            table["offset"] = 0.0
            selector = millipede.NegativeBinomialLikelihoodVariableSelector(table, "y", "offset")
        else:
            selector = millipede.BernoulliLikelihoodVariableSelector(table, "y")
        selector.run(verbosity=None, seed=int(check_generator(self.random_state).integers(2**31)))
        coef = selector.beta.to_numpy()
        self._set_coefficients(design, coef[:p], coef[p])
        self._set_inclusion(selector.pip.to_numpy())
        return self

    def _check_assumptions(self, design: Design, data: Observations, eta: Array) -> None:
        """Add no warning to those of the package."""
