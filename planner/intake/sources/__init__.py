"""The rows of Sources to racks and tubes."""
