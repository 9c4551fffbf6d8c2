"""One batch's deck: which vessel is at each position of each piece of labware."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from device_profiles.schema import Labware
from simulator.arrays import FLOAT_ERROR_UL, Ints
from simulator.faults import FaultLog, number
from simulator.order.model import Batch, LiftOut, Mix, Position, PutBack, Rack, Slot
from simulator.positions import well_name
from simulator.vessels.state import Kind, Vessels


@dataclass(frozen=True)
class Placed:
    """One piece of labware. A trough's cells are its places for a tip, all in the one liquid."""

    slot: Slot
    name: str
    labware: Labware
    rows: int
    columns: int
    first_cell: int

    @property
    def holds_solvent(self) -> bool:
        return self.slot.role in ("trough", "reservoir")

    @property
    def all_cells(self) -> slice:
        return slice(self.first_cell, self.first_cell + self.rows * self.columns)

    def cells(self, wells: tuple[Position, ...]) -> list[int]:
        return [self.first_cell + column * self.rows + row for row, column in wells]


class LabwareIndex:
    """Finds the vessels of a rack or plate without searching the whole order."""

    def __init__(self, vessels: Vessels) -> None:
        self.vessels = vessels
        order = vessels.order
        holder = np.concatenate([order.sources.rack, order.wells.plate + len(order.racks)])
        self._vessels = np.argsort(holder, kind="stable")
        holders = np.arange(len(order.racks) + len(order.plates) + 1)
        self._bounds = np.searchsorted(holder[self._vessels], holders).tolist()

    def vessels_in(self, holder: int) -> Ints:
        return self._vessels[self._bounds[holder] : self._bounds[holder + 1]]


class Deck:
    """Cells count through all the labware. The last one, -1, is nowhere."""

    def __init__(self, labware_index: LabwareIndex, batch: Batch, faults: FaultLog) -> None:
        self.vessels = vessels = labware_index.vessels
        self.batch = batch
        self._drawn_slots: set[int] = set()
        self.placed: list[Placed] = []
        cells = 0
        for slot in batch.deck:
            placed = self._place(slot, cells)
            self.placed.append(placed)
            cells += placed.rows * placed.columns
        self._all_in = np.full(cells + 1, vessels.stand_in(Kind.NOWHERE))
        for index, placed in enumerate(self.placed):
            if placed.holds_solvent:
                self._fill_trough(placed, vessels.first_trough + index)
            else:
                self._set_out(placed, labware_index.vessels_in(placed.slot.holder))
        self.vessel_at = self._all_in  # as it is at this step
        self._check_layout(batch, faults)

    def do_by_hand(self, step: Mix | LiftOut | PutBack) -> None:
        if isinstance(step, Mix):
            for slot in step.slots:
                self.vessels.mix(self.vessel_at[self.placed[slot].all_cells])
        elif isinstance(step, PutBack):
            self.vessel_at = self._all_in
        elif self._is_liftable(placed := self.placed[step.slot]):
            self.vessel_at = self.vessel_at.copy()
            self.vessel_at[placed.cells(step.wells)] = self.vessels.stand_in(Kind.NO_TUBE)

    def check_drawn_by_main(self, cells: Ints, faults: FaultLog) -> None:
        """The main instrument may be able to draw from only some labware."""
        if self.vessels.order.profile.deck.rack_labware:
            starts = [placed.first_cell for placed in self.placed]
            for slot in np.unique(np.searchsorted(starts, cells[cells >= 0], "right") - 1).tolist():
                self._check_drawable(slot, faults)

    def _check_drawable(self, slot: int, faults: FaultLog) -> None:
        placed, usable = self.placed[slot], self.vessels.order.profile.deck.rack_labware
        name = placed.labware.name
        if (
            usable
            and name not in usable
            and not (placed.holds_solvent or slot in self._drawn_slots)
        ):
            faults.add(
                "wrong-deck", self._where(placed), f"The instrument cannot draw from {name}."
            )
        self._drawn_slots.add(slot)

    def _where(self, placed: Placed) -> str:
        return f"{self.batch.name}, {placed.name} at {placed.slot.label}"

    def _is_liftable(self, placed: Placed) -> bool:
        is_rack = not placed.holds_solvent and placed.slot.holder < len(self.vessels.order.racks)
        return is_rack and placed.labware.liftable

    def name(self, cell: int) -> str:
        """Such as "R1 E2", or "the DMSO in Trough1"."""
        placed = next(placed for placed in reversed(self.placed) if placed.first_cell <= cell)
        if placed.holds_solvent:
            return f"the {placed.name} in {placed.slot.solvent_label}"
        column, row = divmod(int(cell) - placed.first_cell, placed.rows)
        return f"{placed.name} {well_name(row, column)}"

    def _place(self, slot: Slot, first_cell: int) -> Placed:
        order = self.vessels.order
        labware = order.labware[slot.labware]
        if slot.role in ("trough", "reservoir"):
            places = order.profile.for_solvent.deck.trough_positions if slot.role == "trough" else 1
            return Placed(slot, order.solvent, labware, places, 1, first_cell)
        name = order.holder(slot.holder).name
        return Placed(slot, name, labware, labware.rows, labware.columns, first_cell)

    def _fill_trough(self, placed: Placed, vessel: int) -> None:
        self._all_in[placed.all_cells] = vessel
        self.vessels.volume_ul[vessel] = placed.slot.fill_ul
        self.vessels.dead_ul[vessel] = placed.labware.dead_ul

    def _set_out(self, placed: Placed, listed: Ints) -> None:
        vessels, order = self.vessels, self.vessels.order
        own, holder = self._all_in[placed.all_cells], order.holder(placed.slot.holder)
        if isinstance(holder, Rack):
            own[:] = vessels.stand_in(Kind.NO_TUBE if holder.rest_is_empty else Kind.UNLISTED_TUBE)
            self._all_in[placed.cells(holder.empty_wells)] = vessels.stand_in(Kind.NO_TUBE)
            row, column = order.sources.row[listed], order.sources.column[listed]
        else:
            used, wells = vessels.prefilled[listed].any(), listed - vessels.first_well
            own[:] = vessels.stand_in(Kind.UNLISTED_WELL if used else Kind.SPARE_WELL)
            row, column = order.wells.row[wells], order.wells.column[wells]
        own[column * placed.rows + row] = listed

    def _check_layout(self, batch: Batch, faults: FaultLog) -> None:
        profile = self.vessels.order.profile
        transfers, solvent = profile.deck, profile.for_solvent.deck
        allowed = {
            "rack": (transfers.racks, solvent.racks),
            "plate": (transfers.plates, solvent.plates),
            "trough": (transfers.troughs + solvent.troughs, solvent.troughs),
            "reservoir": (transfers.reservoirs + solvent.reservoirs, solvent.reservoirs),
        }
        is_format1 = self.vessels.order.format == 1
        on_main = is_format1 or not batch.files or any(file.on_main for file in batch.files)
        on_solvent = is_format1 or any(not file.on_main for file in batch.files)
        # Only the labels of an instrument that works in this batch matter.
        labels = Counter(slot.label for slot in batch.deck if on_main)
        solvent_labels = Counter(slot.solvent_label for slot in batch.deck if on_solvent)
        if is_format1:
            labels.update(s.solvent_label for s in batch.deck if s.solvent_label != s.label)
            solvent_labels = labels
        held = Counter(placed.slot.holder for placed in self.placed if not placed.holds_solvent)
        lifted = {step.slot for step in batch.steps if isinstance(step, LiftOut) and step.wells}
        for index, placed in enumerate(self.placed):
            slot, labware = placed.slot, placed.labware
            where = self._where(placed)
            for_transfers, for_solvent = allowed[slot.role]
            if (on_main and slot.label not in for_transfers) or (
                on_solvent and slot.solvent_label not in for_solvent
            ):
                faults.add("wrong-deck", where, f"The profile has no such place for a {slot.role}.")
            if labels[slot.label] > 1 or solvent_labels[slot.solvent_label] > 1:
                faults.add("wrong-deck", where, "Other labware has the same label.")
            if not placed.holds_solvent and held[slot.holder] > 1:
                faults.add("wrong-deck", where, "It is on the deck twice.")
            if is_format1 and slot.role == "rack":
                self._check_drawable(index, faults)
            if index in lifted and not self._is_liftable(placed):
                faults.add("wrong-deck", where, f"No tube can be lifted out of {labware.name}.")
            if slot.fill_ul > labware.max_ul + FLOAT_ERROR_UL:
                faults.add(
                    "overflow",
                    where,
                    f"It is to be filled with {number(slot.fill_ul)} µL, but holds "
                    f"{number(labware.max_ul)} µL.",
                )
