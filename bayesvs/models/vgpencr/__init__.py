"""Yu and Dang: variational penalized credible regions for grouped regression."""

from bayesvs._support.renamed import former_names

__getattr__ = former_names(__name__)
