"""Finds the order's deliveries by well and liquid, or by well and tube."""

import numpy as np

from simulator.arrays import Bools, Floats, Ints
from simulator.order.model import Order


class DeliveryIndex:
    """Only deliveries that are served are found. A well is given as a vessel."""

    def __init__(self, order: Order) -> None:
        sources, deliveries = order.sources, order.deliveries
        self._width = len(sources.rack) + 1
        self.served: Bools = ~np.isnan(sources.target)[deliveries.source] & ~(
            deliveries.left_out
            | order.wells.left_out[deliveries.well]
            | (deliveries.instead_ul == 0)
        )
        vessel = deliveries.well + len(sources.rack)
        self._by_liquid = self._sorted(self.served, vessel, sources.liquid[deliveries.source])
        contents = self.served & deliveries.contents
        self._contents = self._sorted(contents, vessel, deliveries.source)

        # Deliveries of one liquid into one well add up, and are judged as the first of them.
        keys, rows = self._by_liquid
        again = np.flatnonzero(keys[1:] == keys[:-1]) + 1
        self.repeats, self._firsts = rows[again], self._first(self._by_liquid, keys[again])

    def added_up(self, values: Floats) -> Floats:
        """A column of the deliveries, with each repeat added to its first."""
        if len(self.repeats):
            values = values.copy()
            np.add.at(values, self._firsts, values[self.repeats])
        return values

    def all_are(self, chosen: Bools) -> Bools:
        """For the first of each liquid in a well, whether it and all its repeats are chosen."""
        chosen = chosen.copy()
        chosen[self._firsts[~chosen[self.repeats]]] = False
        return chosen

    def of_liquid(self, vessel: Ints, liquid: Ints) -> Ints:
        """The first delivery of each liquid into its vessel, or -1."""
        return self._first(self._by_liquid, vessel * self._width + liquid)

    def of_contents(self, vessel: Ints, tube: Ints) -> Ints:
        """The delivery of each tube's contents into its vessel, or -1."""
        return self._first(self._contents, vessel * self._width + tube)

    def _sorted(self, chosen: Bools, vessel: Ints, what: Ints) -> tuple[Ints, Ints]:
        """Keys and their deliveries. A last key above all others keeps every search in bounds."""
        rows = np.flatnonzero(chosen)
        keys = np.append(vessel[rows] * self._width + what[rows], np.iinfo(np.int64).max)
        rows = np.append(rows, -1)[np.argsort(keys, kind="stable")]
        keys.sort()
        return keys, rows

    def _first(self, table: tuple[Ints, Ints], wanted: Ints) -> Ints:
        keys, deliveries = table
        at = np.searchsorted(keys, wanted)
        return np.where(keys[at] == wanted, deliveries[at], -1)
