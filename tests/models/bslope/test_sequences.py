import numpy as np
import pytest
from cases import reference_case
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from bayesvs.models.bslope.slope import sequences

group_sizes = st.lists(st.integers(1, 300), min_size=1, max_size=12).map(np.array)


@pytest.mark.parametrize("name", ["tall", "wide"])
def test_sequences_match_the_authors(name):
    case = reference_case("bslope", name)
    (n, p), sizes, q, ratio = case.X.shape, np.bincount(case.groups), case.q, case.alpha
    variables, groups = sequences.sparse_group_sequence, sequences.folded_group_sequence
    for ours, theirs, tolerance in [
        (sequences.bh_sequence(p, q), case.v_bh, 1e-10),
        (sequences.gaussian_sequence(p, 10 * n, q), case.v_gaussian, 1e-10),
        (sequences.group_sequence(sizes, q, "max"), case.w_max, 1e-10),
        (sequences.group_sequence(sizes, q), case.w_mean, 2e-4),
        (variables(sizes, case.w_mean, q, ratio), case.v_sgs_mean, 2e-4),
        (variables(sizes, case.w_mean, q, ratio, "max"), case.v_sgs_max, 1e-10),
        (variables(sizes, case.as_w_max, q, ratio, "max", case.as_lambda), case.as_v_max, 1e-10),
    ]:
        assert_allclose(ours, theirs, rtol=0, atol=tolerance)
    # The authors simulate these two.
    assert_allclose(groups(sizes, q, ratio, "max", case.as_lambda), case.as_w_max, rtol=0.03)
    assert_allclose(groups(sizes, q, ratio, "mean", case.as_lambda), case.as_w_mean, rtol=0.04)


@given(group_sizes, st.floats(0.001, 0.9))
def test_the_group_mean_sequence_solves_its_equation(sizes, fdr):
    w = sequences.group_sequence(sizes, fdr)
    tails = stats.chi.sf(np.sqrt(sizes) * w[:, None], sizes).mean(axis=1)
    assert_allclose(tails, fdr * np.arange(1, len(sizes) + 1) / len(sizes), rtol=1e-4)
    assert (w <= sequences.group_sequence(sizes, fdr, "max") + 1e-8).all()


@given(group_sizes, st.floats(0.001, 0.9), st.floats(0.01, 0.99))
def test_the_variable_mean_sequence_solves_its_equation_or_is_clipped(sizes, fdr, ratio):
    w = sequences.group_sequence(sizes, fdr)
    v = sequences.sparse_group_sequence(sizes, w, fdr, ratio)
    shifts = (1 - ratio) * np.floor(ratio * np.sort(sizes)[::-1]) * w / 3
    tails = stats.norm.sf(ratio * v[:, None] + shifts).mean(axis=1)
    levels = fdr * np.arange(1, len(v) + 1) / (2 * len(v))
    assert_allclose(tails[v > 0], levels[v > 0], rtol=1e-3)
    assert (tails[v == 0] <= levels[v == 0] * 1.001).all()
    assert (np.diff(v) <= 0).all()


def test_single_columns_have_the_bh_sequence():
    assert_allclose(sequences.group_sequence([1] * 30, 0.2), sequences.bh_sequence(30, 0.2))


def test_the_gaussian_sequence_is_the_lasso_when_rows_are_few():
    assert np.ptp(sequences.gaussian_sequence(200, 20)) == 0


@pytest.mark.parametrize("sizes", [[0, 2], [1.5], []])
def test_bad_sizes_are_refused(sizes):
    with pytest.raises(ValueError, match="sizes"):
        sequences.group_sequence(sizes)
