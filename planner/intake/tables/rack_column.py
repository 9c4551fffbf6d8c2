"""Looks for a column that names the racks, in a Sources table with no Rack header."""

from collections.abc import Callable
from itertools import groupby

from planner.intake.cells.spellings import (
    LIKELY_RACKS,
    SOURCE_COLUMNS,
    WORDS,
)
from planner.intake.cells.text import key_of, mentions, quoted, text_of
from planner.intake.cells.wells import NUMBERED, read_well
from planner.intake.inputs import Cell
from planner.intake.row_problems import Findings
from planner.intake.tables.header_names import (
    CHOSEN,
    Meaning,
)
from planner.intake.tables.header_row import Header
from planner.intake.tables.sections import Section
from planner.problems import warning

_CELLS_TO_SAMPLE = 2000
_TUBES_A_RACK = 1.5  # least average; names that repeat less often belong to tubes, not racks


def find_rack_column(
    section: Section, header: Header, cells: Callable[[int], list[Cell]], findings: Findings
) -> dict[int, Meaning]:
    """The column that is to be read as Rack, if there is one."""
    wells = [c for c in header.columns_of("Well", "Column") if _has_wells(cells(c))]
    if not wells:
        return {}
    others = header.texts.keys() - header.meanings.keys()
    others |= {*header.columns_of("Barcode", "Well")} - {*wells}
    chosen = {column for column, meaning in header.meanings.items() if meaning.rank == CHOSEN}
    likely: dict[int, int] = {}  # how many racks each such column would make
    doubtful = []
    for column in sorted(others - chosen):
        title = header.texts[column]
        names_a_holder = mentions(title, WORDS["holder"])
        if mentions(title, WORDS["not_a_holder"]) or not (names_a_holder or column < wells[0]):
            continue
        names = [text for text in map(text_of, cells(column)) if text]
        different = set(names)
        if len(different) < 2 or not all(map(_is_a_code, different)):
            continue
        if len(names) < _TUBES_A_RACK * len(different):
            is_tubes_own = column in header.meanings or mentions(title, WORDS["tubes_own"])
            if names_a_holder and not is_tubes_own:
                doubtful.append(column)
        elif key_of(title) in LIKELY_RACKS:
            likely[column] = len(different)
        elif names_a_holder or len(list(groupby(names))) == len(different):
            doubtful.append(column)

    if likely:
        column = max(likely, key=likely.__getitem__)  # the box, and not the freezer
        message = f"{quoted(header.texts[column])} is read as the name of each tube's rack."
        remedy = 'If all tubes stand in one rack, add the setting "Column Rack" = none.'
        findings.add(warning("assumed", section.place(header.index, column), message, remedy))
        return {column: Meaning(SOURCE_COLUMNS["Rack"])}
    for column in doubtful:
        title = quoted(header.texts[column])
        message = f"All tubes are taken to stand in one rack, though {title} differs among them."
        remedy = f'If it names their racks, add the setting "Column Rack" = {title}.'
        findings.add(warning("not-read", section.place(header.index, column), message, remedy))
    return {}


def _has_wells(cells: list[Cell]) -> bool:
    """Whether any cell is a well. Rows past P do not count: R1 is more likely a rack's name."""
    sample = [cell for cell in cells[:_CELLS_TO_SAMPLE] if text_of(cell)]
    rows = [read_well(cell)[0] for cell in set(sample)]
    return any(0 <= row < 16 or row == NUMBERED for row in rows)


def _is_a_code(name: str) -> bool:
    """Whether a name could be a rack's code, unlike "glass vial" or a measurement."""
    is_fraction = not name.isdigit() and name.replace(".", "", 1).replace(",", "", 1).isdigit()
    return not is_fraction and (any(map(str.isdigit, name)) or len(key_of(name)) == 1)
