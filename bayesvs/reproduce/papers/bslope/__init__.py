"""Feser and Evangelou."""
