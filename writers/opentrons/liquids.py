"""What the labware holds as each batch starts, for the app's picture of the deck."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.footprints import stride
from planner.plan import Batch, Manual, Plan
from planner.wells import well_name
from writers.worklists.fields import FileWork


class Filling(NamedTuple):
    liquid: str
    slot: int
    well: str
    volume_ul: float


class Liquids:
    """A cell is a position of a rack or a plate, counted down the columns and on through all."""

    def __init__(self, plan: Plan) -> None:
        self._plan, order = plan, plan.order
        self._rows = np.array([holder.labware.rows for holder in order.holders])
        columns = np.array([holder.labware.columns for holder in order.holders])
        self._first = np.concatenate([[0], np.cumsum(self._rows * columns)])
        vessels = order.vessels
        self._cell_of = self._cells(vessels.holder, vessels.row, vessels.column)
        self._tube_at = np.full(self._first[-1], -1)
        self._tube_at[self._cell_of[: len(order.sources)]] = np.arange(len(order.sources))
        # The last cell stands for every trough.
        self._volume_ul: Floats = np.zeros(self._first[-1] + 1)
        self._volume_ul[self._cell_of] = np.nan_to_num(
            np.concatenate([order.sources.volume_ul, order.wells.initial_ul])
        )

    def at_start(self, batch: Batch) -> Iterator[Filling]:
        """Every listed tube, dry or not, every well that holds something, and the solvent."""
        compounds = self._plan.order.sources.compound
        for number, slot in enumerate(batch.slots):
            if slot.holder < 0:
                yield Filling(slot.name, number, "A1", slot.fill_ul)
                continue
            own = slice(self._first[slot.holder], self._first[slot.holder + 1])
            volume_ul, tube = self._volume_ul[own].round(6).clip(0), self._tube_at[own]
            for cell in np.flatnonzero((volume_ul > 0) | (tube >= 0)).tolist():
                column, row = divmod(cell, slot.labware.rows)
                name = (tube[cell] >= 0 and compounds[tube[cell]]) or f"Contents of {slot.name}"
                yield Filling(name, number, well_name(row, column), float(volume_ul[cell]))

    def follow(self, batch: Batch, works: list[FileWork]) -> None:
        """Batches must come in running order."""
        holders = np.array([slot.holder for slot in batch.slots])
        lifted, in_turn = self._first[:0], iter(works)
        for step in batch.steps:
            if not isinstance(step, Manual):
                self._pipette(next(in_turn), holders, lifted)
            elif step.action == "prefill":
                wells = np.array(step.vessels) - len(self._plan.sources)
                added_ul = self._plan.wells.prefill_ul[wells]
                self._volume_ul[self._cell_of[list(step.vessels)]] += added_ul
            elif step.action == "dry_down":
                self._volume_ul[self._cells_of(step, holders)] = 0
            elif step.action in ("lift_out", "put_back"):
                lifted = self._cells_of(step, holders) if step.action == "lift_out" else lifted[:0]

    def _pipette(self, work: FileWork, holders: Ints, lifted: Ints) -> None:
        trips, pipette = work.trips.take(~work.trips.is_mix), work.kind.pipette
        source = self._cells(holders[trips.from_slot], trips.from_row, trips.from_column)
        target = self._cells(holders[trips.to_slot], trips.to_row, trips.to_column)
        taken_ul = trips.aspirate_ul + trips.volume_ul * pipette.loss_fraction + pipette.loss_ul
        if not work.kind.by_head:
            np.subtract.at(self._volume_ul, source, taken_ul)
            np.add.at(self._volume_ul, target, trips.volume_ul)
            return
        for n, (drawn_at, filled_at) in enumerate(zip(source, target, strict=True)):
            filled = filled_at + self._under_head(work, trips.to_slot[n])
            if drawn_at >= 0:
                drawn = drawn_at + self._under_head(work, trips.from_slot[n])
                wet = (self._volume_ul[drawn] > 0) & ~np.isin(drawn, lifted)
                self._volume_ul[drawn[wet]] -= taken_ul[n]
                filled = filled[wet]
            self._volume_ul[filled] += trips.volume_ul[n]

    def _under_head(self, work: FileWork, slot: int) -> Ints:
        """The cells under the tips, counted from that under the first."""
        head, labware = work.kind.instrument.head, work.batch.slots[slot].labware
        assert head is not None
        column, row = np.divmod(np.arange(head.rows * head.columns), head.rows)
        cells: Ints = (column * labware.rows + row) * stride(head, labware)
        return cells

    def _cells_of(self, step: Manual, holders: Ints) -> Ints:
        places = [(holders[slot], *well) for slot, wells in step.wells.items() for well in wells]
        return self._cells(*np.array(places, dtype=np.int64).reshape(-1, 3).T)

    def _cells(self, holder: Ints, row: Ints, column: Ints) -> Ints:
        return np.where(holder < 0, -1, self._first[holder] + column * self._rows[holder] + row)
