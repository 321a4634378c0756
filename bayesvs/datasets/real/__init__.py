"""Real data, downloaded on first use and checked against their checksums."""
