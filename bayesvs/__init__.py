"""Bayesian variable selection: numba estimators with the scikit-learn interface."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Estimators load on first use, so that a command or a fit pays only for what it needs.
_MODULES = {
    "SparseVB": "sparsevb",
    "GSVB": "gsvb",
    "GSVBClassifier": "gsvb",
    "GSVBPoisson": "gsvb",
    "IRGA": "irga",
    "ABSLOPE": "bayesian_slope",
    "BGSLOPE": "bayesian_slope",
    "BSGS": "bayesian_slope",
    "TSO": "tso",
    "SLOPE": "slope",
    "GroupSLOPE": "slope",
    "SparseGroupSLOPE": "slope",
    "VGPenCR": "vgpencr",
    "SpikeSlabMCMC": "spike_slab_mcmc",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'bayesvs' has no attribute {name!r}")
    return getattr(import_module(f"bayesvs.models.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
