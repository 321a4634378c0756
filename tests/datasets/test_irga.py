import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn import datasets

from bayesvs.datasets import (
    DataUnavailableError,
    load_diabetes,
    load_geuvadis_standin,
    load_leukemia,
)
from bayesvs.datasets.real.genetics import read_bed
from bayesvs.datasets.simulated.nuisance import (
    make_collinear_pair,
    make_gaussian_effects,
    make_squared_process,
)
from bayesvs.studies.metrics.irga import absolute_errors, as_settings, summarise_errors


def load_or_skip(loader):
    try:
        return loader()
    except DataUnavailableError:
        pytest.skip("the real data are absent")


def test_diabetes_has_the_quadratic_model():
    X = load_diabetes().X
    assert X.shape == (442, 64)
    assert_allclose(X.iloc[:, :10], datasets.load_diabetes().data, atol=1e-4)
    assert_allclose(np.linalg.norm(X, axis=0), 1)
    assert X["bmi:map"].corr(X["bmi"] * X["map"]) == pytest.approx(1)


def test_leukemia():
    X = load_or_skip(load_leukemia).X
    assert X.shape == (72, 3571)
    assert_allclose(X.std(axis=0, ddof=1), 1)


def test_geuvadis_standin_is_screened():
    data = load_or_skip(load_geuvadis_standin)
    Z = data.extras["Z"]
    assert (data.X.shape, Z.shape) == ((316, 4), (316, 10_000))
    strength = np.abs(np.corrcoef(data.y, Z[:, ::500].T)[0, 1:])
    assert (np.diff(strength) < 0).all()


def test_bed_files_hold_two_bits_a_person_lowest_first():
    content = bytes([0x6C, 0x1B, 0x01, 0b01_11_10_00, 0b10, 0b00_00_00_11, 0b11])
    assert_allclose(read_bed(content, 5).T, [[2, 1, 0, np.nan, 1], [0, 2, 2, 2, 0]])


def test_simulations_follow_the_paper():
    data = make_squared_process(400, random_state=0)
    assert_allclose(np.corrcoef(data.X.T)[0], [1, 0.9, 0.81], atol=0.04)
    assert np.std(data.y - data.X @ data.coef - data.extras["F"] ** 2) == pytest.approx(1, abs=0.1)
    data = make_collinear_pair(q=3, random_state=0)
    assert data.coef.tolist() == [1, 2, 0, 0, 0]
    assert 0.9999 < np.corrcoef(data.X.T)[0, 1] < 1
    data = make_gaussian_effects(2000, random_state=0)
    assert np.count_nonzero(data.coef) == 40
    assert np.var(data.y - data.X @ data.coef) == pytest.approx(0.5, abs=0.05)


def test_errors_are_paired_by_replicate_and_pooled():
    results = pd.DataFrame(
        {
            "setting": "n=1",
            "method": ["a", "a", "a", "truth", "truth", "truth"],
            "replicate": [0, 1, 2, 2, 1, 0],
            "error": ["", "", "failed", "", "", ""],
            "pip": [[1, 2], [14, 20], np.nan, [0, 0], [10, 10], [0, 0]],
        }
    )
    rows = absolute_errors(results, "pip", "truth")
    pooled, averaged = (summarise_errors(rows, "e", pool=pool) for pool in (True, False))
    assert pooled.reproduced.tolist() == [1, 1.75, 3, 5.5, 10, 4.25]
    assert averaged.set_index("metric").reproduced["e_max"] == 6
    assert pooled[["replicates", "failed"]].drop_duplicates().to_numpy().tolist() == [[2, 1]]
    assert (pooled.mc_se > 0).all()
    assert set(as_settings(pooled, "b", {"a": "k=2"}).setting) == {"n=1;k=2"}
