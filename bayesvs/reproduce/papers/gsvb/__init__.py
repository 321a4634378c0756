"""Komodromos, Ray, Evangelou and Filippi."""
