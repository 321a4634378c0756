"""What the reader makes of codes, gaps, counters, levels and tables in other shapes."""

import pickle

import numpy as np
import pandas as pd
import pytest

from bayesvs.tables.codes import suspects

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
N = 120
HONEST = {
    "normal": lambda rng: rng.normal(50, 10, N).round(1),
    "temperature": lambda rng: rng.normal(-2, 4, N).round(),
    "age": lambda rng: rng.integers(18, 100, N),
    "per cent": lambda rng: np.minimum(100 - rng.exponential(15, N).round(), 99),
    "counts": lambda rng: rng.poisson(3, N),
    "skewed": lambda rng: rng.lognormal(3, 1, N).round(),
    "many zeros": lambda rng: rng.normal(500, 150, N).round() * (rng.random(N) < 0.7),
    "doses": lambda rng: rng.choice([0, 1, 3, 9], N),
    "decades": lambda rng: rng.choice([0, 1, 10, 100, 1000], N),
    "contrast": lambda rng: rng.choice([-1, 0, 1], N),
    "rating": lambda rng: rng.integers(1, 10, N),
}


@pytest.fixture
def frame():
    values = np.random.default_rng(0).normal(size=(N, 3)).round(2)
    return pd.DataFrame(values, columns=["a", "b", "y"])


@pytest.mark.parametrize("draw", HONEST.values(), ids=HONEST)
def test_honest_columns_are_seldom_taken_to_hold_a_code(draw):
    rng = np.random.default_rng(0)
    assert sum(bool(suspects(np.sort(draw(rng)).astype(float))) for _ in range(200)) <= 2


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        (range(20, 80), [-9] * 5),
        (range(20, 80), [-1] * 5),
        (range(0, 90_000, 1500), [-9, -9, -8, -7]),
        (range(18, 80), [99] * 4),
        ([1, 2, 3, 4, 5] * 9, [9] * 3),
        ([0, 1] * 20, [8, 9, 9]),
        (range(-14, 30), [-99.9] * 2),
        (range(-14, 30), [-999]),
        (range(-14, 30), [-9999, -9999, 9999, 9999]),
        (range(150, 195), [0] * 3),
        (np.random.default_rng(0).normal(72, 12, N).round(), [0] * 5),
        (range(10, 2000, 9), [-250] * 9),
        ([1, 2, 3, 4, 5] * 9, [-1] * 3),
        (range(50), [1e30] * 3),
        (range(50), [-1234] * 300),
    ],
)
def test_codes_are_noticed(values, codes):
    assert suspects(np.sort([*values, *codes]).astype(float)) == sorted(set(codes))


def test_a_code_can_be_missing_in_one_column_and_true_in_another(read, frame):
    frame = frame.assign(a=[-9, -9, *range(20, 18 + N)], b=np.arange(N) % 20 - 14)
    with pytest.warns(UserWarning, match="--na -9 or, if it is a true value in 'b', --na a=-9"):
        read(frame)
    for na in ("A=-9", {"a": -9.0}):
        assert len(read(frame, na=na, missing="drop").y) == N - 2
    assert len(read(frame, na=-9, missing="drop").y) == N - 8


def test_a_code_is_also_missing_in_a_factor(read, frame):
    frame["f"] = ["u", "v", "?", "-9.0"] * (N // 4)
    assert "'?' is read as a level" in str(read(frame, na=-9, missing="drop"))
    assert read(frame, na=["?", -9], missing="drop", factor="f").levels == {"f": ["u", "v"]}


@pytest.mark.parametrize("width", [5, 300])
def test_filling_by_regression_leaves_no_effect_to_a_neighbour(read, width):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(300, width))).add_prefix("x")
    X["x1"] = 0.8 * X.x0 + 0.6 * X.x1
    y = 2 * X.x0 + rng.normal(size=300)
    X = X.mask((rng.random(X.shape) < 0.3) & np.isin(X.columns, ["x0", "x2", "x3"]))

    def effects(table):
        return np.linalg.lstsq(table.X[["x0", "x1"]].assign(one=1), table.y)[0][:2]

    filled = read(X.assign(y=y), missing="regression")
    np.testing.assert_allclose(effects(filled), [2, 0], atol=0.25)
    np.testing.assert_allclose(filled.X.where(X.notna()), X)
    with pytest.warns(UserWarning, match="'x1' beside 'x0'"):
        assert effects(read(X.assign(y=y), missing="mean"))[1] > 0.6


def test_a_column_that_is_mostly_empty_costs_no_rows_unless_kept(read, frame):
    few = np.arange(N) % 10 == 0
    sparse = frame.assign(note=np.where(few, ["wet"] * 60 + ["dry"] * 60, ""), z=frame.a.where(few))
    table = read(sparse, missing="drop")
    assert (len(table.y), list(table.left_out)) == (N, ["note", "z"])
    with pytest.warns(UserWarning, match="discards 108 of 120 rows.*--drop z"):
        assert len(read(sparse, missing="drop", keep="z").y) == 12
    assert read(sparse, missing="drop", keep_na="note").levels["note"] == ["NA", "dry", "wet"]


def test_a_blank_stays_missing_where_na_is_a_level(read, frame):
    table = read(frame.assign(f=["NA", "EU", "EU", ""] * 30), keep_na="f", missing="drop")
    assert (len(table.y), table.levels["f"]) == (90, ["EU", "NA"])


SOME = np.sort(np.random.default_rng(0).choice(3 * N, N, replace=False)) + 1


@pytest.mark.parametrize(
    ("name", "values", "is_used"),
    [
        ("X", SOME, False),
        ("X", SOME * 3 + SOME % 2, False),
        ("plot", np.random.default_rng(0).permutation(SOME) + 5000, False),
        ("index", np.arange(N) % 50, False),
        ("subject", np.arange(N) // 4, False),
        ("index", np.random.default_rng(0).integers(0, 40, N), True),
        ("case", np.arange(N) // 60, True),
        ("Year", np.arange(N) + 1901, True),
        ("season", np.arange(N) + 1901, True),
        ("day_of_study", SOME, True),
        ("load", np.arange(N) * 5, True),
        ("price", np.sort(np.random.default_rng(0).choice(90_000, N, replace=False)), True),
    ],
)
def test_row_numbers_are_told_from_measurements(read, frame, name, values, is_used):
    frame.insert(0, name, values)
    assert (name in read(frame).X) == is_used


def test_all_problems_are_reported_at_once(read, frame):
    frame = frame.assign(c=frame.a, d=frame.b, w=-1.0, f=["u", "v"] * 60).astype(object)
    frame.loc[0, ["a", "b"]], frame.loc[[1, 2], "c"], frame.loc[3, "c"] = "?", ["ND", "lost"], None
    frame.loc[:5, "d"] = -999
    with pytest.raises(ValueError, match="has 6 problems") as error:
        read(frame, weights="w", reference={"f": "x"})
    for part in ["'a': '?'", "numbers of 'b'", "--na ND lost", "not -1", "'u', 'v'", "1 in 'c'"]:
        assert part in str(error.value)
    assert "--na -999" in str(error.value)


def test_a_word_in_the_response_is_not_met_with_advice_to_drop_it(read, frame):
    with pytest.raises(ValueError, match="--na lost") as error:
        read(frame.assign(y=["lost", *frame.y[1:]]))
    assert "--drop" not in str(error.value)


def test_a_file_without_a_header_is_noticed_whatever_the_response_is_called(read, frame):
    content = frame.assign(a=3).to_csv(index=False, header=False)
    with pytest.raises(ValueError, match="--no-header"):
        read(content, "V3")
    with pytest.warns(UserWarning, match="--no-header"):
        read(content, frame.y[0])


def test_the_positive_class_becomes_one(read, frame):
    table = read(frame.assign(y=["case", "control", "control"] * 40), positive="Case")
    assert (table.y.sum(), table.classes) == (40, ("control", "case"))
    assert read(frame.assign(y=[1, 2, 2] * 40), positive=1.0).y.sum() == 40
    with pytest.raises(ValueError, match="needs a response of two classes"):
        read(frame, positive=1)


def test_weights_and_exposures_follow_their_rows_and_are_never_filled_in(read, frame):
    frame = frame.assign(w=np.arange(N) % 3, t=[np.nan, *range(1, N)])
    table = read(frame, weights="W", exposure="t", missing="regression")
    assert list(table.X) == ["a", "b"]
    assert list(table.exposure) == list(table.y.index) == list(range(1, N))
    assert list(table.weights) == list(frame.w[1:])
    with pytest.raises(ValueError, match="Row 2, column 'w': --exposure needs numbers above 0"):
        read(frame, exposure="w", missing="drop")


def test_a_transposed_table_may_have_descriptions_and_a_row_of_classes(read, frame):
    frame = frame.assign(y=["case", "control"] * 60).rename(index="S{}".format)
    turned = frame.T
    turned.insert(0, "description", ["a kinase", "unknown", "status"])
    table = read(turned.to_csv(), transpose=True)
    np.testing.assert_array_equal(table.X, frame[["a", "b"]])
    assert list(table.y) == list(frame.y)
    with pytest.raises(ValueError, match="a row has that name"):
        read(turned.to_csv())


def test_the_response_file_is_joined_by_name(read, frame, tmp_path):
    outcomes = frame.assign(code=np.arange(N) + 1, age=frame.b * 2)[["code", "age", "y"]]
    outcomes[::-1].to_csv(path := tmp_path / "outcomes.csv", index=False, sep=";", decimal=",")
    named = frame.assign(y=0, sample_id=[f"{k + 1:04}" for k in range(N)])
    table = read(named, response_file=path)
    assert (list(table.X), list(table.y)) == (["a", "b"], list(frame.y))
    assert list(read(named, response_file=path, keep="age").X.age) == list(outcomes.age)

    with pytest.raises(ValueError, match="never by position"):
        read(frame[["a", "b"]].to_csv(), response_file=path)
    with pytest.raises(ValueError, match="No sample is in both files"):
        read(named.assign(sample_id="S" + named.sample_id), response_file=path)


def test_a_table_pickled_without_the_later_fields_opens(read, frame):
    table = read(frame)
    for name in ("warnings", "weights", "exposure", "classes"):
        del vars(table)[name]
    table = pickle.loads(pickle.dumps(table))
    assert "120 rows" in str(table)
    assert table.find("A") == ["a"]
