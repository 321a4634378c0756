"""The methods that the papers compare with, as estimators."""

from bayesvs._lazy import lazy_exports

__all__, __getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "batch_vb": ["BatchVB"],
        "bglss": ["BGLSS"],
        "binary_vb": ["BinaryVB"],
        "ebreg": ["EBReg"],
        "emvs": ["EMVS"],
        "enumeration": ["Enumeration"],
        "expectation_propagation": ["ExpectationPropagation"],
        "gibbs": ["Gibbs"],
        "group_lasso": ["GroupLassoClassifier"],
        "group_mcmc": ["GroupMCMC", "GroupMCMCClassifier", "GroupMCMCPoisson"],
        "knockoffs": ["Knockoffs"],
        "lasso_noise": ["LassoNoise"],
        "lasso_rules": ["ETLasso", "KappaSelection", "TunedLasso"],
        "metropolis": ["GaussianProcessMetropolis"],
        "pencrdl": ["PenCRDL"],
        "random_intercept": ["RandomIntercept"],
        "scaled_slope": ["ScaledSLOPE"],
        "ssgl": ["SSGL", "SSGLClassifier", "SSGLPoisson"],
        "sslasso": ["SSLasso"],
        "stability": ["FDRStabilitySelection", "StabilitySelection"],
        "two_step_slope": ["TwoStepSLOPE"],
        "varbvs": ["VarBVS"],
        "vpencr": ["VPenCR"],
    },
)
