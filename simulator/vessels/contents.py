"""How much of each liquid is in each vessel. A liquid is one compound, whatever tube it is from."""

import numpy as np

from simulator.arrays import Bools, Floats, Ints

NO_LIQUID = -1


class Contents:
    """Most vessels hold one liquid, so the first is a column. A pool's others are in a dict."""

    def __init__(self, liquid: Ints, amount: Floats) -> None:
        self.liquid, self.amount = liquid, amount
        self.arrived = np.zeros(len(liquid), dtype=np.bool_)  # a move brought some of the first
        self.pooled = np.zeros(len(liquid), dtype=np.bool_)
        self._others: dict[int, dict[int, float]] = {}

    def portions(self, vessels: Ints) -> tuple[Ints, Ints, Floats]:
        """For each liquid in each of these: an index into `vessels`, the liquid and its amount."""
        rows = [np.arange(len(vessels))]
        liquids, amounts = [self.liquid[vessels]], [self.amount[vessels]]
        for row in np.flatnonzero(self.pooled[vessels]).tolist():
            others = self._others[int(vessels[row])]
            rows.append(np.full(len(others), row))
            liquids.append(np.fromiter(others, np.int64))
            amounts.append(np.fromiter(others.values(), np.float64))
        return np.concatenate(rows), np.concatenate(liquids), np.concatenate(amounts)

    def find(self, vessels: Ints, liquids: Ints) -> tuple[Floats, Bools, Bools]:
        """For each liquid in its vessel: the amount, if a move brought any, and if it is first."""
        first = self.liquid[vessels] == liquids
        amount, arrived = self.amount[vessels] * first, self.arrived[vessels] & first
        for row in np.flatnonzero(self.pooled[vessels] & ~first).tolist():
            others, liquid = self._others[int(vessels[row])], int(liquids[row])
            amount[row], arrived[row] = others.get(liquid, 0.0), liquid in others
        return amount, arrived, first

    def add(self, vessels: Ints, liquids: Ints, amounts: Floats) -> None:
        # Backwards, so that the earliest of several arrivals is the one that stays.
        vacant = np.flatnonzero(self.liquid[vessels] == NO_LIQUID)[::-1]
        self.liquid[vessels[vacant]] = liquids[vacant]
        self.arrived[vessels[self._change(vessels, liquids, amounts)]] = True

    def remove(self, vessels: Ints, liquids: Ints, amounts: Floats) -> None:
        self._change(vessels, liquids, -amounts)

    def _change(self, vessels: Ints, liquids: Ints, amounts: Floats) -> Bools:
        """Gives which of the liquids are their vessel's first."""
        first: Bools = self.liquid[vessels] == liquids
        np.add.at(self.amount, vessels[first], amounts[first])
        rest = (column[~first].tolist() for column in (vessels, liquids, amounts))
        for vessel, liquid, amount in zip(*rest, strict=True):
            others = self._others.setdefault(vessel, {})
            others[liquid] = others.get(liquid, 0.0) + amount
        self.pooled[vessels[~first]] = True
        return first
