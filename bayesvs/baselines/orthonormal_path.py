"""What SSGL and the logistic group lasso share: orthonormal groups, and a cross-validated path."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from bayesvs._support.checks import check_count, check_number, check_vector
from bayesvs._support.types import Array
from bayesvs.core.base import Selector
from bayesvs.core.cross_validation import check_folds
from bayesvs.core.design import Design
from bayesvs.core.families import GAUSSIAN, Family
from bayesvs.models.lasso.group_lasso import GroupLassoSolver, Solution
from bayesvs.models.lasso.working_set import groups_by_size, principal_axes


class OrthonormalPath(Selector):
    """A path of group-lasso fits with an intercept, of which cross-validation picks one."""

    _family: ClassVar[Family] = GAUSSIAN
    standardize: ClassVar[bool] = False  # whole groups are standardised instead

    @abstractmethod
    def _default_grid(self, design: Design, solver: GroupLassoSolver) -> Array:
        """Return the penalties to try, from the largest down."""

    @abstractmethod
    def _path(self, solver: GroupLassoSolver, back: Any, grid: Array) -> Iterator[Solution]:
        """Yield a fit for each penalty, with coefficients that `back` has mapped to those of X."""

    def _fit_path(
        self, design: Design, name: str, offset: Array | float = 0.0
    ) -> tuple[Array, int]:
        """Fit with the penalties in the argument `name`; return them, and the place of the best."""
        check_count("max_iter", self.max_iter)
        check_number("tol", self.tol)
        offset = np.broadcast_to(offset, design.y.shape)
        solver, back = self._solver(design.X, design.y, offset)
        if (given := getattr(self, name)) is None:
            grid = self._default_grid(design, solver)
        elif (grid := -np.sort(-check_vector(name, given)))[-1] <= 0:
            raise ValueError(f"{name} must be positive, got {given!r}.")
        best, self.cv_errors_ = len(grid) - 1, None
        if len(grid) > 1 and self.cv is not None:
            self.cv_errors_ = self._cross_validate(design, grid, offset)
            best = int(self.cv_errors_.argmin())
        *_, fit = self._path(solver, back, grid[: best + 1])
        self._set_coefficients(design, fit.coef, fit.intercept)
        self._set_convergence(fit.n_iter, fit.converged)
        return grid, best

    def _cross_validate(self, design: Design, grid: Array, offset: Array) -> Array:
        """Return the mean held-out deviance at each penalty."""
        X, y, total = design.X, design.y, np.zeros(len(grid))
        folds = check_folds(design.by_row("cv", self.cv), len(y), self.random_state)
        for fold in np.unique(folds):
            test = folds == fold
            train = Design.build(
                X[~test], y[~test], centre_x=True, centre_y=False, standardize=False
            )
            path = self._path(*self._solver(train.X, train.y, offset[~test]), grid)
            X_test = X[test] - train.x_mean
            for k, fit in enumerate(path):
                eta = offset[test] + fit.intercept + X_test @ fit.coef
                total[k] += self._family.deviance(y[test], eta).sum()
        return total / len(y)

    def _solver(self, X: Array, y: Array, offset: Array) -> tuple[GroupLassoSolver, Any]:
        offsets = self._groups.offsets
        Z, back = orthonormalize(X, offsets)
        options: dict[str, Any] = {"family": self._family, "fit_intercept": True, "offset": offset}
        return GroupLassoSolver(Z, y, offsets, **options), back


def orthonormalize(
    X: Array, offsets: Array, rescale: bool = True
) -> tuple[Array, sparse.csr_array]:
    """Return Z = XT and the block-diagonal T, with Z_gᵀZ_g = nI but for null directions.

    Without `rescale`, T only rotates, and Z_gᵀZ_g is diagonal.
    """
    (n, p), Z, entries = X.shape, np.empty(X.shape, order="F"), []
    for _, columns in groups_by_size(offsets, np.arange(len(offsets) - 1)):
        where = slice(None) if columns.size == p else columns.ravel()  # a slice spares two copies
        values, size = X.T[where].reshape(*columns.shape, n), columns.shape[1]
        squares, axes = principal_axes(values)
        if rescale:
            axes *= np.sqrt(n / np.where(squares > 0, squares, np.inf))[:, None, :]
        if columns.size == p:
            np.matmul(axes.mT, values, out=Z.T.reshape(values.shape))
        else:
            Z.T[where] = (axes.mT @ values).reshape(-1, n)
        entries.append((axes.ravel(), columns.repeat(size), columns.repeat(size, axis=0).ravel()))
    data, *positions = map(np.concatenate, zip(*entries, strict=True))
    return Z, sparse.csr_array((data, positions), shape=(p, p))
