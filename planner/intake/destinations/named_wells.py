"""The wells that a row's Well cell stands for, checked against its plate."""

from collections.abc import Sequence

import numpy as np

from device_profiles.schema import Labware
from planner.arrays import Bools, Ints, where_true
from planner.intake.cells.text import quoted
from planner.intake.cells.well_ranges import WellRange
from planner.intake.cells.wells import BLANK, NUMBERED, Positions
from planner.intake.destinations.placements import Placements, Placing
from planner.intake.destinations.rows import DestinationRows, RequestRows
from planner.intake.row_problems import Findings, rows_where
from planner.intake.tables.table import distinct_texts
from planner.order import Rack
from planner.wells import well_name

_ROW_Q = 16
_SPELL_IT_OUT = 'Write "Quadrant 1" for a quadrant, or "Q01" for the well.'
_CORRECT_IT = "Correct the well or the labware."


def covered_wells(
    destination_rows: DestinationRows, wanted: Bools, findings: Findings
) -> dict[int, Bools]:
    """For each wanted row that has no fault, which of its plate's wells it covers."""
    rows, names_wells = destination_rows.rows, _names_wells(destination_rows.rows)
    known: dict[tuple[WellRange, str], Bools] = {}
    covered: dict[int, Bools] = {}
    outside: dict[int, str] = {}
    doubtful = []
    for index in where_true(wanted).tolist():
        labware = destination_rows.labware_of(index)
        size = labware.rows, labware.columns
        row, column, quadrant = (int(a[index]) for a in (rows.row, rows.column, rows.quadrant))
        if quadrant >= 0 and not row == _ROW_Q < labware.rows:
            grid = np.zeros(size[::-1], dtype=bool)
            grid[quadrant % 2 :: 2, quadrant // 2 :: 2] = True
            covered[index] = grid.ravel()
            continue
        if quadrant >= 0 and not names_wells:
            doubtful.append(index)
            continue
        well = divmod(column, labware.rows)[::-1] if row == NUMBERED else (row, column)
        own = rows.well_range[index] or WellRange("listed", ((well, well),))
        if corner := own.corner_outside(*size):
            outside[index] = f"Well {well_name(*corner)} {_is_not_on(labware)}"
            continue
        if (own, labware.name) not in known:
            known[own, labware.name] = own.on(*size)
        covered[index] = known[own, labware.name]

    def describe_doubt(index: int) -> str:
        return f"{quoted(destination_rows.text(index, 'Well'))} may be a quadrant, or a well."

    fault = destination_rows.fault
    findings.errors(
        fault("bad-well", rows_where(outside), "Well", outside.__getitem__, _CORRECT_IT),
        fault("bad-well", rows_where(doubtful), "Well", describe_doubt, _SPELL_IT_OUT),
    )
    return covered


def place_directly(placing: Placing, findings: Findings) -> Placements:
    """Puts each tube in its own position, in its quadrant, or in the one well that is named."""
    placed, destination_rows, sources = placing.placed, placing.destination_rows, placing.sources
    rows, request, rack = destination_rows.rows, placed.request, sources.rack[placed.source]
    names, kind = distinct_texts(rows.labware)
    kinds = [destination_rows.catalogue.get(name) for name in names]
    plate_rows, plate_columns = _sizes(kinds)[:, kind[request]]
    racks: Sequence[Rack] = placing.racks
    rack_rows, rack_columns = _sizes([each.labware for each in racks])[:, rack]
    has_quadrants = (plate_rows == 2 * rack_rows) & (plate_columns == 2 * rack_columns)

    # On a 1536-well plate, Q1 to Q4 are wells too. They are read as wells if one tube is picked
    # and either its rack is not a quarter of the plate or other rows name single wells.
    quadrant = rows.quadrant[request]
    may_be_well = (quadrant >= 0) & (plate_rows > _ROW_Q) & (rows.row[request] == _ROW_Q)
    may_be_well &= rows.names_one[request]
    is_doubtful = may_be_well & has_quadrants & (not _names_wells(rows))
    is_quadrant = (quadrant >= 0) & ~may_be_well

    named = Positions(rows.row[request], rows.column[request]).on_labware(plate_rows)
    own_row, own_column = sources.row[placed.source], sources.column[placed.source]
    cases = [is_quadrant, named.row == BLANK]
    wells = Positions(
        np.select(cases, [2 * own_row + quadrant // 2, own_row], named.row),
        np.select(cases, [2 * own_column + quadrant % 2, own_column], named.column),
    )

    def describe_outside(entry: int) -> str:
        well = well_name(int(wells.row[entry]), int(wells.column[entry]))
        labware = destination_rows.labware_of(request[entry])
        return f"Well {well}, for the tube in {placing.tube(entry)}, {_is_not_on(labware)}"

    is_misfit = is_quadrant & ~has_quadrants
    is_outside = wells.is_outside(plate_rows, plate_columns) & ~is_misfit
    findings.errors(
        placing.fault(
            "bad-well",
            is_misfit,
            "Well",
            lambda entry: (
                f"A quadrant needs a plate with twice the rows and columns of the rack, "
                f"which {rows.labware[request[entry]]} is not for "
                f"{racks[rack[entry]].labware.name}."
            ),
        ),
        placing.fault(
            "bad-well",
            is_doubtful,
            "Well",
            lambda entry: f"Q{quadrant[entry] + 1} may be a quadrant, or a well of this plate.",
            _SPELL_IT_OUT,
        ),
        placing.fault("bad-well", is_outside, "Well", describe_outside, _CORRECT_IT),
    )
    has_no_well = is_misfit | is_outside | is_doubtful
    return placed.at(np.where(has_no_well, -1, wells.column * plate_rows + wells.row))


def _names_wells(rows: RequestRows) -> bool:
    return bool(((rows.row >= 0) & (rows.quadrant < 0)).any())


def _is_not_on(labware: Labware) -> str:
    last = well_name(labware.rows - 1, labware.columns - 1)
    return f"is not on {labware.name}, which ends at {last}."


def _sizes(kinds: Sequence[Labware | None]) -> Ints:
    sizes = [(kind.rows, kind.columns) if kind else (1, 1) for kind in kinds]
    return np.array(sizes, dtype=np.int64).reshape(-1, 2).T
