"""Bayesian variable selection: numba estimators with the scikit-learn interface."""

import sys

import lazy_loader

from bayesvs._support.renamed import RenamedModules

__version__ = "0.1.0"
# The public names are listed in __init__.pyi, which editors read too. Each loads on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
sys.meta_path.append(RenamedModules())
