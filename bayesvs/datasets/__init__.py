"""Real data (`load_*`) and the papers' simulations (`make_*`)."""

from bayesvs._lazy import lazy_exports

__all__, __getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "bases": ["Factors", "NaturalSplines", "VaryingCoefficients"],
        "basis_regression": ["make_additive", "make_categorical", "make_varying_coefficients"],
        "dataset": ["Dataset"],
        "diabetes": ["load_diabetes"],
        "expression": ["load_brca1", "load_cancer", "load_carbotax", "load_colitis"],
        "folds": ["make_fold"],
        "genotypes": ["make_fine_mapping"],
        "geuvadis": ["load_geuvadis_standin"],
        "group_regression": ["make_group_regression"],
        "leukemia": ["load_leukemia"],
        "memset": ["load_memset"],
        "mouse_ldl": ["load_mouse_ldl"],
        "nuisance": ["make_collinear_pair", "make_gaussian_effects", "make_squared_process"],
        "ozone": ["load_ozone"],
        "rhee": ["load_rhee"],
        "scheetz": ["load_scheetz"],
        "sources": ["DataUnavailableError"],
        "sparse_groups": ["make_sparse_groups"],
        "sparse_regression": ["make_sparse_regression"],
        "table": ["Table", "read_table"],
        "trust_experts": ["load_trust_experts"],
    },
)
