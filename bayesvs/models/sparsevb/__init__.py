"""Ray and Szabó: variational Bayes for linear regression with sparse priors."""

from bayesvs._support.renamed import former_names

__getattr__ = former_names(__name__)
