"""The papers' simulations."""
