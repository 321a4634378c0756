"""Real data (`load_*`) and the papers' simulations (`make_*`)."""

from bayesvs._lazy import lazy_exports

__all__, __getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "dataset": ["Dataset"],
        "diabetes": ["load_diabetes"],
        "folds": ["make_fold"],
        "ozone": ["load_ozone"],
        "sources": ["DataUnavailableError"],
        "sparse_regression": ["make_sparse_regression"],
        "table": ["Table", "read_table"],
    },
)
