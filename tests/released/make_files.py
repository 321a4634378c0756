"""Make the files of this folder. They describe commit 049a4e1, so run it with that code:

git worktree add /tmp/release 049a4e1
PYTHONPATH=/tmp/release .venv/bin/python tests/released/make_files.py
"""

import json
import pickle
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import record
from sklearn.gaussian_process.kernels import RBF

import bayesvs
from bayesvs import baselines, datasets
from bayesvs.cli import main
from bayesvs.reproduce import catalogue, load_results

NOTEBOOKS = Path(bayesvs.__file__).parents[1] / "notebooks"
SHORT = {"n_sweeps": 200, "n_draws": 200, "n_steps": 200, "n_subsamples": 10, "n_splits": 5}


def write_archive(name, files):
    with zipfile.ZipFile(record.HERE / name, "w") as archive:
        for path, content in sorted(files.items()):
            archive.writestr(zipfile.ZipInfo(path), content, zipfile.ZIP_DEFLATED, 9)


def notebooks():
    """Return every notebook without its prose."""
    kept = {}
    for path in NOTEBOOKS.glob("**/[!.]*.ipynb"):
        text = path.read_bytes()
        cells = [cell | {"source": "".join(cell["source"])} for cell in record.code_cells(text)]
        kept[path.relative_to(NOTEBOOKS).as_posix()] = json.dumps(
            json.loads(text) | {"cells": cells}
        )
    return kept


def interface(notebooks):
    names = {f"{p}.{name}" for p in record.PACKAGES for name in record.resolve(p).__all__}
    names = names.union(*map(record.names_used, notebooks.values()))
    names = names.union(*map(record.members, names))
    return {
        "signatures": {name: record.signature(name) for name in sorted(names)},
        "commands": record.commands(),
        "notebooks": {n.name: [n.parameters, n.items] for n in catalogue.notebooks()},
    }


def fits():
    """Yield a name, an estimator and the arguments of its `fit`."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.standard_normal((40, 6)), columns=list("abcdef"))
    y = (2 * X.a - X.b + rng.standard_normal(40) / 2).to_numpy()
    responses = {"Classifier": np.where(y > 0, "yes", "no"), "Poisson": rng.poisson(np.exp(y / 3))}
    process = bayesvs.GaussianProcessNuisance(rng.random(40), RBF(1.0))
    third = {
        "NuisanceRegression": [bayesvs.SparseNuisance(rng.standard_normal((40, 5)))],
        "GaussianProcessMetropolis": [process],
        "RandomIntercept": [np.arange(40) % 5],
    }
    offered = {"random_state": 0, "groups": [0, 0, 1, 1, 2, 2], **SHORT}
    for package in (bayesvs, baselines, datasets):
        for name in package.__all__:
            if not hasattr(kind := getattr(package, name), "fit"):
                continue
            options = {k: v for k, v in offered.items() if k in kind().get_params()}
            response = next((v for k, v in responses.items() if name.endswith(k)), y)
            data = [(X > 0).astype(int) if name == "Factors" else X, response, *third.get(name, [])]
            yield name, kind(**options), data
            if package is bayesvs and getattr(kind, "_published", None):
                yield f"{name}.as_published", kind.as_published(**options), data
    yield "NuisanceRegression.process", bayesvs.NuisanceRegression(), [X, y, process]
    for kind in (bayesvs.SparseVB, bayesvs.SpikeSlabMCMC):
        yield f"{kind.__name__}.adjusted", kind(always_include=["f"], random_state=0), [X, y]


def pickles(folder):
    kept = {}
    for name, estimator, data in fits():
        estimator.fit(*data)
        said = record.answers(estimator, data[0])
        parameters = {key: repr(value) for key, value in estimator.get_params().items()}
        kept[f"fits/{name}"] = (estimator, data, said, parameters)
    rows = "".join(f"{k % 7 / 2},{k * k % 11},{'uvw'[k % 3]}\n" for k in range(12))
    (file := folder / "table.csv").write_text(f"y,dose,site\n{rows}")
    table = datasets.read_table(file, "y")
    kept["Table"] = (table, table.X.to_dict("list"), table.y.tolist())
    data = datasets.make_sparse_regression(12, 4, 2, random_state=0)
    kept["Dataset"] = (data, vars(data))
    return {name: pickle.dumps(value) for name, value in kept.items()}


def output_folder(out):
    """Return the files of a small run, less its pictures and notebooks, and the fits in it."""
    assert (
        main(["reproduce", "sparsevb/update_order", "--profile", "smoke", "--out", str(out)]) == 0
    )
    files = [path for path in out.rglob("*") if path.suffix in (".csv", ".json")]
    kept = {f"out/{path.relative_to(out).as_posix()}": path.read_bytes() for path in files}
    return kept | {"loaded.json": json.dumps(load_results(out / "studies").to_dict("list"))}


if __name__ == "__main__":
    write_archive("notebooks.zip", code := notebooks())
    write_archive("interface.zip", {k: json.dumps(v) for k, v in interface(code).items()})
    with tempfile.TemporaryDirectory() as scratch:
        write_archive("results.zip", output_folder(Path(scratch) / "out"))
        write_archive("pickles.zip", pickles(Path(scratch)))
