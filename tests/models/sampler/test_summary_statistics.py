"""Fits to marginal statistics and correlations."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

from bayesvs import AssumptionWarning, SpikeSlabMCMC, plots

pytestmark = pytest.mark.filterwarnings("error")


def blocks(rng, n, p):
    """Return columns in blocks of five, which are correlated at 0.92."""
    X = rng.standard_normal((n, p // 5)).repeat(5, axis=1) + 0.3 * rng.standard_normal((n, p))
    return pd.DataFrame(X).add_prefix("snp")


def study(n=1000, p=60):
    rng = np.random.default_rng(0)
    X = blocks(rng, n, p)
    y = 0.5 * X.snp2 - 0.3 * X.snp11 + rng.standard_normal(n)
    lines = {name: stats.linregress(column, y) for name, column in X.items()}
    return X, y, pd.Series({name: line.slope / line.stderr for name, line in lines.items()})


def fit(*summary, **given):
    return SpikeSlabMCMC(random_state=0, **given).fit_summary(*summary)


@pytest.mark.parametrize(
    ("n", "given"),
    [(300, {}), (45, {}), (300, {"groups": np.arange(60) % 20, "always_include": ["snp7"]})],
)
def test_the_studys_own_correlations_give_the_fit_to_the_rows(n, given):
    X, y, z = study(n)
    rows = SpikeSlabMCMC(random_state=0, **given).fit(X.apply(stats.zscore), stats.zscore(y))
    ours = fit(z, X.corr(), n, **given)
    pd.testing.assert_frame_equal(ours.summary(), rows.summary(), atol=1e-6)
    assert ours.noise_std_ == pytest.approx(rows.noise_std_)
    assert plots.plot_inclusion(ours, ax=Figure().subplots()).has_data()


def test_score_statistics_and_rounded_input_give_nearly_the_same_fit():
    X, y, z = study()
    X["twin"], X["sum"] = X.snp30, X.snp2 + X.snp40  # so that z has no freedom to be inexact
    r = X.corrwith(y)
    z, correlations = r * np.sqrt(998 / (1 - r**2)), X.corr()
    exact = fit(z, correlations, 1000).inclusion_probabilities_
    for inexact in [(np.sqrt(1000) * r, correlations), (z.round(2), correlations.round(6))]:
        assert fit(*inexact, 1000).inclusion_probabilities_ == pytest.approx(exact, abs=0.06)


def test_a_small_panel_gives_sets_that_hold_the_effects():
    z, panel = study()[2], blocks(np.random.default_rng(1), 50, 60).corr()
    model = fit(z, panel, 1000, 50)
    assert not (model.summary().inclusion_probability.drop(["snp2", "snp11"]) > 0.9).any()
    assert "snp2" in model.credible_sets()[0]
    assert model.noise_std_ == pytest.approx(np.sqrt(1 + 2 * z.abs().max() ** 2 / 50), rel=0.15)
    with pytest.warns(AssumptionWarning, match="Give panel_size"):
        assert fit(z, panel, 1000).converged_


def test_labels_are_matched():
    X, _, z = study()
    correlations = X.corr()
    expected = fit(z, correlations, 1000).summary()
    shuffled = correlations.iloc[::-1].sample(frac=1, axis=1, random_state=0)
    for same in [(z, shuffled), (z.to_numpy(), correlations), (z, correlations.to_numpy())]:
        pd.testing.assert_frame_equal(fit(*same, 1000).summary(), expected)
    unlabelled = fit(z.reset_index(drop=True)[::-1], pd.DataFrame(correlations.to_numpy()), 1000)
    assert unlabelled.summary().inclusion_probability[2] > 0.9


@pytest.mark.parametrize("panel_size", [None, 200])
def test_a_flipped_allele_is_named(panel_size):
    X, _, z = study()
    z["snp3"] *= -1
    correlations = (blocks(np.random.default_rng(1), 200, 60) if panel_size else X).corr()
    with pytest.warns(AssumptionWarning) as caught:
        fit(z, correlations, 1000, panel_size)
    assert caught[0].message.args[0].count("(against") == 1
    assert "'snp3' (against" in caught[0].message.args[0]


def test_a_matrix_that_rounding_made_indefinite_is_mended_with_a_warning():
    X, _, z = study(45)
    with pytest.warns(AssumptionWarning) as caught:
        assert fit(z, X.corr().round(2), 45).converged_
    assert "not positive semi-definite" in caught[0].message.args[0]


NAMED = pd.DataFrame(np.eye(3), index=[*"abc"], columns=[*"abc"])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"correlations": 1.9 * np.eye(3) - 0.9}, "not positive semi-definite.* -0.8"),
        ({"correlations": 2 * NAMED}, "diagonal, but has 2 for column 'a'"),
        ({"correlations": NAMED + np.eye(3, k=1) / 2}, "not symmetric between 'a' and 'b'"),
        ({"correlations": NAMED.assign(b=np.nan)}, "NaN or infinity for column 'b'"),
        ({"correlations": np.eye(4)}, r"3 values, but correlations has shape \(4, 4\)"),
        ({"correlations": "ld.txt"}, "matrix of numbers"),
        ({"z": pd.Series(1.0, [*"abd"])}, "labels of z and of the columns .* do not match.*'[cd]'"),
        ({"z": pd.Series(1.0, [*"aab"])}, "labels of z repeat 'a'"),
        ({"z": [1, np.nan, 0]}, "z must be finite"),
        ({"n_samples": 2}, "n_samples"),
        ({"panel_size": 0}, "panel_size"),
    ],
)
def test_bad_input_is_named(change, cause):
    with pytest.raises(ValueError, match=cause):
        SpikeSlabMCMC().fit_summary(
            **{"z": [1, 2, 0], "correlations": NAMED, "n_samples": 99} | change
        )


def test_student_noise_is_refused():
    with pytest.raises(ValueError, match="gaussian"):
        fit([1, 2, 0], NAMED, 99, noise="student")
