"""The plates that the placements are on, each with its name and labware."""

import numpy as np

from planner.arrays import Ints, first_by, number_keys
from planner.intake.cells.text import quoted, words_of
from planner.intake.destinations.placements import Placing
from planner.intake.row_problems import Findings, rows_where
from planner.intake.tables.table import distinct_texts
from planner.order import Plate


def name_plates(placing: Placing, findings: Findings) -> tuple[tuple[Plate, ...], Ints]:
    placed, rows = placing.placed, placing.destination_rows.rows
    request, pattern = placed.request, distinct_texts(rows.plate)[1]
    copy = np.where(rows.copies[request] > 1, placed.copy + 1, 0)
    group, groups = number_keys(pattern[request], placed.rack, placed.number, copy)
    firsts = first_by(group, np.ones(len(group), dtype=bool), groups)

    first_delivery: dict[str, int] = {}
    first_of_group = np.zeros(len(firsts), dtype=np.int64)
    for index, entry in enumerate(firsts.tolist()):
        name = placing.plate_name(request[entry], placed.rack[entry], placed.number[entry])
        name += f"-{copy[entry]}" if copy[entry] else ""
        first_of_group[index] = first_delivery.setdefault(name, entry)
    index_of_draw = np.zeros(len(request), dtype=np.int64)
    index_of_draw[list(first_delivery.values())] = np.arange(len(first_delivery))
    first = first_of_group[group]
    plate, names = index_of_draw[first], list(first_delivery)

    labware = distinct_texts(rows.labware)[1][request]
    rack_names = {rack.name.casefold(): rack.name for rack in placing.racks}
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
    findings.warnings(placing.fault("assumed", rows_where(twins), "Plate", twins.__getitem__))

    def describe_labware(delivery: int) -> str:
        here, there = request[delivery], request[first[delivery]]
        return (
            f"Plate {names[plate[delivery]]} is {rows.labware[here]} here, but "
            f"{rows.labware[there]} in row {rows.sheet_row[there]}."
        )

    findings.errors(
        placing.fault(
            "conflicting-labware",
            labware != labware[first],
            "Labware",
            describe_labware,
            "Give the plate one labware, or give the two plates different names.",
        ),
        placing.fault(
            "duplicate-name",
            rows_where(clashes),
            "Plate",
            clashes.__getitem__,
            'Give each plate a name of its own, such as "{rack}-assay".',
        ),
    )
    catalogue = placing.destination_rows.catalogue
    plates = (
        Plate(name, catalogue[rows.labware[request[d]]]) for name, d in first_delivery.items()
    )
    return tuple(plates), plate
