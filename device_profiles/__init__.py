"""Instrument and labware TOML files, their schema and loader."""

from device_profiles.faults import ProfileError
from device_profiles.finding import FOLDER_VARIABLE, profile_names, profile_text
from device_profiles.loader import catalogue, load_profile, profile_files

__all__ = [
    "FOLDER_VARIABLE",
    "ProfileError",
    "catalogue",
    "load_profile",
    "profile_files",
    "profile_names",
    "profile_text",
]
