"""The meaning of one cell: text, a well, a number with its unit."""
