"""Instruments' result files, each read into one neutral record of what moved."""
