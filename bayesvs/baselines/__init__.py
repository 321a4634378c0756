"""The methods that the papers compare with, as estimators."""

from bayesvs._lazy import lazy_exports

__all__, __getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "batch_vb": ["BatchVB"],
        "binary_vb": ["BinaryVB"],
        "ebreg": ["EBReg"],
        "emvs": ["EMVS"],
        "enumeration": ["Enumeration"],
        "lasso_noise": ["LassoNoise"],
        "sslasso": ["SSLasso"],
        "varbvs": ["VarBVS"],
    },
)
