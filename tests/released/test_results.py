"""An output folder of format 1, and copies of the release's notebooks that write into one."""

import json
import zipfile

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from released import record

from bayesvs.cli import main
from bayesvs.reproduce import load_results


@pytest.fixture
def out(tmp_path):
    with zipfile.ZipFile(record.HERE / "results.zip") as archive:
        archive.extractall(tmp_path)
    return tmp_path / "out"


def assert_holds_the_stored_fits(out):
    stored = pd.DataFrame(json.loads((out.parent / "loaded.json").read_bytes()))
    loaded = load_results(out / "studies")
    assert len(stored) > 0
    kept = loaded[loaded.key.isin(stored.key)].reset_index(drop=True)
    assert_frame_equal(kept[stored.columns], stored, check_dtype=False, check_exact=True)


def test_stored_fits_open_whole_before_and_after_another_run(out):
    assert_holds_the_stored_fits(out)
    (table := out / "figures/sparsevb/table_1.csv").unlink()
    options = ["--profile", "smoke", "--replicates", "1", "--out", str(out)]
    assert main(["reproduce", "sparsevb/update_order", *options]) == 0
    assert_holds_the_stored_fits(out)
    assert pd.read_csv(table).reproduced.notna().any()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("name", "result"),
    [
        ("analyse_your_data", "summary.csv"),
        ("sparsevb/slabs", "figures/scorecard.csv"),
        ("bslope/worked_example", "figures/scorecard.csv"),
    ],
)
def test_a_copied_notebook_runs(name, result, tmp_path):
    namespace = {"__name__": "__main__", "display": print}
    with plt.rc_context():
        for cell in record.code_cells(record.stored("notebooks.zip")[f"{name}.ipynb"]):
            exec(cell["source"], namespace)
            if "parameters" in cell["metadata"].get("tags", []):
                namespace |= {"profile": "smoke", "replicates": 1, "out": str(tmp_path)}
    plt.close("all")
    assert len(pd.read_csv(tmp_path / result)) > 0
