"""The methods that the papers compare with, as estimators."""
