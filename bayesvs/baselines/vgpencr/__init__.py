"""The methods that Yu and Dang compare with."""
