"""The methods that van den Boom, Reeves and Dunson compare with."""
