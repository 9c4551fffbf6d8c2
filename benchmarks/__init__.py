"""Whole processes timed side by side. `python -m benchmarks --help` says how to run them."""
