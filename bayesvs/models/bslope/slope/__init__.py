"""SLOPE, group SLOPE and sparse-group SLOPE: their sequences, norms and one solver."""
