"""The lasso and the group lasso, from which the other methods start."""

from bayesvs._support.renamed import former_names

__getattr__ = former_names(__name__)
