"""Tells a log, a survey or a note from an order, by the start of its text."""

from contextlib import suppress
from pathlib import Path

from device_profiles import ProfileError, load_profile
from device_profiles.schema import LogColumns
from planner.intake.files.encoding import wide_encoding
from rackplan.hotfolder.results.notes import is_note
from rackplan.logs.read import is_log

_START_BYTES = 40_000


def is_result(path: Path, profile: str | None, beside: Path) -> bool:
    """`profile` is that of the inbox folder `beside`, and may name a table's columns."""
    with path.open("rb") as file:
        start = file.read(_START_BYTES)
    text = start.decode(wide_encoding(start) or "utf-8", "replace").lstrip("\ufeff")
    return is_note(text) or is_log(text, tables_of(profile, beside))


def tables_of(profile: str | None, beside: Path) -> tuple[LogColumns, ...]:
    with suppress(ProfileError):  # an order in that folder is told what is wrong with it
        if profile:
            return load_profile(profile, beside=beside).log_tables
    return ()
