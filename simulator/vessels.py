"""What every tube, well and trough holds, as the run goes on.

A vessel is an index into these arrays: the order's tubes, then its wells, then the troughs of the
batch on the deck. Positions that the order does not list share a stand-in of their kind, which
never holds anything: liquid that reaches one is already a fault.
"""

from enum import IntEnum

import numpy as np

from simulator.arrays import Bools, Floats, Ints
from simulator.order import Order
from simulator.positions import well_name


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
        sources, deliveries = order.sources, order.deliveries
        self.first_well = len(sources.rack)
        self.first_trough = self.first_well + len(deliveries.plate)
        self.tubes = slice(0, self.first_well)
        self.wells = slice(self.first_well, self.first_trough)
        troughs = max((len(batch.deck) for batch in order.batches), default=0)
        self._first_stand_in = self.first_trough + troughs
        counts = [self.first_well, len(deliveries.plate), troughs] + [1] * len(list(Kind)[3:])
        self.kind = np.repeat(np.arange(len(Kind), dtype=np.int8), counts)

        self.volume_ul = self._numbers(sources.volume_ul, deliveries.initial_ul)
        self.amount = self._numbers(sources.amount, deliveries.initial_amount)
        self.max_ul = self._numbers(sources.max_ul, deliveries.max_ul, np.inf)
        self.dead_ul = self._numbers(sources.dead_ul, 0.0)

        served = ~np.isnan(sources.target)
        # The one tube whose compound belongs in a well; -1 for any other vessel.
        self.supplier: Ints = np.full(len(self.kind), -1, dtype=np.int64)
        self.supplier[self.wells] = deliveries.source
        self.served = self._flags(served, served[deliveries.source])
        self.takes_topoff = self._flags(
            ~np.isnan(sources.final_concentration),
            ~np.isnan(deliveries.final_concentration) | ~np.isnan(deliveries.final_ul),
        )
        self.takes_contents = self._flags(False, np.isnan(deliveries.amount))
        self.prefilled = self._flags(
            True, (deliveries.initial_ul > 0) | (deliveries.initial_amount > 0)
        )

        self.diluted_ul = np.array(sources.volume_ul)  # tubes only: the volume once diluted
        self.received_ul = self._numbers(0.0, 0.0)  # from tubes, so without solvent
        self.received_amount = self._numbers(0.0, 0.0)
        self.drawn_from = self._flags(False, False)
        self.emptied = self._flags(False, False)  # its contents transfer has run

        # The last line that dispensed into each vessel, for the messages.
        self.paths: list[str] = []
        self.last_path = np.zeros(len(self.kind), dtype=np.int32)
        self.last_line = np.zeros(len(self.kind), dtype=np.int32)

    def stand_in(self, kind: Kind) -> int:
        return self._first_stand_in + kind - Kind.NO_TUBE

    def name(self, vessel: int) -> str:
        """A tube or well of the order, such as "R1 E2, CPD-0012"."""
        order = self.order
        sources, deliveries = order.sources, order.deliveries
        if vessel < self.first_well:
            holder = order.racks[sources.rack[vessel]].name
            well = well_name(int(sources.row[vessel]), int(sources.column[vessel]))
            compound = sources.compound[vessel]
        else:
            delivery = vessel - self.first_well
            holder = order.plates[deliveries.plate[delivery]].name
            well = well_name(int(deliveries.row[delivery]), int(deliveries.column[delivery]))
            compound = sources.compound[deliveries.source[delivery]]
        return f"{holder} {well}, {compound}" if compound else f"{holder} {well}"

    def _numbers(self, tubes: Floats | float, wells: Floats | float, rest: float = 0.0) -> Floats:
        values = np.full(len(self.kind), rest)
        values[self.tubes], values[self.wells] = tubes, wells
        return values

    def _flags(self, tubes: Bools | bool, wells: Bools | bool) -> Bools:
        values = np.zeros(len(self.kind), dtype=np.bool_)
        values[self.tubes], values[self.wells] = tubes, wells
        return values
