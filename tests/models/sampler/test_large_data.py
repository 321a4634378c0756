"""Threads, very many columns, and an X that is not a float64 array."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse

from bayesvs import SpikeSlabClassifier, SpikeSlabCounts, SpikeSlabMCMC
from bayesvs.core import compact_columns
from bayesvs.models.sampler import estimators

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def genotypes(n, p):
    rng = np.random.default_rng(0)
    X = np.asfortranarray(rng.binomial(2, 0.05, (n, p)), dtype=np.int8)
    return X, rng.normal(X[:, :3] @ [3.0, -3.0, 3.0])


def mapped(X, folder):
    np.save(folder / "X.npy", X)
    return np.load(folder / "X.npy", mmap_mode="r")


FORMS = {
    "int8": lambda X, _: X,
    "float32": lambda X, _: X.astype(np.float32),
    "mapped": mapped,
    "sparse": lambda X, _: sparse.csr_array(X),
}


@pytest.mark.parametrize(
    ("kind", "p", "respond"),
    [
        (SpikeSlabMCMC, 30, np.asarray),
        (SpikeSlabMCMC, 2100, np.asarray),
        (SpikeSlabClassifier, 30, np.signbit),
        (SpikeSlabCounts, 30, lambda y: np.abs(y).round()),
    ],
)
@pytest.mark.filterwarnings("ignore::bayesvs.AssumptionWarning")
def test_threads_change_no_number(kind, p, respond):
    X, y = genotypes(100, p)
    one, two = (kind(max_iter=80, n_jobs=k, random_state=0).fit(X, respond(y)) for k in (None, 2))
    np.testing.assert_array_equal(one.inclusion_probabilities_, two.inclusion_probabilities_)
    np.testing.assert_array_equal(one.credible_intervals(), two.credible_intervals())


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("path", ["whole", "working sets", "student"])
def test_every_form_of_x_gives_the_fit_of_float64(form, path, tmp_path, monkeypatch):
    monkeypatch.setattr(compact_columns, "_BLOCK", 100)
    monkeypatch.setattr(estimators, "is_wide", lambda _: path == "working sets")
    X, y = genotypes(150, 40)
    options = {"groups": np.arange(40) % 30, "always_include": [15], "max_iter": 200}
    options["noise"] = "student" if path == "student" else "gaussian"
    (ours, new), (dense, rows) = (
        (SpikeSlabMCMC(**options, random_state=0).fit(A, y), A)
        for A in (FORMS[form](X, tmp_path), X.astype(float))
    )
    assert ours.inclusion_probabilities_ == pytest.approx(dense.inclusion_probabilities_, abs=1e-4)
    assert ours.predict(new) == pytest.approx(dense.predict(rows), abs=1e-4)
    assert ours.predict_interval(new[:3]) == pytest.approx(dense.predict_interval(rows[:3]), 1e-3)


@pytest.mark.parametrize("form", ["int8", "sparse"])
def test_weights_of_other_forms_are_repeated_rows(form, monkeypatch):
    monkeypatch.setattr(compact_columns, "_BLOCK", 100)
    X, y = genotypes(60, 10)
    weights = np.arange(60) % 3
    weighted = SpikeSlabMCMC(random_state=0).fit(FORMS[form](X, None), y, sample_weight=weights)
    repeated = SpikeSlabMCMC(random_state=0).fit(1.0 * X.repeat(weights, 0), y.repeat(weights))
    assert weighted.coef_ == pytest.approx(repeated.coef_, abs=0.02)


@pytest.mark.parametrize("form", ["mapped", "sparse"])
def test_no_float64_copy_is_made(form, tmp_path):
    X, y = genotypes(2500, 6000)
    given, model = FORMS[form](X, tmp_path), SpikeSlabMCMC(n_chains=2, max_iter=20, random_state=0)
    model.fit(given[:200], y[:200])  # compiles
    tracemalloc.start()
    try:
        model.fit(given, y)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 6 * X.size
    assert list(model.get_support(indices=True)) == [0, 1, 2]
