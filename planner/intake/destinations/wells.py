"""Where each delivery goes: its plate and its well."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planner.arrays import Bools, Ints
from planner.intake.cells.text import quoted, words_of
from planner.intake.cells.wells import BLANK, Positions, position_keys, repeats
from planner.intake.destinations.rows import RACK_FIELD, DestinationRows
from planner.intake.row_problems import Fault, Findings, Message, rows_where
from planner.intake.tables.table import distinct_texts
from planner.order import Plate, Rack, Sources
from planner.wells import well_name

_ROW_Q = 16


@dataclass(frozen=True)
class ExpandedRows:
    """One entry per delivery, before it has a place or an amount."""

    destination_rows: DestinationRows
    racks: Sequence[Rack]
    sources: Sources
    request: Ints  # ascending
    source: Ints
    copy: Ints

    def tube(self, delivery: int) -> str:
        source, sources = self.source[delivery], self.sources
        well = well_name(int(sources.row[source]), int(sources.column[source]))
        return f"{self.racks[sources.rack[source]].name} {well}"

    def fault(
        self, code: str, deliveries: Bools | Ints, meaning: str, message: Message, *remedies: str
    ) -> Fault:
        """Reported once for each Destinations row. `message` gets its first faulty delivery."""
        indices = np.sort(rows_where(deliveries))
        _, first = np.unique(self.request[indices], return_index=True)
        return Fault(
            code,
            indices[first],
            lambda delivery: self.destination_rows.locate(int(self.request[delivery]), meaning),
            message,
            remedies,
        )


def name_plates(expanded: ExpandedRows, findings: Findings) -> tuple[tuple[Plate, ...], Ints]:
    rows, request = expanded.destination_rows.rows, expanded.request
    patterns, pattern = distinct_texts(rows.plate)
    per_rack = np.array([bool(RACK_FIELD.search(text)) for text in patterns], dtype=bool)[pattern]
    rack = np.where(per_rack[request], expanded.sources.rack[expanded.source], 0)
    number = np.where(rows.copies[request] > 1, expanded.copy + 1, 0)
    keys = (pattern[request] * len(expanded.racks) + rack) * (number.max(initial=0) + 1) + number
    _, firsts, group = np.unique(keys, return_index=True, return_inverse=True)

    first_delivery: dict[str, int] = {}
    first_of_group = np.zeros(len(firsts), dtype=np.int64)
    for index, delivery in enumerate(firsts.tolist()):
        name = expanded.racks[rack[delivery]].name.join(
            RACK_FIELD.split(rows.plate[request[delivery]])
        )
        name += f"-{number[delivery]}" if number[delivery] else ""
        first_of_group[index] = first_delivery.setdefault(name, delivery)
    index_of_draw = np.zeros(len(request), dtype=np.int64)
    index_of_draw[list(first_delivery.values())] = np.arange(len(first_delivery))
    first = first_of_group[group]
    plate, names = index_of_draw[first], list(first_delivery)

    labware = distinct_texts(rows.labware)[1][request]
    rack_names = {rack.name.casefold(): rack.name for rack in expanded.racks}
    clashes = {
        delivery: f"The plate {quoted(name)} is named like the source rack {quoted(like)}."
        for name, delivery in first_delivery.items()
        if (like := rack_names.get(name.casefold()))
    }
    spelt: dict[tuple[str, ...], str] = {}
    twins = {
        delivery: f"{quoted(name)} and {quoted(like)} are taken to be two plates."
        for name, delivery in first_delivery.items()
        if (like := spelt.setdefault(words_of(name), name)) != name
    }
    findings.warnings(expanded.fault("assumed", rows_where(twins), "Plate", twins.__getitem__))

    def describe_labware(delivery: int) -> str:
        here, there = request[delivery], request[first[delivery]]
        return (
            f"Plate {names[plate[delivery]]} is {rows.labware[here]} here, but "
            f"{rows.labware[there]} in row {rows.sheet_row[there]}."
        )

    findings.errors(
        expanded.fault(
            "conflicting-labware",
            labware != labware[first],
            "Labware",
            describe_labware,
            "Give the plate one labware, or give the two plates different names.",
        ),
        expanded.fault(
            "duplicate-name",
            rows_where(clashes),
            "Plate",
            clashes.__getitem__,
            'Give each plate a name of its own, such as "{rack}-assay".',
        ),
    )
    catalogue = expanded.destination_rows.catalogue
    plates = (
        Plate(name, catalogue[rows.labware[request[d]]]) for name, d in first_delivery.items()
    )
    return tuple(plates), plate


def find_wells(
    expanded: ExpandedRows, plates: Sequence[Plate], plate: Ints, findings: Findings
) -> Positions:
    rows, request, sources = expanded.destination_rows.rows, expanded.request, expanded.sources
    rack = sources.rack[expanded.source]
    plate_rows, plate_columns = _sizes(plates)[:, plate]
    rack_rows, rack_columns = _sizes(expanded.racks)[:, rack]
    has_quadrants = (plate_rows == 2 * rack_rows) & (plate_columns == 2 * rack_columns)

    # On a 1536-well plate, Q1 to Q4 are wells too. They are read as wells if one tube is picked
    # and either its rack is not a quarter of the plate or other rows name single wells.
    quadrant = rows.quadrant[request]
    may_be_well = (quadrant >= 0) & (plate_rows > _ROW_Q) & (rows.row[request] == _ROW_Q)
    may_be_well &= rows.source_row[request] != BLANK
    names_wells = bool(((rows.row >= 0) & (rows.quadrant < 0)).any())
    is_doubtful = may_be_well & has_quadrants & (not names_wells)
    is_quadrant = (quadrant >= 0) & ~may_be_well

    named = Positions(rows.row[request], rows.column[request]).on_labware(plate_rows)
    own_row, own_column = sources.row[expanded.source], sources.column[expanded.source]
    cases = [is_quadrant, named.row == BLANK]
    wells = Positions(
        np.select(cases, [2 * own_row + quadrant // 2, own_row], named.row),
        np.select(cases, [2 * own_column + quadrant % 2, own_column], named.column),
    )

    def describe_outside(delivery: int) -> str:
        labware = plates[plate[delivery]].labware
        well = well_name(int(wells.row[delivery]), int(wells.column[delivery]))
        return (
            f"Well {well}, for the tube in {expanded.tube(delivery)}, is not on {labware.name}, "
            f"which ends at {well_name(labware.rows - 1, labware.columns - 1)}."
        )

    is_misfit = is_quadrant & ~has_quadrants
    is_outside = wells.is_outside(plate_rows, plate_columns) & ~is_misfit
    findings.errors(
        expanded.fault(
            "bad-well",
            is_misfit,
            "Well",
            lambda delivery: (
                f"A quadrant needs a plate with twice the rows and columns of the rack, "
                f"which {plates[plate[delivery]].labware.name} is not for "
                f"{expanded.racks[rack[delivery]].labware.name}."
            ),
        ),
        expanded.fault(
            "bad-well",
            is_doubtful,
            "Well",
            lambda delivery: (
                f"Q{quadrant[delivery] + 1} may be a quadrant, or a well of this plate."
            ),
            'Write "Quadrant 1" for a quadrant, or "Q01" for the well.',
        ),
        expanded.fault(
            "bad-well", is_outside, "Well", describe_outside, "Correct the well or the labware."
        ),
    )
    _refuse_pooling(
        expanded, plates, plate, wells, ~(is_misfit | is_outside | is_doubtful), findings
    )
    return wells


def _sizes(holders: Sequence[Rack] | Sequence[Plate]) -> Ints:
    sizes = [(holder.labware.rows, holder.labware.columns) for holder in holders]
    return np.array(sizes, dtype=np.int64).reshape(-1, 2).T


def _refuse_pooling(
    expanded: ExpandedRows,
    plates: Sequence[Plate],
    plate: Ints,
    wells: Positions,
    has_well: Bools,
    findings: Findings,
) -> None:
    keys = position_keys(plate, wells.row, wells.column)
    again, firsts = repeats(np.where(has_well, keys, -1 - np.arange(len(keys))))

    def describe(delivery: int) -> str:
        well = well_name(int(wells.row[delivery]), int(wells.column[delivery]))
        sheet_row = expanded.destination_rows.rows.sheet_row
        first, second = (
            f"from {expanded.tube(each)} (row {sheet_row[expanded.request[each]]})"
            for each in (int(firsts[delivery]), delivery)
        )
        return (
            f"Well {well} of plate {plates[plate[delivery]].name} would get two deliveries, "
            f"{first} and {second}. Pooling is not supported."
        )

    findings.errors(
        expanded.fault(
            "pooling",
            again,
            "Plate",
            describe,
            "Put {rack} in the plate's name, to make one plate for each rack.",
            "Or give each row its own Source rack and quadrant, or its own Source well and Well.",
        )
    )
