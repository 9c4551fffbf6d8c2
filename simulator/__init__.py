"""Worklist bytes poured on a virtual deck, with parsers and arithmetic of its own."""
