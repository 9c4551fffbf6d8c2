"""A run's moves one by one, with what became of each: read from its files, poured, and tried."""
