"""Ray and Szabó."""
