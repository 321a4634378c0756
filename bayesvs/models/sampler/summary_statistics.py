"""Marginal statistics and correlations, turned into made-up rows that lead to the same posterior.

With X and y standardised, the Gaussian model needs only XᵀX = nR, Xᵀy = nr and yᵀy = n, where
rⱼ = tⱼ / √(tⱼ² + n − 2) is the correlation that column j's t statistic stands for.
"""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from bayesvs._support.checks import check_number, check_optional, check_vector
from bayesvs._support.memory import require_memory
from bayesvs._support.types import Array
from bayesvs.core.assumptions import AssumptionWarning
from bayesvs.core.diagnosis import warn_caller
from bayesvs.core.labels import is_counting

_EMPTY = 1e-10  # an eigenvalue that is zero but for rounding
_LEAST_SHRINKAGE, _ROUNDING_SHRINKAGE = 1e-8, 2e-3
_ASSUMED_PANEL = 300  # rows, where the correlations prove not to be the study's own
_TIGHT, _CLEAR_Z, _FLIP_EVIDENCE = 0.8, 2.0, 8.0  # a correlation, a z score, a log likelihood ratio
_MOST_FLIPS = 10


@dataclass(frozen=True)
class Spectrum:
    """The eigenvalues and eigenvectors of the correlation matrix R."""

    values: Array
    vectors: Array

    @classmethod
    def of(cls, correlations: Array) -> Self:
        """Decompose a symmetric matrix, and mend it if it is only just indefinite."""
        p = len(correlations)
        require_memory(96 * p * p, f"A fit to the correlations of {p:,} columns")
        values, vectors = np.linalg.eigh(correlations)
        fault = (
            f"correlations is not positive semi-definite: its least eigenvalue is {values[0]:.2g}."
        )
        remedy = "Compute it from complete rows, all columns at once, and keep six decimals."
        if values[0] < -0.01 * math.sqrt(p):  # more than rounding to two decimals can do
            raise ValueError(f"{fault} {remedy}")
        if values[0] < -2e-6 * math.sqrt(p):
            warn_caller(f"{fault} Negative ones were set to 0. {remedy}", AssumptionWarning)
        return cls(np.where(values > _EMPTY, values, 0.0), vectors)

    def shrunk(self, s: float) -> Array:
        """Return the eigenvalues of (1 − s)R + sI."""
        return (1 - s) * self.values + s

    def shrinkage(self, z: Array) -> float:
        """Return the s under which z ~ N(0, (1 − s)R + sI) is most likely."""
        squares = (z @ self.vectors) ** 2

        def deviance(log_s: float) -> float:
            values = self.shrunk(math.exp(log_s))
            return float(np.sum(np.log(values) + squares / values))

        return math.exp(minimize_scalar(deviance, bounds=(math.log(_LEAST_SHRINKAGE), 0)).x)

    def admits(self, z: Array, n: float) -> bool:
        """Say whether n rows with these very correlations could plausibly give z = √n r."""
        squares, is_empty = (z @ self.vectors) ** 2, self.values == 0
        values, explained = self.values[~is_empty], squares[~is_empty] / self.values[~is_empty]
        # Along a thin direction z is mostly noise, so that `explained` is at most about χ²₁.
        thin = (explained / (1 + n * values / len(z)))[values < 0.1]
        is_noisy = len(thin) >= 20 and np.median(thin) > 1.5
        is_possible = squares[is_empty].sum() < 1e-6 and explained.sum() < n * (1 + 1e-6)
        return is_possible and not is_noisy


def stand_in_rows(
    z: Any, correlations: Any, n_samples: Any, panel_size: Any
) -> tuple[Any, Array, Array, float | None]:
    """Return X, y and weights that have these statistics, and σ if it cannot be learned from them.

    Correlations from other rows disagree with z, and a sampler would explain the disagreement by
    ever more effects. So R is shrunk towards I, and σ² is fixed at 1 + 2 max z² / `panel_size`,
    which allows for the error that the largest effect passes on through them.
    """
    n = check_number("n_samples", n_samples, low=2)
    panel = check_optional("panel_size", panel_size, low=1)
    z, matrix, names = _match(z, correlations)
    shown = pd.RangeIndex(len(z)).map("x{}".format) if names is None else names
    _check_correlations(matrix, shown)
    spectrum = Spectrum.of(matrix)
    readings = [
        math.sqrt(n) * z / np.hypot(z, math.sqrt(n - 2)),
        z,
    ]  # as t, and as score statistics
    own = [] if panel else [reading for reading in readings if spectrum.admits(reading, n)]
    z = (own or readings)[0]
    _warn_of_flips(z, matrix, spectrum, shown)

    s = 0.0 if own else spectrum.shrinkage(z)
    if not (own or panel or s < _ROUNDING_SHRINKAGE):
        panel = _ASSUMED_PANEL
        warn_caller(
            "z does not agree with the correlations as it would if both came from the same rows, "
            f"so they were treated as those of a panel of {panel} other rows. Give panel_size.",
            AssumptionWarning,
        )
    values = spectrum.shrunk(s)
    roots, vectors = np.sqrt(values[values > 0]), spectrum.vectors[:, values > 0]
    X, y = (vectors * roots).T, z @ vectors / roots / math.sqrt(n)
    noise_std = None if own or y @ y < 1 else 1.0
    if panel:
        noise_std = math.sqrt(1 + 2 * np.max(z**2) / panel)
    X, y = np.vstack([X, np.zeros(len(z))]), np.append(y, math.sqrt(max(1 - y @ y, 0)))
    scale = math.sqrt(len(y))  # each row comes with its negative, so that all means are zero
    X, y = scale * np.vstack([X, -X]), scale * np.append(y, -y)
    X = X if names is None else pd.DataFrame(X, columns=names)
    return X, y, np.full(len(y), n / len(y)), noise_std


def _match(z: Any, correlations: Any) -> tuple[Array, Array, pd.Index | None]:
    """Return z, the matrix in the same order, and the names of the columns if either has them."""
    labels = {"z": z.index} if isinstance(z, pd.Series) else {}
    if isinstance(correlations, pd.DataFrame):
        labels["the columns of correlations"] = correlations.columns
        labels["the rows of correlations"] = correlations.index
    labels = {
        place: own
        for place, own in labels.items()
        if not is_counting(own)  # then they may be no labels at all, unless others are the same
        or any(not is_counting(other) and other.isin(own).all() for other in labels.values())
    }
    first, names = next(iter(labels.items()), ("", None))
    for place, own in labels.items():
        if not own.is_unique:
            raise ValueError(f"The labels of {place} repeat '{own[own.duplicated()][0]}'.")
        if len(odd := own.symmetric_difference(names, sort=False)):
            raise ValueError(
                f"The labels of {first} and of {place} do not match: {len(odd)} are in only one "
                f"of them, such as '{odd[0]}'. Keep the columns that both have."
            )
    z = check_vector("z", z)
    try:
        matrix = np.array(correlations, dtype=float)
    except (TypeError, ValueError):
        raise ValueError("correlations must be a dense matrix of numbers.") from None
    if matrix.shape != (len(z), len(z)):
        raise ValueError(f"z has {len(z)} values, but correlations has shape {matrix.shape}.")
    if axes := [own.get_indexer(names) for place, own in labels.items() if place != "z"]:
        matrix = matrix[np.ix_(axes[-1], axes[0])]  # an axis without labels follows the other
    return z, matrix, names


def _check_correlations(matrix: Array, names: pd.Index) -> None:
    if not (is_finite := np.isfinite(matrix)).all():
        name = names[is_finite.sum(axis=0).argmin()]
        raise ValueError(
            f"correlations holds NaN or infinity for column '{name}'. If that is constant in the "
            "panel, leave it out."
        )
    if (off := abs(np.diag(matrix) - 1)).max() > 1e-3:
        j = off.argmax()
        raise ValueError(
            f"correlations must have ones on its diagonal, but has {matrix[j, j]:g} for column "
            f"'{names[j]}'. Divide covariances by the standard deviations."
        )
    if (off := abs(matrix - matrix.T)).max() > 1e-3:
        i, j = np.unravel_index(off.argmax(), off.shape)
        raise ValueError(f"correlations is not symmetric between '{names[i]}' and '{names[j]}'.")


def _warn_of_flips(z: Array, matrix: Array, spectrum: Spectrum, names: pd.Index) -> None:
    """Name the columns whose z, given all the others, is far more likely with the opposite sign."""
    z, flips = z.copy(), {}
    for _ in range(_MOST_FLIPS):
        clear = np.flatnonzero(abs(z) > _CLEAR_Z)
        agreement = matrix[np.ix_(clear, clear)] * np.outer(np.sign(z[clear]), np.sign(z[clear]))
        is_suspect = agreement.min(axis=1, initial=1) < -_TIGHT
        if not (suspects := clear[is_suspect]).size:
            break
        rows = spectrum.vectors[suspects]
        inverse = rows / spectrum.shrunk(spectrum.shrinkage(z))
        precision = np.vecdot(inverse, rows)
        expected = z[suspects] - inverse @ (z @ spectrum.vectors) / precision
        evidence = -2 * z[suspects] * expected * precision
        if evidence.max() < _FLIP_EVIDENCE:
            break
        best = evidence.argmax()
        flips[suspects[best]] = clear[agreement[is_suspect][best].argmin()]
        z[suspects[best]] *= -1
    if flips:
        listed = ", ".join(f"'{names[j]}' (against '{names[k]}')" for j, k in flips.items())
        warn_caller(
            f"The sign of z contradicts that of closely correlated columns for {listed}. That "
            "suggests a flipped allele, which can create or hide an effect. Check that z and the "
            "correlations count the same allele, and change the sign or drop the column.",
            AssumptionWarning,
        )
