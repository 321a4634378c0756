"""What a study measures on a fit, in a module for each paper."""
