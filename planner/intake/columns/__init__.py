"""A table's columns to checked values."""
