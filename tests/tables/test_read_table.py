import csv
import datetime
import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayesvs.datasets import read_table
from bayesvs.tables import bulk, grid, rows

CLEAN = """\
age,income,site,y
34,52000.5,Zürich,1.5
51,1234.75,Genève,-2.25
47,98000,Zürich,3.125
29,45500,Bern,0.5
62,1250000,Bern,12.75
38,61000.25,Genève,4
"""
EXPECTED = pd.DataFrame(
    {
        "age": [34, 51, 47, 29, 62, 38],
        "income": [52000.5, 1234.75, 98000, 45500, 1250000, 61000.25],
        "site=Genève": [0, 1, 0, 0, 0, 1],
        "site=Zürich": [1, 0, 1, 0, 0, 0],
        "y": [1.5, -2.25, 3.125, 0.5, 12.75, 4],
    },
    dtype=float,
)
LINES = CLEAN.splitlines()
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def each_line(header, row):
    body = [row.format(line, k=k) for k, line in enumerate(LINES[1:], 1)]
    return "\n".join([header.format(LINES[0]), *body])


def with_column(name, values):
    return "\n".join(f"{line},{value}" for line, value in zip(LINES, [name, *values], strict=True))


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, content in sheets.items():
        sheet = book.create_sheet(title)
        for row in content:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


CELLS = [LINES[0].split(","), *pd.read_csv(io.StringIO(CLEAN)).to_numpy().tolist()]
DAY = datetime.date(2024, 1, 5)
SPELLINGS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " "),
    **{e: CLEAN.encode(e) for e in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]},
    "decimal commas": GERMAN,
    "points for thousands": GERMAN.replace("1250000", "1.250.000").replace("1234,", "1.234,"),
    "spaces for thousands": GERMAN.replace("98000", "98\u202f000"),
    "commas for thousands": CLEAN.replace("98000", '"98,000"').replace("1234.75", '"1,234.75"'),
    "currency": CLEAN.replace("98000", '"$98,000"'),
    "typographic minus": CLEAN.replace("-", "−"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "title": "Survey, 2024\n\n" + CLEAN,
    "title that names the response": "Response:,y,,\n" + CLEAN,
    "sep line": "sep=;\n" + GERMAN,
    "footer": CLEAN + "Total,1507736.5,,19.625\n\nSource: a survey\n",
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "empty columns": each_line(",{},,note", ",{},,"),
    "trailing delimiter": each_line("{}", "{},"),
    "stray spaces": CLEAN.replace(",", " ,\u00a0 "),
    "letter case": CLEAN.replace(",y", ",Y").replace("Zürich,3", "ZÜRICH,3"),
    "full stop and wide letters": CLEAN.replace("Zürich,3", "Ｚürich.,3"),
    "decomposed accent": CLEAN.replace("Zürich,3", "Zu\u0308rich,3"),
    "pandas labels": each_line(",{}", "{k},{}"),
    "pandas labels saved twice": each_line("Unnamed: 0,{}", "{k},{}"),
    "R's write.csv": each_line('"",{}', '"{k}",{}'),
    "R's write.table": each_line("{}", '"{k}",{}'),
    "xlsx": workbook(data=CELLS),
    "xlsx with title, notes and dates": workbook(
        notes=[["Read me"]],
        data=[["Survey"], [], [None, *CELLS[0], "on"], *([None, *r, DAY] for r in CELLS[1:])],
    ),
}


@pytest.mark.parametrize("content", SPELLINGS.values(), ids=SPELLINGS)
def test_files_as_people_save_them_give_the_clean_result(read, content):
    table = read(content)
    pd.testing.assert_frame_equal(table.X.assign(y=table.y), EXPECTED)
    assert list(table.groups) == ["age", "income", "site", "site"]
    assert table.levels == {"site": ["Bern", "Genève", "Zürich"]}


REFUSALS = {
    r"Row 4, column 'age': 'old' is not a number": CLEAN.replace("47", "old"),
    r"Row 6, column 'age': '4_7'": "Title\n\n" + CLEAN.replace("47", "4_7"),
    r"Row 4, column 'age': 'inf' is not a finite": CLEAN.replace("47", "inf"),
    r"Row 5, column 'y': '0.5' is not .* decimal comma": GERMAN.replace(";0,5", ";0.5"),
    r"Row 2, column 'income': '52000.5' is not in %": CLEAN.replace("98000", "98%"),
    r"'1,234' in row 2 .* --decimal": "x;y\n1,234;1\n2,500;2\n7;4\n",
    r"'1.234' in row 2 .* --decimal": "x;y\n1.234;1\n2.500;2\n7;4\n",
    r"Row 5 has more cells than the header": CLEAN.replace("45500", "45,500"),
    r"Line 3 has a quotation mark that is not closed": CLEAN.replace("-2.25", '"-2.25'),
    r"'Age' is repeated, in columns 1 and 2": CLEAN.replace("income", "Age"),
    r"'site=Zürich' names both": CLEAN.replace("income", "site=Zürich"),
    r"differ only in letter case.*--factor": with_column("gene", ["AA", "Aa", "aa"] * 2),
    r"'0 kg' is a number with text": "w,y\n" + "".join(f"{k} kg,{k % 3}\n" for k in range(20)),
    r"has 60 levels; the limit is 50": "f,y\n" + "".join(f"L{k // 2},{k}\n" for k in range(120)),
    r"same value in every row": "x,y\n1,2\n5,2\n3,2\n",
    r"No column is left": "x,y\n1,2\n1,3\n1,5\n",
    r"has 0 rows of data": LINES[0],
    r"is empty": "\n\n",
    r"UTF-8 but for a byte in line 5": CLEAN.encode().replace(b"Bern,0", b"B\xe9rn,0"),
    r"bytes that are not text": bytes(range(256)),
    r"not a readable xlsx": workbook(data=CELLS)[:500],
    r"'a', 'b' all have a column 'y'.*--sheet": workbook(a=CELLS, b=CELLS),
}


@pytest.mark.parametrize(("message", "content"), REFUSALS.items(), ids=range(len(REFUSALS)))
def test_what_cannot_be_read_surely_is_refused_with_its_cause(read, message, content):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.filterwarnings("ignore:--missing")
@pytest.mark.parametrize(
    "content",
    [*SPELLINGS.values(), *REFUSALS.values(), CLEAN.replace("47", "NA").replace("Bern,0", ",0")],
    ids=lambda _: "",
)
def test_parsing_in_bulk_changes_nothing(read, monkeypatch, content):
    def outcome():
        try:
            table = read(content, missing="drop")
        except ValueError as error:
            return re.findall(r"^(?:Row|Line) \d+|column '\w+': |--\w+", str(error))
        return table.X.assign(y=table.y).to_dict(), table.left_out

    expected = outcome()
    monkeypatch.setattr(bulk, "FEWEST_CELLS", 0)
    assert outcome() == expected


def test_a_large_file_is_parsed_in_bulk(read, monkeypatch):
    monkeypatch.delattr(grid, "_by_column")
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(250, 400)).round(6)).add_prefix("x")
    frame = frame.assign(y=frame.x0 + 1, code=["01", "1"] * 125, on=["TRUE", "FALSE"] * 125).rename(
        index="S{}".format
    )
    frame.iloc[200, 7] = np.nan
    table = read(frame.to_csv(sep=";", decimal=","), missing="drop", factor="code")
    np.testing.assert_array_equal(table.X.iloc[:, :400], frame.dropna().iloc[:, :400])
    assert table.levels == {"code": ["1", "01"], "on": ["FALSE", "TRUE"]}


def test_the_options_named_in_refusals_settle_them(read):
    doubtful = "x;y\n1,234;1\n2,500;2\n7;4\n"
    assert list(read(doubtful, decimal=",").X.x) == [1.234, 2.5, 7]
    assert list(read(doubtful, decimal=".").X.x) == [1234, 2500, 7]
    assert len(read(workbook(a=CELLS, b=CELLS[:5]), sheet="B").y) == 4
    genes = with_column("gene", ["AA", "Aa", "aa"] * 2)
    assert read(genes, factor="gene").levels["gene"] == ["AA", "Aa", "aa"]
    grades = with_column("grade", ["2", "10", "11+"] * 2)
    assert read(grades, factor="grade").levels["grade"] == ["2", "10", "11+"]
    cyrillic = "вес,y\n1,2\n5,3\n3,2\n".encode("cp1251")
    assert list(read(cyrillic, encoding="cp1251").X) == ["вес"]


def test_a_number_in_a_workbook_is_never_taken_for_thousands(read):
    table = read(workbook(data=[["x", "y"], [1.234, 1], [2.125, 2], [7, 4]]))
    assert list(table.X.x) == [1.234, 2.125, 7]


def test_a_misspelt_name_suggests_the_nearest(read):
    with pytest.raises(ValueError, match="Did you mean 'income'"):
        read("Title\n" + CLEAN, "incmoe")
    with pytest.raises(ValueError, match="There is no column 'Bern'"):
        read(CLEAN, "Bern")


@pytest.mark.parametrize("mark", ["NA", "N/A", "#N/A", "NaN", ".", "", " na "])
def test_missing_values_are_refused_dropped_or_filled(read, mark):
    content = CLEAN.replace("47", mark).replace("Bern,0", f"{mark},0").replace("12.75", mark)
    with pytest.raises(ValueError, match=r"3 of 6 rows.*1 in 'age', 1 in 'site', 1 in 'y'"):
        read(content)
    dropped = read(content, missing="drop")
    assert list(dropped.y.index) == [0, 1, 5]
    assert dropped.levels == {"site": ["Genève", "Zürich"]}
    with pytest.warns(UserWarning, match="--missing regression"):
        filled = read(content, missing="mean")
    assert list(filled.X.age) == [34, 51, 38, 29, 38]
    assert list(filled.X["site=Zürich"]) == [1, 0, 1, 0.5, 0]


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("name", "abcdef", "identifier"),
        ("PatientID", [17, 4, 4, 23, 8, 9], "identifier"),
        ("Subject no.", [17, 4, 5, 23, 8, 9], "identifier"),
        ("sample_id", [17, 4, "4b", 23, 8, 9], "identifier"),
        ("visit", ["2024-01-05", "2024-01-06"] * 3, "dates"),
        ("visit", ["5.1.2024", "1/6/24 9:30 PM", "NA"] * 2, "dates"),
        ("visit", ["5 Jan 2024", '"January 6, 2024"'] * 3, "dates"),
        ("visit", [20240105, 20231231] * 3, "dates"),
        ("visit_date", [45296, 45300] * 3, "dates"),
        ("batch", [7] * 6, "same value"),
        ("blank", ["NA"] * 6, "empty"),
    ],
)
def test_columns_that_measure_nothing_are_named_and_left_out(read, name, values, reason):
    table = read(with_column(name, values))
    assert list(table.X) == list(EXPECTED)[:-1]
    assert reason in table.left_out[name]
    assert f"Left out {name!r}" in str(table)


def test_a_row_counter_is_left_out_unless_kept(read):
    content = "plot,lipid,y\n" + "".join(f"{1001 + k},{k % 5},{k % 3}\n" for k in range(12))
    assert list(read(content).X) == ["lipid"]
    assert list(read(content, keep="plot").X) == ["plot", "lipid"]
    assert list(read(CLEAN, drop="AGE,site").X) == ["income"]


def test_a_level_called_mean_is_not_a_row_of_totals(read):
    assert len(read("f,y\nmean,1\nmax,2\nmax,4\nmean,3\n").y) == 4


@pytest.mark.parametrize("header", ["", "column;group\n", "Variable;Block\n"])
def test_groups_come_from_a_file(read, tmp_path, header):
    (path := tmp_path / "groups.csv").write_text(f"{header}AGE;person\nsite; Person\n")
    assert list(read(CLEAN, groups=path).groups) == ["person", "income", "person", "person"]


def test_faulty_groups_are_refused(read):
    with pytest.raises(ValueError, match="Did you mean 'income'"):
        read(CLEAN, groups={"incme": "a"})
    with pytest.raises(ValueError, match="in two groups"):
        read(CLEAN, groups={"age": "a", "Age": "b"})
    with pytest.raises(ValueError, match="both a group and a column"):
        read(CLEAN, groups={"age": "income"})


@pytest.mark.parametrize("what", rows.LIMITS)
def test_input_beyond_a_limit_is_refused(read, monkeypatch, what):
    monkeypatch.setitem(rows.LIMITS, what, 3)
    with pytest.raises(ValueError, match=f"{what} or more; the limit is 3"):
        read(workbook(data=CELLS) if what == "unpacked bytes" else CLEAN)


@given(
    st.lists(st.floats(-1e9, 1e9), min_size=2, max_size=8),
    st.sampled_from(",;\t|"),
    st.sampled_from(".,"),
    st.sampled_from(["{!r}", "{:,.3f}", "{:e}"]),
)
def test_numbers_survive_any_spelling(tmp_path_factory, values, delimiter, decimal, form):
    texts = [form.format(value) for value in [*values, 0.25, 0.5]]
    swap = str.maketrans(".,", ",." if decimal == "," else ".,")
    path = tmp_path_factory.mktemp("numbers") / "table.txt"
    with path.open("w", newline="") as file:
        cells = [[text.translate(swap), k % 2] for k, text in enumerate(texts)]
        csv.writer(file, delimiter=delimiter).writerows([["x", "y"], *cells])
    expected = [float(text.replace(",", "")) for text in texts]
    np.testing.assert_array_equal(read_table(path, "y").X.x, expected)
