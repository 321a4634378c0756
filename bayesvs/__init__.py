"""Bayesian variable selection: numba estimators with the scikit-learn interface."""

from bayesvs._lazy import lazy_exports

__version__ = "0.1.0"
__all__, __getattr__, __dir__ = lazy_exports(
    f"{__name__}.models",
    {
        "bayesian_slope": ["ABSLOPE", "BGSLOPE", "BSGS"],
        "gaussian_process": ["GaussianProcessNuisance"],
        "gsvb": ["GSVB", "GSVBClassifier", "GSVBPoisson"],
        "irga": ["IRGA"],
        "nuisance": ["SparseNuisance"],
        "nuisance_regression": ["NuisanceRegression"],
        "rivals": ["CorrelatedColumnsWarning"],
        "slope": ["SLOPE", "GroupSLOPE", "SparseGroupSLOPE"],
        "sparsevb": ["SparseVB"],
        "spike_slab_mcmc": ["SpikeSlabMCMC"],
        "tso": ["TSO"],
        "vgpencr": ["VGPenCR"],
    },
)
