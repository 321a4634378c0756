"""Replicated studies, and the reproduction of the papers' tables and figures."""

from bayesvs._lazy import lazy_exports

__all__, __getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "metrics": ["recovery"],
        "reproduction": ["Reproduction"],
        "store": ["load_results"],
        "study": ["run_study"],
        "summary": ["summarise"],
    },
)
