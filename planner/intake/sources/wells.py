"""Which rack and well each row of a Sources table names."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from device_profiles.schema import Labware
from planner.arrays import Bools, Ints, Texts
from planner.intake.cells.spellings import WORDS
from planner.intake.cells.text import key_of, quoted, text_of
from planner.intake.cells.wells import (
    BLANK,
    NUMBERED,
    UNREADABLE,
    Positions,
    position_keys,
    read_row_and_column,
    read_row_letters,
    read_well,
    repeats,
)
from planner.intake.columns.reader import TableReader
from planner.intake.row_problems import Fault, Findings, rows_where
from planner.intake.tables.table import Table, wells_in
from planner.problems import warning
from planner.wells import well_name

if TYPE_CHECKING:
    from planner.intake.sources.rows import SourceRows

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
        return Positions.of([known[both] for both in cells])
    if wells:
        column, positions = max(wells, key=lambda each: bool((each[1].row == NUMBERED).any()))
        reader.note_use(column)
        return positions
    default = read_well(reader.defaults["Well"].value) if "Well" in reader.defaults else (BLANK, 0)
    return Positions.of([default]).take(np.zeros(len(table), dtype=np.int64))


def name_racks(
    reader: TableReader, names: Texts, unnamed: str, is_tube: Bools, findings: Findings
) -> tuple[Texts, bool]:
    """Each row's rack, and whether the order leaves it to rackplan."""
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


def warn_of_finer_racks(reader: TableReader, racks: Texts) -> None:
    """With "Box" and "Plate" columns, the one that is read must be the one that holds wells."""
    best, *others = reader.table.columns["Rack"]
    for other in others:
        pairs = {pair for pair in zip(racks.tolist(), other.cells, strict=True) if text_of(pair[1])}
        if len(pairs) > len({rack for rack, _ in pairs}):
            message = (
                f"The racks are named by {quoted(best.header)}, though {quoted(other.header)} "
                "differs within one of them."
            )
            remedy = (
                f'If that names the racks, add the setting "Column Rack" = {quoted(other.header)}.'
            )
            reader.findings.add(warning("not-read", other.place, message, remedy))


def _has_row_letters(table: Table) -> bool:
    return read_row_letters(table.columns["Row"][0].text(0)) >= 0


def _without_dittos(names: Texts) -> Texts:
    dittos = {n for n in set(names.tolist()) if n in _DITTO_MARKS or key_of(n) in WORDS["ditto"]}
    if not dittos:
        return names
    own = [0 if name in dittos else row for row, name in enumerate(names.tolist())]
    filled: Texts = names[np.maximum.accumulate(own)]
    return filled


def read_numbered_wells(source_rows: "SourceRows", row_counts: Ints, findings: Findings) -> None:
    tubes = source_rows.tubes
    is_numbered = tubes.row == NUMBERED
    if is_numbered.any():
        findings.warnings(
            source_rows.fault(
                "assumed",
                np.flatnonzero(is_numbered)[:1],
                "Well",
                "Wells are given as numbers, and are counted down the columns: 1 is A1, 2 is B1.",
                "If they count along the rows, write them as names such as A2.",
            )
        )
        positions = Positions(tubes.row, tubes.column).on_labware(row_counts)
        source_rows.update(row=positions.row, column=positions.column)


def fill_wells(
    source_rows: "SourceRows", rack: Ints, row_counts: Ints, has_scans: bool, findings: Findings
) -> None:
    """Fills a rack that has no wells at all down its columns."""
    tubes = source_rows.tubes
    is_blank = tubes.row == BLANK
    if not is_blank.any() or has_scans:
        return
    table_has_wells = np.bincount(tubes.table, ~is_blank)[tubes.table] > 0
    has_wells = table_has_wells | (np.bincount(rack, ~is_blank)[rack] > 0)
    findings.errors(
        source_rows.fault(
            "missing-value",
            is_blank & has_wells & tubes.is_tube,
            "Well",
            "This tube has no Well, though others have one.",
            "Give its Well, or delete the row if it is not a tube.",
        )
    )
    filling = np.flatnonzero(~has_wells & tubes.has_a_place)
    if not len(filling):
        return
    filling = filling[np.argsort(rack[filling], kind="stable")]
    count = np.arange(len(filling)) - np.searchsorted(rack[filling], rack[filling])
    row, column = tubes.row.copy(), tubes.column.copy()
    row[filling], column[filling] = count % row_counts[filling], count // row_counts[filling]
    source_rows.update(row=row, column=column)
    findings.add(
        warning(
            "assumed",
            source_rows.readers[tubes.table[filling[0]]].table.place,
            "The sources have no wells, so the tubes are taken to stand down the columns in the "
            "order of the rows: A1, B1, C1 and so on.",
            "Stand the tubes that way, or add a Well column, or give a rack scan.",
        )
    )


def check_wells(
    source_rows: "SourceRows",
    rack: Ints,
    is_outside: Bools,
    labware_of: Callable[[int], Labware | None],
    findings: Findings,
) -> None:
    tubes = source_rows.tubes

    def well(index: int) -> str:
        return well_name(int(tubes.row[index]), int(tubes.column[index]))

    def describe_outside(index: int) -> str:
        own, text = labware_of(index), source_rows.well_text(index)
        extent = (
            f"{own.name}, which ends at {well_name(own.rows - 1, own.columns - 1)}"
            if own
            else "any rack"
        )
        if not text:
            return f"This tube would stand at {well(index)}, which is not on {extent}."
        return f"Well {text} is not on {extent}."

    listed = np.flatnonzero((tubes.row >= 0) & tubes.has_a_place)
    again, firsts = repeats(position_keys(rack[listed], tubes.row[listed], tubes.column[listed]))
    again = again[tubes.is_tube[listed[again]] | tubes.is_tube[listed[firsts[again]]]]

    def describe_repeat(index: int) -> str:
        first = source_rows.locate(int(listed[firsts[np.searchsorted(listed, index)]]))
        there = f"row {first.row}" if first.sheet == source_rows.locate(index).sheet else str(first)
        if tubes.rack_is_assumed[index]:
            return (
                f"Well {well(index)} is given twice, here and in {there}, and there is no Rack or "
                "Plate column to tell the two apart."
            )
        return f"Well {well(index)} of {tubes.rack[index]} is given twice, here and in {there}."

    findings.errors(
        source_rows.fault(
            "bad-well",
            (tubes.row == UNREADABLE) & tubes.has_a_place,
            "Well",
            lambda index: f"{quoted(source_rows.well_text(index))} is not a well.",
            "Write it as A1, A01, 01_A, or as a number counted down the columns.",
            'If the column is something else, name the right one in the setting "Column Well".',
        ),
        source_rows.fault(
            "bad-well",
            is_outside,
            "Well",
            describe_outside,
            "Correct the well, the rack or the labware.",
        ),
        source_rows.fault(
            "duplicate-well",
            listed[again],
            "Well",
            describe_repeat,
            "Correct the well, or delete one of the rows.",
            'For several racks, add a Rack column or name one in the setting "Column Rack".',
        ),
    )
