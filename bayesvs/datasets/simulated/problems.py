"""Problems unlike the papers' simulations, on which a method can be confidently wrong."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import expit
from sklearn.feature_selection import r_regression

from bayesvs._support.checks import check_choice, check_count, check_generator
from bayesvs._support.types import Array, Seed
from bayesvs.datasets.dataset import Dataset
from bayesvs.datasets.simulated.genotypes import make_fine_mapping

_PANEL, _LEAST_SPREAD = 300, 0.1
Generator = np.random.Generator


def make_problem(
    name: str, *, n: int | None = None, p: int | None = None, random_state: Seed = None
) -> Dataset:
    """Simulate a named problem. Effects have random signs, and are per standard deviation.

    ===================  ===========  ===========================================================
    Name                 n × p        Response
    ===================  ===========  ===========================================================
    "case_control"       1000 × 500   Two classes; four log odds ratios of 0.4 to 0.9, on SNPs
    "strong_classes"     300 × 100    Two classes; five of 1 to 2
    "rare_cases"         3000 × 50    About 2% cases; three of 0.6 to 1
    "overdispersed"      300 × 100    Counts with variance μ + μ²; four effects of 0.3 to 0.6
    "poisson"            300 × 100    The same with variance μ
    "outliers"           200 × 300    One row in 20 has ten times the noise; six of 0.4 to 0.8
    "rare_columns"       300 × 300    Log-normal; no effect of indicators that are 1 in 1% of rows
    "weak_columns"       300 × 100    Ten effects of four standard errors
    "weak_groups"        400 × 300    Six groups of five columns, each of three standard errors
    "association_study"  1400 × 400   Three effects of 0.15 to 0.35, on SNPs
    ===================  ===========  ===========================================================

    SNPs are those of `make_fine_mapping`, and other columns are independent. An association study
    has `extras["z"]`, each SNP's t statistic, and `extras["panel"]`, the genotypes of 300 other
    mice; SNPs that hardly vary among those are left out. `n` and `p` replace the sizes above.

    Examples
    --------
    >>> from bayesvs.datasets import make_problem
    >>> make_problem("outliers", random_state=0)
    Dataset(200 rows, 300 columns)
    """
    rows, columns, simulate = _PROBLEMS[check_choice("name", name, _PROBLEMS)]
    n, p = (
        check_count("n", rows if n is None else n, 3),
        check_count("p", columns if p is None else p),
    )
    return simulate(check_generator(random_state), n, p)


def _effects(rng: Generator, p: int, s: int, low: float, high: float) -> Array:
    coef, s = np.zeros(p), min(s, p)
    coef[rng.choice(p, s, replace=False)] = rng.uniform(low, high, s) * rng.choice([-1, 1], s)
    return coef


def _classes(rng: Generator, X: Array, coef: Array, intercept: float = 0.0) -> Dataset:
    return Dataset(X, (rng.random(len(X)) < expit(intercept + X @ coef)).astype(int), coef)


def _gaussian(rng: Generator, X: Array, coef: Array) -> Dataset:
    return Dataset(X, X @ coef + rng.standard_normal(len(X)), coef, noise_std=1.0)


def _case_control(rng: Generator, n: int, p: int) -> Dataset:
    data = make_fine_mapping(n, p, 4, signal_range=(0.4, 0.9), random_state=rng)
    return _classes(rng, data.X, np.asarray(data.coef))


def _strong_classes(rng: Generator, n: int, p: int) -> Dataset:
    return _classes(rng, rng.standard_normal((n, p)), _effects(rng, p, 5, 1, 2))


def _rare_cases(rng: Generator, n: int, p: int) -> Dataset:
    return _classes(rng, rng.standard_normal((n, p)), _effects(rng, p, 3, 0.6, 1), -4.8)


def _counts(rng: Generator, n: int, p: int, *, overdispersed: bool) -> Dataset:
    X, coef = rng.standard_normal((n, p)), _effects(rng, p, 4, 0.3, 0.6)
    luck = rng.exponential(size=n) if overdispersed else 1.0
    return Dataset(X, rng.poisson(luck * np.exp(1.5 + X @ coef)), coef)


def _outliers(rng: Generator, n: int, p: int) -> Dataset:
    X, coef = rng.standard_normal((n, p)), _effects(rng, p, 6, 0.4, 0.8)
    return Dataset(X, rng.normal(X @ coef, rng.choice([1, 10], n, p=[0.95, 0.05])), coef)


def _rare_columns(rng: Generator, n: int, p: int) -> Dataset:
    return Dataset(rng.binomial(1, 0.01, (n, p)) * 1.0, rng.lognormal(0, 1.2, n), np.zeros(p))


def _weak_columns(rng: Generator, n: int, p: int) -> Dataset:
    return _gaussian(rng, rng.standard_normal((n, p)), _effects(rng, p, 10, 4, 4) / np.sqrt(n))


def _weak_groups(rng: Generator, n: int, p: int) -> Dataset:
    groups = np.arange(p) // 5
    coef = _effects(rng, groups[-1] + 1, 6, 3, 3)[groups] * rng.choice([-1, 1], p) / np.sqrt(n)
    return replace(_gaussian(rng, rng.standard_normal((n, p)), coef), groups=groups)


def _association_study(rng: Generator, n: int, p: int) -> Dataset:
    both = make_fine_mapping(n + _PANEL, p, 0, random_state=rng).X
    X, panel = np.split(both[:, both[n:].std(axis=0) > _LEAST_SPREAD], [n])
    data = _gaussian(rng, X, _effects(rng, X.shape[1], 3, 0.15, 0.35))
    r = r_regression(X, data.y)
    return replace(data, extras={"z": r * np.sqrt((n - 2) / (1 - r**2)), "panel": panel})


_PROBLEMS: dict[str, tuple[int, int, Callable[[Generator, int, int], Dataset]]] = {
    "case_control": (1000, 500, _case_control),
    "strong_classes": (300, 100, _strong_classes),
    "rare_cases": (3000, 50, _rare_cases),
    "overdispersed": (300, 100, partial(_counts, overdispersed=True)),
    "poisson": (300, 100, partial(_counts, overdispersed=False)),
    "outliers": (200, 300, _outliers),
    "rare_columns": (300, 300, _rare_columns),
    "weak_columns": (300, 100, _weak_columns),
    "weak_groups": (400, 300, _weak_groups),
    "association_study": (1400, 400, _association_study),
}
