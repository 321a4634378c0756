"""The names of `bayesvs.studies` that `bayesvs.reproduce` offers too."""

from bayesvs.studies import load_results, recovery, run_study, summarise

__all__ = ["load_results", "recovery", "run_study", "summarise"]
