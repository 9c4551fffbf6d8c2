"""A plan to bytes: one module per file format, and the report."""
