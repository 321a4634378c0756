import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError

from bayesvs import GSVB, SLOPE, GSVBClassifier, SparseVB, SpikeSlabMCMC, plots

NAMES = ["$x_$", "_hidden", "a" * 200, "d", "e", "f"]
RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.standard_normal((120, 6)), columns=NAMES)
Y = (2 * X["$x_$"] - X.d + RNG.standard_normal(120)).rename("$y^$")


@pytest.fixture(autouse=True)
def close_figures():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def fit():
    return SparseVB().fit(X, Y)


def row_names(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


@pytest.mark.parametrize(
    "estimator", [SpikeSlabMCMC(random_state=0), SLOPE(alpha=0.1), GSVBClassifier()], ids=repr
)
def test_every_plot_draws_any_fit_whatever_its_names(estimator):
    y = Y > 0 if hasattr(estimator, "predict_proba") else Y
    fit = estimator.fit(X, y)
    figure, axes = plots.panels(2, 2, size=(6, 3))
    plots.plot_inclusion(fit, ax=axes[0, 0])
    plots.plot_coefficients(fit, ax=axes[0, 1])
    plots.plot_convergence(fit, ax=axes[1, 0])
    plots.plot_predictive_check(fit, X, y, ax=axes[1, 1])
    figure.savefig(io.BytesIO(), dpi=30)  # a name read as a formula would fail here
    assert row_names(axes[0, 1])[:2] == [r"\$x_\$", "d"]
    assert "converged" in axes[1, 0].get_title()


def test_bars_are_the_probabilities(fit):
    bars = sorted(plots.plot_inclusion(fit).patches, key=lambda bar: bar.get_y())
    np.testing.assert_allclose([bar.get_width() for bar in bars], fit.inclusion_probabilities_)


def test_a_group_gets_one_bar():
    assert row_names(plots.plot_inclusion(GSVB(groups=list("uuvvww")).fit(X, Y))) == list("uvw")


def test_among_many_columns_the_probable_are_named_without_overlap():
    class Wide:
        def summary(self):
            probability = np.zeros(100_000)
            probability[[5, 6, 7, 99_998, 99_999]] = 0.9
            table = {"selected": probability > 0.5, "inclusion_probability": probability}
            return pd.DataFrame(table).rename("rs{}".format)

    ax = plots.plot_inclusion(Wide())
    assert [text.get_text() for text in ax.texts] == ["rs5", "rs6", "rs7", "rs99998", "rs99999"]
    places = np.array([text.get_position()[0] for text in ax.texts])
    assert np.diff(places).min() > 0.03
    assert 0 <= places[0] < places[-1] <= 1


def test_intervals_are_the_fits_own_on_the_scale_asked_for(fit):
    ax = plots.plot_coefficients(fit, level=0.5, top=1, scale=3)
    (segment,) = ax.collections[0].get_segments()
    np.testing.assert_allclose(segment[:, 0], 3 * fit.credible_intervals(0.5)[0])


def test_the_elbo_is_drawn(fit):
    np.testing.assert_array_equal(plots.plot_convergence(fit).lines[0].get_ydata(), fit.elbo_trace_)


def test_bad_input_is_explained(fit):
    with pytest.raises(NotFittedError):
        plots.plot_inclusion(SparseVB())
    with pytest.raises(ValueError, match="selected must hold 6"):
        plots.plot_inclusion(fit, selected=[True, False])
    with pytest.raises(ValueError, match="120 rows, but y has 5"):
        plots.plot_predictive_check(fit, X, Y[:5])
