"""The analysis of a user's table, behind `bayesvs fit` and `analyse_your_data.ipynb`."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
