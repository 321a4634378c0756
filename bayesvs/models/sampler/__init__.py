"""The exact spike-and-slab posterior, by Markov chain Monte Carlo."""
