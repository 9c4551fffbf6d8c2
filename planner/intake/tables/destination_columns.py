"""Destinations columns under no known header: errors, but for notes and another tool's columns."""

from planner.intake.cells.spellings import DESTINATION_COLUMNS, NOTE_HEADERS
from planner.intake.cells.text import did_you_mean, key_of, quoted
from planner.intake.row_problems import Findings
from planner.intake.tables.header_names import name_in
from planner.intake.tables.header_row import Header
from planner.intake.tables.sections import Section
from planner.problems import error, warning

_VOLUMES_TO_MOVE = ("volume", "vol", "transfervol")


def check_destination_columns(
    section: Section, header: Header, unread: dict[int, str], findings: Findings
) -> None:
    for column, text in unread.items():
        if key_of(text) not in NOTE_HEADERS:
            hint = _destination_hint(name_in(text))
            place = section.place(header.index, column)
            message = f"{quoted(text)} is not a column of Destinations"
            remedy = f"Use these, or Notes for remarks: {', '.join(DESTINATION_COLUMNS)}."
            if section.is_foreign:
                findings.add(warning("not-read", place, f"{message}, and is not read.{hint}"))
            else:
                findings.add(error("unknown-column", place, f"{message}.{hint}", remedy))


def _destination_hint(name: str) -> str:
    """A hint for the message. "Volume" has its own: the nearest name, "Min volume", misleads."""
    if name in _VOLUMES_TO_MOVE:
        return (
            ' For what the well is to hold in the end, write "Final volume". For the volume '
            'to transfer, write "Amount".'
        )
    return did_you_mean(name, DESTINATION_COLUMNS)
