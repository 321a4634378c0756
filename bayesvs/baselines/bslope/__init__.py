"""The methods that Feser and Evangelou compare with."""
