"""Handing a run's worklists to an instrument."""
