"""Which tubes each Destinations row draws from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planner.arrays import Ints
from planner.intake.cells.text import did_you_mean, quoted
from planner.intake.cells.wells import BLANK, NUMBERED, SPAN, Positions, position_keys
from planner.intake.destinations.rows import DestinationRows
from planner.intake.row_problems import Findings
from planner.intake.tables.table import distinct_texts
from planner.order import Rack, Sources

_EVERY_RACK, _NO_RACK = -1, -2


@dataclass(frozen=True)
class Picks:
    """Row i draws from the sources pool[start[i] : start[i] + count[i]]."""

    pool: Ints
    start: Ints
    count: Ints


def pick_sources(
    destination_rows: DestinationRows, racks: Sequence[Rack], sources: Sources, findings: Findings
) -> Picks:
    rows = destination_rows.rows
    rack = _source_racks(destination_rows, racks, findings)
    row_counts = np.array([each.labware.rows for each in racks], dtype=np.int64)
    is_vague = (rows.source_row == NUMBERED) & (rack == _EVERY_RACK) & (np.ptp(row_counts) > 0)
    well = Positions(rows.source_row, rows.source_column).on_labware(
        row_counts[np.maximum(rack, 0)]
    )
    is_usable = rows.is_sound & (rack != _NO_RACK) & ~is_vague

    # The sources are sorted three ways, so that any pick is one slice of the pool.
    names_rack, names_well = rack >= 0, rows.source_row != BLANK
    wanted = position_keys(np.maximum(rack, 0), well.row, well.column)
    in_rack = position_keys(sources.rack, sources.row, sources.column)
    start, count = np.zeros(len(rows), dtype=np.int64), np.full(len(rows), len(sources))
    pools: list[Ints] = []
    for applies, keys, sought in (
        (names_rack & ~names_well, sources.rack, rack),
        (names_rack & names_well, in_rack, wanted),
        (~names_rack & names_well, in_rack % SPAN**2, wanted),
    ):
        order = np.argsort(keys, kind="stable")
        first = np.searchsorted(keys[order], sought[applies])
        count[applies] = np.searchsorted(keys[order], sought[applies], side="right") - first
        start[applies] = first + len(sources) * len(pools)
        pools.append(order)

    def describe_no_tube(index: int) -> str:
        where = f"Rack {racks[rack[index]].name} has no" if rack[index] >= 0 else "No rack has a"
        return f"{where} source in well {destination_rows.text(index, 'Source well')}."

    findings.errors(
        destination_rows.fault(
            "unknown-source", is_usable & (count == 0), "Source well", describe_no_tube
        ),
        destination_rows.fault(
            "bad-well",
            is_vague,
            "Source well",
            "A numbered well is a different position in racks of different sizes.",
            "Write it as a name such as B1, or give the Source rack.",
        ),
    )
    return Picks(np.concatenate(pools), start, np.where(is_usable, count, 0))


def _source_racks(
    destination_rows: DestinationRows, racks: Sequence[Rack], findings: Findings
) -> Ints:
    exact = {rack.name: index for index, rack in enumerate(racks)} | {"": _EVERY_RACK}
    loose: dict[str, int] = {}
    for index, rack in enumerate(racks):
        loose[_loosely(rack.name)] = _NO_RACK if _loosely(rack.name) in loose else index
    names, of_row = distinct_texts(destination_rows.rows.source_rack)
    found = [
        exact[name] if name in exact else loose.get(_loosely(name), _NO_RACK) for name in names
    ]
    rack_of_row: Ints = np.array(found, dtype=np.int64)[of_row]

    def describe(index: int) -> str:
        name = destination_rows.rows.source_rack[index]
        return (
            f"No source is in a rack named {quoted(name)}.{did_you_mean(name, filter(None, exact))}"
        )

    findings.errors(
        destination_rows.fault("unknown-source", rack_of_row == _NO_RACK, "Source rack", describe)
    )
    return rack_of_row


def _loosely(name: str) -> str:
    """Without case, and without the leading zeros that Excel drops from a number."""
    return name.lstrip("0") if name.isdigit() else name.casefold()
