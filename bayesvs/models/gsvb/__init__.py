"""Komodromos, Ray, Evangelou and Filippi: group spike-and-slab variational Bayes."""

from bayesvs._support.renamed import former_names

__getattr__ = former_names(__name__)
