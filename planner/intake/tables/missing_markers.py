"""Finds Settings and Destinations that lack their marker and could be read as notes or tubes."""

from collections.abc import Iterable

from planner.intake.cells.spellings import DESTINATION_COLUMNS, TableName
from planner.intake.cells.text import filled
from planner.intake.tables.header_names import meaning_of
from planner.intake.tables.sections import Section
from planner.intake.tables.settings_rows import identify
from planner.problems import Problem, error

# A vendor's title rows may have these too, so they are no sign of a forgotten marker.
_EVERYDAY_SETTINGS = (
    "Solvent",
    "Order ID",
    "Target",
    "Rack",
    "Compound",
    "Barcode",
    "Well",
    "Tips",
)
_OF_A_SERIES = {"Points", "Fold", "Max solvent", "Backfill"}
_IN_LISTS_OF_TUBES_TOO = {"Compound", "Pool", "Fill", "Assay volume", *_OF_A_SERIES}


def first_setting(section: Section, indices: Iterable[int]) -> int | None:
    for index in indices:
        cells = filled(section.rows[index])
        known = identify(cells[0][1]) if 2 <= len(cells) <= 3 else None
        if known and known[0] != "Destination" and known[1] not in _EVERYDAY_SETTINGS:
            return index
    return None


def heads_destinations(section: Section, index: int) -> bool:
    """Whether a row has Destinations' columns, and does not make better sense as Sources."""
    texts = [text for _, text in filled(section.rows[index])]
    if len(texts) > len(DESTINATION_COLUMNS) + 1:
        return False
    telling = [text for text in texts if not _names([text], "Sources") & {"Concentration"}]
    as_sources, as_destinations = _names(texts, "Sources"), _names(telling, "Destinations")
    if "Plate" in as_destinations and len(as_destinations & _OF_A_SERIES) > 1:
        return True
    as_destinations -= _IN_LISTS_OF_TUBES_TOO
    if "Plate" not in as_destinations or len(as_destinations) < max(3, len(texts) - 1):
        return False
    is_tie = len(as_destinations) == len(as_sources) == len(texts)
    return len(as_destinations) > len(as_sources) or (is_tie and "Well" not in as_sources)


def _names(headers: Iterable[str], table: TableName) -> set[str]:
    return {meaning.spec.name for text in headers if (meaning := meaning_of(text, table, {}))}


def no_marker(section: Section, index: int, name: str) -> Problem:
    return error(
        "unknown-table",
        section.place(index),
        f"This looks like {name}, but a table with no marker is Sources.",
        f"Put a row with [{name}] above it, or name its sheet {name}.",
    )
