"""The section of each rack: its windows, its strays and its map."""
