"""One fit to a user's table, and what there is to say about it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd

from bayesvs._support.checks import check_optional
from bayesvs.analysis.choice import choose_model, configure
from bayesvs.analysis.splines import choose_curved, with_splines
from bayesvs.core.diagnosis import describe_convergence
from bayesvs.tables.grid import listed
from bayesvs.tables.table import Names, Table

_PRINTED = 50  # rows


@dataclass
class Analysis:
    """A table with the estimator chosen for it. `fit` fills in `summary` and `warnings`.

    Attributes
    ----------
    table : Table
        As the estimator sees it: with splines, and with a response of numbers.
    curved : DataFrame
        The columns that splines replaced.
    estimator : estimator
    fdr : float or None
    notes : list of str
        Which model was chosen and why.
    summary : DataFrame
        A row for each column of X. `selected` follows `fdr` if that was given.
    warnings : list of str
    """

    table: Table
    curved: pd.DataFrame
    estimator: Any
    fdr: float | None
    notes: list[str]

    @classmethod
    def plan(
        cls,
        table: Table,
        *,
        model: str | None = None,
        always_include: Names = (),
        splines: Names | bool = False,
        fdr: float | None = None,
        seed: int = 0,
    ) -> Self:
        """Choose the model, and check the options of `bayesvs fit` that bear on it."""
        fdr = check_optional("fdr", fdr, 0, 1)
        estimator, y, reason = choose_model(table.y, model)
        curved = choose_curved(table, splines)
        table, notes = with_splines(replace(table, y=y), curved)
        notes += configure(
            estimator, table, table.find(always_include), not curved.empty, fdr, seed
        )
        return cls(table, curved, estimator, fdr, [reason, *notes])

    def fit(self) -> Self:
        """Fit the estimator to all rows."""
        fit = self.estimator
        with collected_warnings() as self.warnings:
            fit.fit(self.table.X, self.table.y)
        self.summary = fit.summary()
        if self._selects_by_fdr:
            if "inclusion_probability" not in self.summary:
                raise ValueError(f"--fdr needs probabilities, which {type(fit).__name__} lacks.")
            self.summary["selected"] = fit.select(fdr=self.fdr)
        return self

    def __str__(self) -> str:
        lines = [self.describe_selection()]
        if count := self.summary.selected.sum():
            lines.append(self.leaders(selected=True, most=_PRINTED).to_string(index=False))
        if count > _PRINTED:
            lines.append(f"The summary has the other {count - _PRINTED:,} selected columns.")
        lines += [*self.describe_rivals(), self.describe_convergence()]
        return "\n".join(lines)

    @property
    def _selects_by_fdr(self) -> bool:
        """Whether `fdr` is applied to the probabilities, and is not the method's own argument."""
        return self.fdr is not None and "fdr" not in self.estimator.get_params()

    def describe_selection(self) -> str:
        """Say how many variables were selected, and by what rule."""
        variables = self.table.variables
        count = f"{variables[self.summary.selected].nunique():,} of {variables.nunique():,}"
        if self._selects_by_fdr:
            rule = f"the largest set whose expected false discovery rate is within {self.fdr:g}"
        elif "inclusion_probability" in self.summary:
            rule = "those with an inclusion probability above 0.5"
        else:
            rule = "those with a coefficient that is not zero"
        if self.fdr is not None and not self._selects_by_fdr:
            rule += f", with the penalty's weights set for a false discovery rate of {self.fdr:g}"
            if hasattr(self.estimator, "cv_errors_"):
                rule += ". Cross-validation chose its strength, so the true rate may be higher"
        return f"Selected {count} variables: {rule}."

    def leaders(self, *, selected: bool, most: int) -> pd.DataFrame:
        """Return as text the most probable of the selected columns, or of the others."""
        rows = self.summary[self.summary.selected == selected].filter(_HEADINGS)
        if "inclusion_probability" in rows:
            rows = rows.sort_values("inclusion_probability", ascending=False, kind="stable")
        if "group" in rows and self.table.groups.equals(self.table.variables):
            rows = rows.drop(columns="group")
        text = rows.head(most).copy()
        for name in text.columns.drop("group", errors="ignore"):
            form = "{:.3f}" if name == "inclusion_probability" else "{:.4g}"
            text[name] = text[name].map(form.format)
        return text.rename(columns=_HEADINGS).reset_index()

    def describe_rivals(self) -> list[str]:
        """Name the sets of columns that hold an effect, although none of them is certain."""
        sets = self.estimator.credible_sets(0.95) if "credible_set" in self.summary else []
        return [
            f"With probability 0.95, at least one of these matters: {listed(map(repr, members))}."
            for members in sets
            if len(members) > 1
        ]

    def curves(self, most: int = 9) -> dict[str, pd.DataFrame]:
        """Return the centred effect of selected spline variables at their values, with a band."""
        variables, fit = self.table.variables, self.estimator
        chosen = set(variables[self.summary.selected])
        names = [name for name in self.curved if name in chosen][:most]
        draws = fit.sample_posterior(500) if names and hasattr(fit, "sample_posterior") else None
        curves = {}
        for name in names:
            columns, x = (variables == name).to_numpy(), self.curved[name].sort_values()
            basis = self.table.X.loc[x.index, columns]
            basis = (basis - basis.mean()).set_axis(x).iloc[:: 1 + len(x) // 1000]
            curves[name] = (basis @ fit.coef_[columns]).to_frame("effect")
            if draws is not None:
                band = (basis @ draws[:, columns].T).quantile([0.025, 0.975], axis=1)
                curves[name][["lower", "upper"]] = band.to_numpy().T
        return curves

    def describe_convergence(self) -> str:
        """Say whether the fit converged, and what it warned of."""
        warned = [f"Warning: {message}" for message in self.warnings]
        return "\n".join([describe_convergence(self.estimator), *warned])


_HEADINGS = {
    "group": "group",
    "inclusion_probability": "probability",
    "coef": "coefficient",
    "lower_95": "95% from",
    "upper_95": "95% to",
}


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather the text of the warnings raised in the block, to be shown beside the results."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        yield messages
    messages += dict.fromkeys(str(warning.message) for warning in caught)
