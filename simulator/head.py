"""Which wells are under the head's tips."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from device_profiles.schema import Head
from simulator.addresses import Addresses
from simulator.arrays import Ints
from simulator.cycles import Context, Cycles, Records
from simulator.deck import Placed
from simulator.faults import quoted
from simulator.positions import read_selection


class Footprint(NamedTuple):
    loaded: str  # a 1 or a 0 for each tip, down the head's columns
    cells: Ints  # under the loaded ones


class _MisfitError(Exception):
    """Why the head cannot go there, as a sentence."""


def stamped_cells(
    cycles: Cycles, from_slots: Ints, to_slots: Ints, addresses: Addresses, context: Context
) -> tuple[Ints, Ints, Ints]:
    """For each loaded tip of each stamp: the dispense, the cell drawn from, and the cell filled."""
    drawn = _footprints(cycles, cycles.aspirates, from_slots, addresses, context)
    filled = _footprints(cycles, cycles.dispenses, to_slots, addresses, context)
    for index in np.flatnonzero(cycles.tip[1:] == cycles.tip[:-1]).tolist():
        before, after = drawn[index], drawn[index + 1]
        if before and after and before.loaded != after.loaded:
            line = int(cycles.aspirates.line[index + 1])
            context.fault("head-misfit", line, "It keeps its tips, but in another pattern.")
    nothing = np.empty(0, dtype=np.int64)
    dispenses, from_cells, to_cells = [nothing], [nothing], [nothing]
    for index, (cycle, target) in enumerate(zip(cycles.cycle.tolist(), filled, strict=True)):
        source = drawn[cycle]
        if source and target and source.loaded != target.loaded:
            line = int(cycles.dispenses.line[index])
            context.fault("head-misfit", line, "It selects other tips than its aspiration did.")
        elif source and target:
            dispenses.append(np.full(len(source.cells), index))
            from_cells.append(source.cells)
            to_cells.append(target.cells)
    return np.concatenate(dispenses), np.concatenate(from_cells), np.concatenate(to_cells)


def is_tip_pattern(text: str, head: Head) -> bool:
    return len(text) == head.rows * head.columns and "1" in text and not text.strip("01")


def _footprints(
    cycles: Cycles, records: Records, slots: Ints, addresses: Addresses, context: Context
) -> list[Footprint | None]:
    head = context.instrument.head
    assert head is not None and records.position is not None
    selects = cycles.position_style == "selection"
    corners = slots if selects else addresses.cells(cycles, records, slots)
    every_tip = "1" * (head.rows * head.columns)
    footprints: list[Footprint | None] = [None] * len(records)
    for index in np.flatnonzero(corners >= 0).tolist():
        placed = addresses.deck.placed[slots[index]]
        try:
            rows, columns = _grid(placed, head)
            if selects:
                loaded, cells = _selected(
                    records.position[index], rows, columns, head.rows, head.columns
                )
            else:
                loaded = cycles.loaded_tips[index] if cycles.loaded_tips else every_tip
                if not is_tip_pattern(loaded, head):
                    raise _MisfitError(f"{quoted(loaded)} is not a pattern of this head's tips.")
                corner = int(corners[index]) - placed.first_cell
                cells = _from_corner(corner, loaded, rows, columns, head.rows)
            if loaded != every_tip and not head.partial_tips:
                raise _MisfitError("It leaves tips off, which this head cannot do.")
        except _MisfitError as misfit:
            context.fault("head-misfit", int(records.line[index]), f"At {placed.name}: {misfit}")
            continue
        within = np.zeros_like(cells) if placed.holds_solvent else cells
        footprints[index] = Footprint(loaded, within + placed.first_cell)
    return footprints


def _grid(placed: Placed, head: Head) -> tuple[int, int]:
    if placed.slot.role == "reservoir":
        return head.rows, head.columns
    if placed.holds_solvent or not placed.labware.fits_head or placed.rows % head.rows:
        raise _MisfitError(f"The head does not fit {placed.labware.name}.")
    return placed.rows, placed.columns


@lru_cache(maxsize=256)
def _from_corner(corner: int, loaded: str, rows: int, columns: int, head_rows: int) -> Ints:
    pitch = rows // head_rows
    tips = np.array([tip for tip, flag in enumerate(loaded) if flag == "1"])
    row = corner % rows + tips % head_rows * pitch
    column = corner // rows + tips // head_rows * pitch
    if row.max() >= rows or column.max() >= columns:
        raise _MisfitError("Some of its tips are beyond the edge of the labware.")
    cells: Ints = column * rows + row
    return cells


@lru_cache(maxsize=256)
def _selected(text: str, rows: int, columns: int, head_rows: int, head_columns: int) -> Footprint:
    selection = read_selection(text)
    if selection is None or selection[:2] != (rows, columns):
        raise _MisfitError(f"Its selection is not one of {rows} rows and {columns} columns.")
    cells = np.array(selection[2])
    pitch = rows // head_rows
    tip_row, row_offset = np.divmod(cells % rows, pitch)
    tip_column, column_offset = np.divmod(cells // rows, pitch)
    if np.ptp(row_offset) or np.ptp(column_offset) or tip_column.max() >= head_columns:
        raise _MisfitError("The wells that it selects are not spaced as the head's tips are.")
    tips = set((tip_column * head_rows + tip_row).tolist())
    loaded = "".join("01"[tip in tips] for tip in range(head_rows * head_columns))
    return Footprint(loaded, cells)
