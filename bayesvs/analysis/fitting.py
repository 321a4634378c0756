"""One fit to a user's table, and what there is to say about it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from bayesvs._support.checks import check_optional
from bayesvs.analysis.choice import choose_model, configure, fit_arguments, ratio_name
from bayesvs.analysis.effects import as_lines, by_variable, effects
from bayesvs.analysis.findings import describe_findings
from bayesvs.analysis.splines import choose_curved, with_splines
from bayesvs.core.assumptions import has_heavy_tails
from bayesvs.core.diagnosis import describe_convergence
from bayesvs.tables.names import Names, listed
from bayesvs.tables.table import Table

_PRINTED = 50  # variables
_OPTIONS = {
    "SpikeSlabCounts": "The option for that is --model counts.",
    'noise="student"': "Without --model, Student noise is used unless most of y is one value.",
}


@dataclass
class Analysis:
    """A table with the estimator that `bayesvs fit` chooses for it, and the result in words.

    Make one with `plan`, then call `fit` and, to judge its predictions, `hold_out`.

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
    always : list of str
        The variables that are adjusted for.
    is_default : bool
        Whether no model was named, so that `fit` may change to Student noise.
    summary : DataFrame
        A row for each column of X. `selected` follows `fdr` if that was given.
    warnings : list of str
    held_out : DataFrame
        Predictions of rows by fits that lacked them; empty if there are too few rows.
    scores : list of str
        How good those predictions are; `accuracy` says it in a clause.

    Examples
    --------
    >>> from bayesvs.analysis import Analysis
    >>> from bayesvs.datasets import load_diabetes, read_table
    >>> data = load_diabetes()
    >>> data.X[["bmi", "ltg", "age"]].assign(y=data.y).to_csv("patients.csv", index=False)
    >>> analysis = Analysis.plan(read_table("patients.csv", "y")).fit()
    >>> analysis.summary.selected.tolist()
    [True, True, False]
    """

    table: Table
    curved: pd.DataFrame
    estimator: Any
    fdr: float | None
    notes: list[str]
    always: list[str] = field(default_factory=list)
    is_default: bool = False
    accuracy: str = ""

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
        estimator, table, notes = choose_model(table, model)
        curved = choose_curved(table, splines)
        table, remarks = with_splines(table, curved)
        always = list(dict.fromkeys(table.find(always_include)))
        notes += remarks + configure(estimator, table, always, not curved.empty, fdr, seed)
        return cls(table, curved, estimator, fdr, notes, always, is_default=model is None)

    def fit(self) -> Self:
        """Fit all rows. The default model fits again, with Student noise, if tails are heavy."""
        fit, table = self.estimator, self.table
        with collected_warnings() as self.warnings:
            fit.fit(table.X, table.y, **fit_arguments(table))
        if self.is_default and self._needs_student_noise():
            fit.set_params(noise="student")
            return self.fit()
        self.warnings = [_with_option(message) for message in self.warnings]
        self.summary = fit.summary()
        if self._selects_by_fdr:
            if "inclusion_probability" not in self.summary:
                raise ValueError(f"--fdr needs probabilities, which {type(fit).__name__} lacks.")
            self.summary["selected"] = fit.select(fdr=self.fdr)
        return self

    def _needs_student_noise(self) -> bool:
        y, weights = self.table.y, self.table.weights
        if getattr(self.estimator, "noise", None) != "gaussian":
            return False
        residuals = y - self.estimator.predict(self.table.X)
        # Student noise would shrink to nothing about an exact fit, or a value that most rows have.
        if residuals.abs().max() < 1e-4 * y.std() or (y == y.median()).mean() > 0.5:
            return False
        return has_heavy_tails(residuals, None if weights is None else weights.to_numpy())

    def hold_out(self, seed: int = 0) -> Self:
        """Repeat the fit without each fifth of the rows, and predict that fifth."""
        from bayesvs.analysis.held_out import describe_accuracy, predict_held_out

        self.held_out, self.scores = predict_held_out(self, seed)
        self.accuracy = describe_accuracy(self.held_out)
        return self

    def __str__(self) -> str:
        lines = [*self.describe_noise(), self.describe_selection()]
        if count := self.table.variables[self.summary.selected].nunique():
            lines += as_lines(self.leaders(selected=True, most=_PRINTED))
        if count > _PRINTED:
            lines.append(f"The summary has the other {count - _PRINTED:,} selected variables.")
        lines += [*self.describe_rivals(), self.describe_convergence()]
        if self.table.warnings:
            lines.append("Before you rely on this, read the warning about the file above.")
        return "\n".join(lines)

    def describe_findings(self) -> str:
        """Say in three sentences what was found, and how far to trust it."""
        return describe_findings(self)

    def describe_noise(self) -> list[str]:
        """Say so if the fit has Student noise."""
        if getattr(self.estimator, "noise", None) != "student":
            return []
        return [
            "The residuals have heavy tails, so the fit uses Student noise, with "
            f"{self.estimator.degrees_of_freedom_:.1f} degrees of freedom: extreme rows count for "
            "less. --model mcmc keeps Gaussian noise."
        ]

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
        """Return as text the most probable of the selected variables, or of the others.

        A factor has its levels beneath it. Classes and counts get odds ratios and rate ratios.
        """
        variables = by_variable(self.table, self.summary)
        shown = variables[variables.selected == selected].head(most)
        return effects(self.table, self.summary, shown, self.curved, ratio_name(self.estimator))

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


def _with_option(message: str) -> str:
    """Add to an estimator's warning how the command does what the warning advises."""
    return " ".join([message, *(how for advice, how in _OPTIONS.items() if advice in message)])


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather the text of the warnings raised in the block, to be shown beside the results."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        yield messages
    messages += dict.fromkeys(str(warning.message) for warning in caught)
