"""The section of each plate: what every well is for, its map and its pools."""
