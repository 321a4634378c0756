"""Feser and Evangelou: Bayesian SLOPE. The penalised fits beneath it are in `slope`."""
