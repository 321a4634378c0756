"""Van den Boom, Reeves and Dunson: integrated rotated Gaussian approximation."""

from bayesvs._support.renamed import former_names

__getattr__ = former_names(__name__)
