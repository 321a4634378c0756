import bz2
import gzip
import io
import lzma
import sys
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
from rdata.conversion import ConverterFromPythonToR
from rdata.unparser import unparse_data
from scipy.io import savemat

from bayesvs.datasets import read_table
from bayesvs.tables import rows

FRAME = pd.DataFrame(
    {
        "x": [1.234, 2.125, 7.001, 3.5, 0.25, 4.0],
        "site": ["b", "a", "b", "c", "a", "b"],
        "y": [1.5, -2.25, 3.125, 0.5, 12.75, 4.0],
    }
)
TEXT = FRAME.to_csv(index=False).encode()


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def tarred(content):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w:gz") as archive:
        (part := tarfile.TarInfo("data/table.csv")).size = len(content)
        archive.addfile(part, io.BytesIO(content))
    return stream.getvalue()


def written(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


CONTENTS = {
    "gzip": lambda: gzip.compress(TEXT),
    "bzip2": lambda: bz2.compress(TEXT),
    "xz": lambda: lzma.compress(TEXT),
    "tar": lambda: tarred(TEXT),
    "zip with other files": lambda: zipped(
        {"README.txt": "Our survey", "a.pdf": "%PDF", "__MACOSX/._t.csv": TEXT, "t.csv": TEXT}
    ),
    "zipped workbook": lambda: zipped({"t.xlsx": written(FRAME.to_excel)}),
    "parquet with row labels": lambda: FRAME.set_axis(list("uvwxyz")).to_parquet(),
    "parquet with dates": lambda: FRAME.assign(on=pd.date_range("2024", periods=6)).to_parquet(),
    **{
        f"stata {version}": lambda version=version: written(
            lambda file: FRAME.astype({"site": "category"}).to_stata(file, version=version)
        )
        for version in (114, 117, 119)
    },
}


@pytest.mark.parametrize("content", CONTENTS.values(), ids=CONTENTS)
def test_other_formats_give_what_the_text_gives(read, content):
    pd.testing.assert_frame_equal(read(content()).X, read(TEXT).X)


@pytest.mark.parametrize("content", CONTENTS.values(), ids=CONTENTS)
def test_a_damaged_file_is_refused_under_the_name_of_its_format(read, content):
    with pytest.raises(ValueError, match="is not a readable"):
        read((whole := content())[: len(whole) // 2])


def test_one_of_several_tables_in_an_archive_is_chosen_by_name(read):
    content = zipped({"all.csv": TEXT, "some.csv": FRAME[:4].to_csv(index=False)})
    with pytest.raises(ValueError, match="--sheet"):
        read(content)
    assert len(read(content, sheet="some.csv").y) == 4


@pytest.mark.parametrize(
    "pack",
    [gzip.compress, lzma.compress, tarred, lambda text: zipped({"a": gzip.compress(text)})],
)
def test_an_archive_is_not_unpacked_past_the_limit(read, monkeypatch, pack):
    monkeypatch.setitem(rows.LIMITS, "unpacked bytes", 1000)
    with pytest.raises(ValueError, match="has 1,001 unpacked bytes or more; the limit is 1,000"):
        read(pack(TEXT * 1000))


def test_a_zip_file_that_understates_its_size_is_refused(read):
    content = zipped({"t.csv": TEXT * 1000})
    false = content.replace((1000 * len(TEXT)).to_bytes(4, "little"), bytes([len(TEXT), 0, 0, 0]))
    with pytest.raises(ValueError, match="not a readable zip archive"):
        read(false)


def test_an_absent_reader_names_the_command_that_installs_it(read, monkeypatch):
    content = FRAME.to_parquet()
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ValueError, match=r'Parquet.*pip install "\.\[formats\]".* pyarrow$'):
        read(content)


@pytest.mark.parametrize(
    ("kind", "write"),
    [
        ("a Feather file", FRAME.to_feather),
        ("a pickle", FRAME.to_pickle),
        ("JSON", FRAME.to_json),
        ("JSON", lambda file: FRAME.to_json(file, orient="records", indent=2)),
        ("a NumPy array", lambda file: np.save(file, FRAME.x)),
        ("a MATLAB file", lambda file: savemat(file, {"x": FRAME.x.to_numpy()})),
    ],
)
def test_a_format_that_is_not_read_is_named(read, kind, write):
    write(file := io.BytesIO())
    with pytest.raises(ValueError, match=f"is {kind}, which bayesvs does not read. Save it as CSV"):
        read(file.getvalue())


def test_value_labels_make_a_factor_unless_they_only_mark_a_scale(tmp_path):
    frame = FRAME.assign(site=[2, 1, 2, 1, 9, 2], mood=[1, 2, 3, 4, 5, 97])
    labels = {"site": {1: "10", 2: "20", 9: "refused"}, "mood": {1: "bad", 5: "good"}}
    absent = {"site": [9], "mood": [{"lo": 90, "hi": 99}]}
    path = tmp_path / "table.sav"
    pyreadstat.write_sav(frame, path, variable_value_labels=labels, missing_ranges=absent)
    table = read_table(path, "y", missing="drop")
    assert table.levels == {"site": ["10", "20"]}
    assert list(table.X.mood) == [1, 2, 3, 4]


def test_a_categorical_of_numbers_in_a_parquet_file_is_a_factor(read):
    frame = pd.DataFrame({"site": pd.Categorical([3, 1, 3, 2] * 3), "y": np.arange(12) / 7})
    assert read(frame.to_parquet()).levels == {"site": ["3", "1", "2"]}


def test_stata_s_lettered_missing_values_are_missing(read):
    content = written(FRAME.assign(x=[1.5, 77, 2.5, 4, 77, 3]).to_stata)
    dot_a = bytes.fromhex("000000000001e07f")
    table = read(content.replace(np.float64(77).tobytes(), dot_a), missing="drop")
    assert list(table.X.x) == [1.5, 2.5, 4, 3]


def test_r_s_dates_and_labelled_numbers_keep_their_meaning(read):
    frame = FRAME[["x", "y"]].assign(on=np.arange(19000.0, 19012, 2), site=[2.0, 1, 2, 1, 9, 2])
    data = ConverterFromPythonToR().convert_to_r_data(frame)

    def with_attributes(vector, attributes):
        vector.info.attributes, vector.info.object = True, "class" in attributes
        vector.attributes = ConverterFromPythonToR().convert_to_r_attributes(attributes)

    _, _, day, site = data.object.value
    with_attributes(day, {"class": "Date"})
    classes = np.array(["haven_labelled_spss", "haven_labelled", "double"])
    with_attributes(site, {"labels": np.array([1.0, 2]), "class": classes, "na_values": 9.0})
    with_attributes(site.attributes.value[0], {"names": np.array(["low", "high"])})
    table = read(unparse_data(data), missing="drop")
    assert table.left_out["on"] == "dates or times"
    assert table.levels == {"site": ["high", "low"]}
    assert len(table.y) == 5


def test_an_rdata_file_gives_the_table_that_has_the_response(tmp_path):
    frame = FRAME[["x", "y"]]
    rdata.write_rda(path := tmp_path / "all.rda", {"other": frame[["x"]], "ours": frame, "n": 3})
    assert list(read_table(path, "y").X.x) == list(FRAME.x)
