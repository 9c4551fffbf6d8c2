"""One batch's deck: which vessel is at each position of each piece of labware."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from device_profiles.schema import Labware
from simulator.arrays import FLOAT_ERROR_UL, Ints
from simulator.faults import FaultLog, number
from simulator.order import Batch, Slot, Well
from simulator.positions import well_name
from simulator.vessels import Kind, Vessels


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

    def cells(self, wells: tuple[Well, ...]) -> list[int]:
        return [self.first_cell + column * self.rows + row for row, column in wells]


class Storeroom:
    """Finds the vessels of a rack or plate without searching the whole order."""

    def __init__(self, vessels: Vessels) -> None:
        self.vessels = vessels
        order = vessels.order
        self._by_role = {
            "rack": _grouped(order.sources.rack, len(order.racks)),
            "plate": _grouped(order.deliveries.plate, len(order.plates)),
        }

    def entries(self, slot: Slot) -> Ints:
        """Indices into the order's sources, or into its deliveries."""
        entries, bounds = self._by_role[slot.role]
        return entries[bounds[slot.index] : bounds[slot.index + 1]]


def _grouped(holder: Ints, holders: int) -> tuple[Ints, list[int]]:
    entries = np.argsort(holder, kind="stable")
    return entries, np.searchsorted(holder[entries], np.arange(holders + 1)).tolist()


class Deck:
    """Cells count through all the labware. The last one, -1, is nowhere."""

    def __init__(self, storeroom: Storeroom, batch: Batch, faults: FaultLog) -> None:
        self.vessels = vessels = storeroom.vessels
        self.placed: list[Placed] = []
        cells = 0
        for slot in batch.deck:
            placed = self._place(slot, cells)
            self.placed.append(placed)
            cells += placed.rows * placed.columns
        self._vessel_at = np.full(cells + 1, vessels.stand_in(Kind.NOWHERE))
        for index, placed in enumerate(self.placed):
            if placed.holds_solvent:
                self._fill_trough(placed, vessels.first_trough + index)
            else:
                self._set_out(placed, storeroom.entries(placed.slot))
        self._check_layout(batch, faults)

    def vessel_at(self, lifted: bool) -> Ints:
        if not lifted:
            return self._vessel_at
        vessel_at = self._vessel_at.copy()
        for placed in self.placed:
            if placed.slot.role == "rack" and placed.labware.liftable:
                vessel_at[placed.cells(placed.slot.lift_out)] = self.vessels.stand_in(Kind.NO_TUBE)
        return vessel_at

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
        name = (order.racks if slot.role == "rack" else order.plates)[slot.index].name
        return Placed(slot, name, labware, labware.rows, labware.columns, first_cell)

    def _fill_trough(self, placed: Placed, vessel: int) -> None:
        self._vessel_at[placed.first_cell : placed.first_cell + placed.rows] = vessel
        self.vessels.volume_ul[vessel] = placed.slot.fill_ul
        self.vessels.dead_ul[vessel] = placed.labware.dead_ul

    def _set_out(self, placed: Placed, entries: Ints) -> None:
        vessels, order, first = self.vessels, self.vessels.order, placed.first_cell
        own = self._vessel_at[first : first + placed.rows * placed.columns]
        if placed.slot.role == "rack":
            rack, tubes = order.racks[placed.slot.index], order.sources
            own[:] = vessels.stand_in(Kind.NO_TUBE if rack.rest_is_empty else Kind.UNLISTED_TUBE)
            self._vessel_at[placed.cells(rack.empty_wells)] = vessels.stand_in(Kind.NO_TUBE)
            own[tubes.column[entries] * placed.rows + tubes.row[entries]] = entries
        else:
            wells, listed = order.deliveries, entries + vessels.first_well
            used = vessels.prefilled[listed].any()
            own[:] = vessels.stand_in(Kind.UNLISTED_WELL if used else Kind.SPARE_WELL)
            own[wells.column[entries] * placed.rows + wells.row[entries]] = listed

    def _check_layout(self, batch: Batch, faults: FaultLog) -> None:
        profile = self.vessels.order.profile
        transfers, solvent = profile.deck, profile.for_solvent.deck
        allowed = {
            "rack": (transfers.racks, solvent.racks),
            "plate": (transfers.plates, solvent.plates),
            "trough": (transfers.troughs + solvent.troughs, solvent.troughs),
            "reservoir": (transfers.reservoirs + solvent.reservoirs, solvent.reservoirs),
        }
        labels = Counter(label for slot in batch.deck for label in {slot.label, slot.solvent_label})
        held = Counter((slot.role, slot.index) for slot in batch.deck)
        for placed in self.placed:
            slot, labware = placed.slot, placed.labware
            where = f"{batch.name}, {placed.name} at {slot.label}"
            for_transfers, for_solvent = allowed[slot.role]
            if slot.label not in for_transfers or slot.solvent_label not in for_solvent:
                faults.add("wrong-deck", where, f"The profile has no such place for a {slot.role}.")
            if labels[slot.label] > 1 or labels[slot.solvent_label] > 1:
                faults.add("wrong-deck", where, "Other labware has the same label.")
            if not placed.holds_solvent and held[slot.role, slot.index] > 1:
                faults.add("wrong-deck", where, "It is on the deck twice.")
            usable = transfers.rack_labware or (labware.name,)
            if slot.role == "rack" and labware.name not in usable:
                faults.add("wrong-deck", where, f"The instrument cannot draw from {labware.name}.")
            if slot.lift_out and not (slot.role == "rack" and labware.liftable):
                faults.add("wrong-deck", where, f"No tube can be lifted out of {labware.name}.")
            if slot.fill_ul > labware.max_ul + FLOAT_ERROR_UL:
                faults.add(
                    "overflow",
                    where,
                    f"It is to be filled with {number(slot.fill_ul)} µL, but holds "
                    f"{number(labware.max_ul)} µL.",
                )
