"""Batches: which labware is on the deck together, and every pipetting trip in order."""
