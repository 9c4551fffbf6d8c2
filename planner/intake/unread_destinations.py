"""Columns of Destinations under no known header. Each is an error, unless it holds notes."""

from planner.intake.faults import Findings
from planner.intake.header_row import Header
from planner.intake.headers import name_in
from planner.intake.sections import Section
from planner.intake.text import did_you_mean, key_of, quoted
from planner.intake.vocabulary import DESTINATION_COLUMNS, NOTE_HEADERS
from planner.problems import error

_VOLUMES_TO_MOVE = ("volume", "vol", "transfervolume", "transfervol")


def check_destination_columns(
    section: Section, header: Header, unread: dict[int, str], findings: Findings
) -> None:
    for column, text in unread.items():
        if key_of(text) not in NOTE_HEADERS:
            hint = _destination_hint(name_in(text))
            findings.add(
                error(
                    "unknown-column",
                    section.place(header.index, column),
                    f"{quoted(text)} is not a column of Destinations.{hint}",
                    f"Use these, or Notes for remarks: {', '.join(DESTINATION_COLUMNS)}.",
                )
            )


def _destination_hint(name: str) -> str:
    """The nearest name to "Volume" is "Min volume", which nobody means by it."""
    if name in _VOLUMES_TO_MOVE:
        return (
            ' For what the well is to hold in the end, write "Final volume". The volume of a '
            'transfer cannot be ordered: it follows from its "Amount".'
        )
    return did_you_mean(name, DESTINATION_COLUMNS)
