"""Reads the rack and the well that each row of a Sources table names."""

import numpy as np

from planner.arrays import Bools, Texts
from planner.intake.cells.spellings import WORDS
from planner.intake.cells.text import key_of, text_of
from planner.intake.cells.wells import (
    BLANK,
    NUMBERED,
    Positions,
    read_row_and_column,
    read_row_letters,
    read_well,
)
from planner.intake.columns.reader import TableReader
from planner.intake.row_problems import Fault, Findings, rows_where
from planner.intake.tables.table import Table, wells_in

_DITTO_MARKS = ('"', "''", '-"-', "”", "„")


def read_positions(reader: TableReader) -> Positions:
    table = reader.table
    reader.refuse_rivals("Well")
    wells = [(column, wells_in(column)) for column in table.columns.get("Well", [])]
    # "Location" may be a freezer, and "Position" a running number.
    for column, positions in wells:
        if (positions.row >= 0).any():
            reader.note_use(column)
            return positions
    if table.has("Row") and (table.has("Column") or (wells and _has_row_letters(table))):
        pair = table.columns["Row"][0], (table.columns.get("Column") or table.columns["Well"])[0]
        for column in pair:
            reader.note_use(column)
        cells = list(zip(*(map(text_of, column.cells) for column in pair), strict=True))
        known = {both: read_row_and_column(*both) for both in set(cells)}
        return Positions.from_pairs([known[both] for both in cells])
    if wells:
        column, positions = max(wells, key=lambda each: bool((each[1].row == NUMBERED).any()))
        reader.note_use(column)
        return positions
    default = read_well(reader.defaults["Well"].value) if "Well" in reader.defaults else (BLANK, 0)
    return Positions.from_pairs([default]).take(np.zeros(len(table), dtype=np.int64))


def name_racks(
    reader: TableReader, names: Texts, unnamed: str, is_tube: Bools, findings: Findings
) -> tuple[Texts, bool]:
    """Each row's rack, and whether that is a default name because the order gives none."""
    names = _without_dittos(names)
    is_blank = names == ""
    if not is_blank.any():
        return names, False
    labels, default = reader.table.rack_labels, reader.defaults.get("Rack")
    if any(labels) and (not default or len(set(labels)) > 1):
        names = np.where(is_blank, np.array(labels, dtype=object), names)
    elif default:
        names[is_blank] = default.text
    elif is_blank.all():
        return np.full(len(names), unnamed, dtype=object), True
    is_blank = names == ""
    named = names[~is_blank].tolist()
    locate = reader.locator("Rack")
    # A merged cell, saved as text, names its rack once and leaves the rows under it blank.
    if is_blank.any() and not is_blank[0] and len(set(named)) == len(named):
        names = np.array(named, dtype=object)[np.cumsum(~is_blank) - 1]
        message = "Rack is blank, and is taken to be the rack named above it."
        findings.warnings(Fault("assumed", rows_where(is_blank & is_tube), locate, message))
    else:
        message, remedy = (
            "Rack is blank, though other rows have one.",
            "Name the rack in every row.",
        )
        rows = rows_where(is_blank & is_tube)
        findings.errors(Fault("missing-value", rows, locate, message, (remedy,)))
    return names, False


def _has_row_letters(table: Table) -> bool:
    return read_row_letters(table.columns["Row"][0].text(0)) >= 0


def _without_dittos(names: Texts) -> Texts:
    dittos = {n for n in set(names.tolist()) if n in _DITTO_MARKS or key_of(n) in WORDS["ditto"]}
    if not dittos:
        return names
    own = [0 if name in dittos else row for row, name in enumerate(names.tolist())]
    filled: Texts = names[np.maximum.accumulate(own)]
    return filled
