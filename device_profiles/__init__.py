"""Instrument and labware TOML files, their schema and loader."""
