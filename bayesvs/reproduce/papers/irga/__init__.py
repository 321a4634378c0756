"""van den Boom, Reeves and Dunson."""
