"""Bayesian variable selection: numba estimators with the scikit-learn interface."""

import sys

import lazy_loader

__version__ = "0.1.0"
# The public names are listed in __init__.pyi, which editors read too. Each loads on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


class _OldModuleFinder:
    """An import hook, asked only for modules that do not exist. It too loads on first use."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> object:
        if not name.startswith("bayesvs."):
            return None
        from bayesvs._support.renamed import old_module

        return old_module(name)


sys.meta_path.append(_OldModuleFinder())
