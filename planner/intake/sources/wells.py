"""Settles each tube's well on its labware: converts numbers, fills blanks, refuses bad wells."""

from collections.abc import Callable, Mapping

import numpy as np

from device_profiles.schema import Labware
from planner.arrays import Bools, Ints
from planner.intake.cells.text import quoted
from planner.intake.cells.wells import (
    BLANK,
    NUMBERED,
    UNREADABLE,
    Positions,
    position_keys,
    repeats,
)
from planner.intake.row_problems import Findings
from planner.intake.sources.labware import labware_remedies
from planner.intake.sources.rows import SourceRows
from planner.problems import warning
from planner.wells import well_name


def read_numbered_wells(source_rows: SourceRows, row_counts: Ints, findings: Findings) -> None:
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
    source_rows: SourceRows, rack: Ints, row_counts: Ints, has_scans: bool, findings: Findings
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
    source_rows: SourceRows,
    rack: Ints,
    is_outside: Bools,
    labware_of: Callable[[int], Labware | None],
    catalogue: Mapping[str, Labware],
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
        origin = (
            f"\nThat labware comes from: {source_rows.locate(index, 'Labware')}." if own else ""
        )
        if not text:
            return f"This tube would stand at {well(index)}, which is not on {extent}.{origin}"
        return f"Well {text} is not on {extent}.{origin}"

    outside = np.flatnonzero(is_outside)
    fitting = labware_remedies(source_rows, int(outside[0]), catalogue) if len(outside) else []

    listed = np.flatnonzero((tubes.row >= 0) & tubes.has_a_place)
    again, firsts = repeats(position_keys(rack[listed], tubes.row[listed], tubes.column[listed]))
    again = again[tubes.is_tube[listed[again]] | tubes.is_tube[listed[firsts[again]]]]

    def describe_repeat(index: int) -> str:
        first = source_rows.locate(int(listed[firsts[np.searchsorted(listed, index)]]))
        there = f"row {first.row}" if first.sheet == source_rows.locate(index).sheet else str(first)
        if tubes.rack_is_assumed[index]:
            headers = source_rows.readers[tubes.table[index]].table.headers[:30]
            return (
                f"Well {well(index)} is given twice, here and in {there}, and there is no Rack or "
                "Plate column to tell the two apart."
                f"\nThe headers are {', '.join(map(quoted, headers))}."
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
            *fitting,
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
