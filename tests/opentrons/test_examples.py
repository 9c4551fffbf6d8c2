"""The vendor's own analysis, on every example that each profile can serve."""
