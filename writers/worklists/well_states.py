"""What each well holds as the run goes on, as far as a tip that enters it is concerned."""

from functools import lru_cache

import numpy as np

from device_profiles.schema import Head
from planner.arrays import Bools, Ints
from planner.order import Order, WellRole
from planner.plan import Batch, Manual, Moves, Pipetting, Well

_EMPTY, _SOLVENT, _ANYTHING = 0, 1, 2
# These leave a well's liquid where it is.
_ADDS_NOTHING = ("shake", "lift_out", "put_back", "mix", "dry_down")


class WellStates:
    """A cell is a position of a rack or a plate, counted down the columns and on through all."""

    def __init__(self, order: Order) -> None:
        self._rows = np.array([holder.labware.rows for holder in order.holders])
        columns = np.array([holder.labware.columns for holder in order.holders])
        self._first = np.concatenate([[0], np.cumsum(self._rows * columns)])
        self._state = np.zeros(self._first[-1], dtype=np.int8)
        self._state[: self._first[len(order.racks)]] = _ANYTHING
        self._last_trip = np.zeros(self._first[-1], dtype=np.int32)
        wells = order.wells
        filled = wells.take(
            (wells.initial_ul > 0) | (wells.initial_amount > 0) | (wells.role == WellRole.KEPT)
        )
        holder = filled.plate + len(order.racks)
        self._state[self._cells(holder, filled.row, filled.column)] = _ANYTHING

    def follow(self, batch: Batch) -> list[Bools]:
        """For each trip of each worklist: whether its well leaves nothing foreign on the tip.

        Batches must come in running order.
        """
        holders = np.array([slot.holder for slot in batch.slots])
        clean = []
        for step in batch.steps:
            if isinstance(step, Pipetting):
                clean.append(self._run(step, holders))
            elif step.action not in _ADDS_NOTHING:
                self._fill_by_hand(step, holders)
        return clean

    def _run(self, step: Pipetting, holders: Ints) -> Bools:
        moves, adds_solvent = step.moves, step.stage != "transfer"
        if not len(moves):
            return np.zeros(0, dtype=np.bool_)
        if isinstance(moves, Moves):
            cells = self._cells(holders[moves.to_slot], moves.to_row, moves.to_column)
            return self._enter(cells, adds_solvent)
        head = step.instrument.head
        assert head is not None
        under = [self._under(head, holders[s.to_slot], s.to_corner, s.tips) for s in moves]
        firsts = np.cumsum([0, *map(len, under[:-1])])
        return np.logical_and.reduceat(self._enter(np.concatenate(under), adds_solvent), firsts)

    def _enter(self, cells: Ints, adds_solvent: bool) -> Bools:
        before = self._state[cells]
        self._state[cells] = np.maximum(before, _SOLVENT if adds_solvent else _ANYTHING)
        if adds_solvent:
            return np.asarray(before <= _SOLVENT)
        # Of two trips into one well, either may come first.
        trip = np.arange(len(cells), dtype=np.int32)
        self._last_trip[cells] = trip
        self._last_trip[cells[self._last_trip[cells] != trip]] = -1
        return np.asarray((before == _EMPTY) & (self._last_trip[cells] == trip))

    def _fill_by_hand(self, step: Manual, holders: Ints) -> None:
        for slot, wells in step.wells.items():
            holder = holders[slot]
            if wells:
                self._state[self._cells(holder, *np.array(wells).T)] = _ANYTHING
            else:
                self._state[self._first[holder] : self._first[holder + 1]] = _ANYTHING

    def _under(self, head: Head, holder: Ints, corner: Well, tips: tuple[Well, ...] | None) -> Ints:
        row, column = _tips(head.rows, head.columns, tips) * (self._rows[holder] // head.rows)
        return self._cells(holder, corner[0] + row, corner[1] + column)

    def _cells(self, holder: Ints, row: Ints, column: Ints) -> Ints:
        cells: Ints = self._first[holder] + column * self._rows[holder] + row
        return cells


@lru_cache(maxsize=64)
def _tips(rows: int, columns: int, loaded: tuple[Well, ...] | None) -> Ints:
    return np.array(loaded or list(np.ndindex(rows, columns)), dtype=np.int64).T
