"""A table's columns, and the settings, to checked values in the planner's units."""
