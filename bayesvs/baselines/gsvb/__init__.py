"""The methods that Komodromos, Ray, Evangelou and Filippi compare with."""
