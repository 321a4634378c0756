"""What every estimator shares: the way in for data, posteriors, cross-validation, warnings."""
