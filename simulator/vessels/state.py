"""What every tube, well and trough holds, as the run goes on.

A vessel is an index into these arrays: the order's tubes, then its wells, then the troughs of the
batch on the deck. Positions that the order does not list share a stand-in of their kind, which
never holds anything: liquid that reaches one is already a fault.
"""

from enum import IntEnum
from typing import cast

import numpy as np

from simulator.arrays import FLOAT_ERROR_UL, Bools, Floats, Ints
from simulator.order.model import Order
from simulator.positions import well_name
from simulator.vessels.contents import NO_LIQUID, Contents
from simulator.vessels.deliveries import DeliveryIndex

_SOLVENT, _UNMIXED = -1, -2  # blends
CYCLED_TO_MIX = 1.5  # times what a vessel holds


class Kind(IntEnum):
    TUBE = 0
    WELL = 1
    TROUGH = 2
    NO_TUBE = 3  # a rack position that is known to be empty, or whose tube is lifted out
    UNLISTED_TUBE = 4  # a rack position that may hold anything
    SPARE_WELL = 5  # unlisted, in a clean plate
    UNLISTED_WELL = 6  # unlisted, in a plate that came with something in it
    NOWHERE = 7  # an unknown label or position


class Vessels:
    def __init__(self, order: Order) -> None:
        self.order = order
        sources, wells, deliveries = order.sources, order.wells, order.deliveries
        self.first_well = len(sources.rack)
        self.first_trough = self.first_well + len(wells.plate)
        self.tubes = slice(0, self.first_well)
        self.wells = slice(self.first_well, self.first_trough)
        batches = order.batches + (order.past.batches if order.past else ())
        troughs = max((len(batch.deck) for batch in batches), default=0)
        self._first_stand_in = self.first_trough + troughs
        counts = [self.first_well, len(wells.plate), troughs] + [1] * len(list(Kind)[3:])
        self.kind = np.repeat(np.arange(len(Kind), dtype=np.int8), counts)

        self.volume_ul = self._numbers(sources.volume_ul, wells.initial_ul)
        self.max_ul = self._numbers(sources.max_ul, wells.max_ul, np.inf)
        self.dead_ul = self._numbers(sources.dead_ul, wells.dead_ul)
        self.contents = Contents(
            self._first_liquids(), self._numbers(sources.amount, wells.initial_amount)
        )
        # Vessels with the same number hold the same even mixture.
        self._blend = np.arange(len(self.kind), dtype=np.int32)
        self._blend[self.first_trough :] = _SOLVENT
        self._blends = len(self.kind)
        self._cycled_ul: Floats | None = None  # since the last addition; few runs need it

        self.deliveries = DeliveryIndex(order)
        served = self.deliveries.served
        has_volume = ~np.isnan(wells.final_ul) | wells.backfilled
        # A well keeps its volume when the order says what becomes of a delivery that is not made.
        excused = deliveries.left_out | ~np.isnan(deliveries.instead_ul)
        in_use = self.wells_with(served | excused) | (has_volume & ~self.wells_with(True))
        in_use = (in_use | wells.intermediate | wells.solvent_only) & ~wells.left_out & ~wells.kept
        self.intermediate = self._flags(False, wells.intermediate & in_use)
        self.kept = self._flags(False, wells.kept)
        self.served = self._flags(~np.isnan(sources.target), in_use)
        self.gives = self._flags(True, in_use & ~np.isnan(wells.dead_ul))
        supply = wells.solvent_only & order.in_added_plate & ~has_volume
        self.solvent_supply = self._flags(sources.is_solvent, supply)
        self._blend[self.solvent_supply] = _SOLVENT

        to_concentration = self.wells_with(served & ~np.isnan(deliveries.final_concentration))
        topped_off = has_volume | (to_concentration & np.isnan(wells.assay_ul))
        topped_off &= wells.backfilled | ~self.wells_with(deliveries.into_liquid)
        self.takes_topoff = self._flags(
            ~np.isnan(sources.final_concentration), topped_off | wells.intermediate | supply
        )
        # No concentration would show that a blank, or a liquid of unknown strength, was diluted.
        as_it_is = (sources.amount == 0) & (sources.volume_ul > 0) & (order.format > 1)
        self.takes_dilution = self._flags(~as_it_is, False)
        self.prefilled = self._flags(
            True, (wells.initial_ul > 0) | (wells.initial_amount > 0) | wells.kept
        )

        self.diluted_ul = np.array(sources.volume_ul)  # tubes only: the volume once diluted
        self.received_ul = np.zeros(len(self.kind))  # with compound in it, so without top-offs
        self.drawn_from = self._flags(False, False)
        self.emptied = self._flags(False, False)  # its contents transfer has run
        self.emptied_amount = np.zeros(len(served))  # by delivery: what that transfer brought

        self.contents_left_ul = np.zeros(self.first_well)  # too much, after its latest trip
        self.holds_unknown = self._flags(sources.amount_unknown, False)
        # Followed only where something is ordered by volume: liquid as it came from the tubes.
        self.follows_neat = bool(deliveries.by_volume.any())
        self.neat_ul = np.zeros(len(self.kind))  # in each well
        self.delivered_ul = np.zeros(len(served))  # by delivery

        self.ends_wrong = self._flags(False, False)  # set as it is judged
        self.flagged = self._flags(False, False)  # the run says so itself, so that is no fault
        for flagged in order.past.flagged.values() if order.past else ():
            self.flagged[list(flagged)] = True

        # The last line that dispensed into each vessel, for the messages.
        self.paths: list[str] = []
        self.least_ul: list[float] = []  # by path: a volume that its instrument can surely add
        self.last_path = np.zeros(len(self.kind), dtype=np.int32)
        self.last_line = np.zeros(len(self.kind), dtype=np.int32)

    def stand_in(self, kind: Kind) -> int:
        return self._first_stand_in + kind - Kind.NO_TUBE

    def wells_with(self, chosen: Bools | bool) -> Bools:
        """For each well, whether one of the chosen deliveries is into it."""
        well = self.order.deliveries.well
        found = np.zeros(self.first_trough - self.first_well, dtype=np.bool_)
        found[well[np.broadcast_to(chosen, well.shape)]] = True
        return found

    def measured_in_ul(self) -> Floats:
        """For each well, the volume that its concentrations are of: the assay's, or its own."""
        assay_ul = self.order.wells.assay_ul
        return np.where(np.isnan(assay_ul), self.volume_ul[self.wells], assay_ul)

    def is_unknown(self, vessels: Ints | slice, liquids: Ints) -> Bools:
        """Whether some of each liquid in its vessel is of unknown strength."""
        sources = self.order.sources
        unknown = np.zeros(self.first_well + 2, dtype=np.bool_)  # room for no tube's, and none
        unknown[sources.liquid[sources.amount_unknown]] = True
        found: Bools = self.holds_unknown[vessels] & unknown[liquids]
        return found

    def is_empty(self, vessels: Ints) -> Bools:
        """It holds no liquid, and no solid either."""
        no_solid = (self.contents.amount[vessels] == 0) | self.drawn_from[vessels]
        empty: Bools = (self.volume_ul[vessels] < FLOAT_ERROR_UL) & no_solid
        return empty

    def is_unmixed(self, vessels: Ints) -> Bools:
        unmixed: Bools = self._blend[vessels] == _UNMIXED
        return unmixed

    def note_additions(self, source: Ints, target: Ints) -> None:
        """Before they are poured. Only more of what a vessel holds leaves it mixed."""
        added, empty = self._blend[source], self.is_empty(target)
        self._blend[target[empty]] = added[empty]
        self._blend[target[self._blend[target] != added]] = _UNMIXED
        if self._cycled_ul is not None:
            self._cycled_ul[target] = 0

    def cycle(self, vessels: Ints, volume_ul: Floats) -> None:
        """A tip draws these volumes and puts them back. Enough of that mixes a vessel."""
        if self._cycled_ul is None:
            self._cycled_ul = np.zeros(len(self.kind))
        np.add.at(self._cycled_ul, vessels, volume_ul)
        needed_ul = CYCLED_TO_MIX * self.volume_ul[vessels] - FLOAT_ERROR_UL
        self.mix(np.unique(vessels[self._cycled_ul[vessels] >= needed_ul]))

    def mix(self, vessels: Ints) -> None:
        unmixed = vessels[self.is_unmixed(vessels)]
        self._blend[unmixed] = self._blends + np.arange(len(unmixed))
        self._blends += len(unmixed)

    def name(self, vessel: int, tube: int | None = None) -> str:
        """Such as "R1 E2, CPD-0012". A pool is named with the compound of `tube`, if any."""
        order = self.order
        sources, wells = order.sources, order.wells
        if vessel < self.first_well:
            holder, tube = order.racks[sources.rack[vessel]].name, vessel
            place = well_name(int(sources.row[vessel]), int(sources.column[vessel]))
        else:
            well = vessel - self.first_well
            holder = order.plates[wells.plate[well]].name
            place = well_name(int(wells.row[well]), int(wells.column[well]))
            suppliers = order.deliveries.source[order.deliveries.well == well]
            tube = int(suppliers[0]) if len(suppliers) == 1 else tube
        compound = "" if tube is None else sources.compound[tube]
        return f"{holder} {place}, {compound}" if compound else f"{holder} {place}"

    def _first_liquids(self) -> Ints:
        sources, deliveries = self.order.sources, self.order.deliveries
        liquid = np.full(len(self.kind), NO_LIQUID, dtype=np.int32)
        liquid[self.tubes] = np.where(sources.is_solvent, NO_LIQUID, sources.liquid)
        in_wells = liquid[self.wells]
        in_wells[:] = self.first_well  # with no delivery to name it, it is a liquid of no tube
        in_wells[deliveries.well[::-1]] = sources.liquid[deliveries.source[::-1]]
        in_wells[self.order.wells.initial_amount == 0] = NO_LIQUID
        return cast(Ints, liquid)

    def _numbers(self, tubes: Floats | float, wells: Floats | float, rest: float = 0.0) -> Floats:
        values = np.full(len(self.kind), rest)
        values[self.tubes], values[self.wells] = tubes, wells
        return values

    def _flags(self, tubes: Bools | bool, wells: Bools | bool) -> Bools:
        values = np.zeros(len(self.kind), dtype=np.bool_)
        values[self.tubes], values[self.wells] = tubes, wells
        return values
