"""Yu and Dang."""
