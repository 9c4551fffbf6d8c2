"""Which doses each concentration can give. None of it depends on the stocks.

A dose can be made from a union of intervals of concentration, one for each number of drops. The
fewest concentrations that hit every dose's union is a lower bound on the wells. A set of doses is
an int with one bit for each.
"""

import math
from itertools import pairwise
from typing import NamedTuple

from planner.routes.intermediates.model import FUZZ, Dose, Equipment

# Only a tolerance near 0 leaves more intervals apart. The rest are not searched.
MOST_INTERVALS = 1000
# After so many comparisons the lower bound makes do with each dose's outer limits.
MOST_WORK = 300_000


class Band(NamedTuple):
    """Concentrations that all give the same doses."""

    low: float
    high: float
    rest: int  # the wanted doses that it does not give
    amount: float  # of those that it does, over all replicates


class Coverage:
    def __init__(self, doses: tuple[Dose, ...], equipment: Equipment, tolerance: float) -> None:
        self.doses = doses
        most_ul = equipment.most_from(equipment.well_max_ul - equipment.well_dead_ul)
        unions = [
            _intervals(
                dose.amount / equipment.pipette.step_ul,
                dose.background,
                *equipment.steps(dose.least_ul, min(dose.most_ul, most_ul)),
                tolerance + FUZZ / 2,
            )
            for dose in doses
        ]
        self.lowest = [union[-1][0] if union else math.inf for union in unions]
        self.highest = [union[0][1] if union else 0.0 for union in unions]
        self._strongest_first = sorted(range(len(doses)), key=lambda dose: -self.lowest[dose])
        self._segments = _segments(unions)
        self._usable_ul = most_ul
        self._work = 0
        self.built = 0  # segments gone through for bands, which a search counts as work
        self._masks = {mask for _, _, mask in self._segments}
        self._covered: dict[tuple[int, int], bool] = {}
        self._members: dict[int, list[int]] = {}
        self._faintest: dict[int, float] = {}
        self._bands: dict[tuple[int, int], tuple[list[Band], list[Band]]] = {}

    def members(self, wanted: int) -> list[int]:
        """The doses of a set, from the one that needs the strongest origin down."""
        if wanted not in self._members:
            self._members[wanted] = [dose for dose in self._strongest_first if wanted >> dose & 1]
        return self._members[wanted]

    def faintest(self, wanted: int) -> float:
        """The concentration down to which the intermediates must reach."""
        if wanted not in self._faintest:
            self._faintest[wanted] = min(self.highest[dose] for dose in self.members(wanted))
        return self._faintest[wanted]

    def fewest_below(self, wanted: int, weakest: float, least_ratio: float) -> int:
        """A bound on the wells still needed, those that only bridge a gap included."""
        wells, reached = 0, math.inf
        for dose in self.members(wanted):
            while reached > self.highest[dose]:
                reached = max(self.lowest[dose], min(weakest, reached) * least_ratio)
                wells += 1
                if wells > 1000 or not self.highest[dose]:
                    return 1000
        return wells

    def can_cover(self, wanted: int, wells: int) -> bool:
        """False only where no `wells` concentrations give all of the wanted doses."""
        if not wanted or not wells:
            return not wanted
        key = (wanted, wells)
        if key not in self._covered:
            self._covered[key] = self._can_cover(wanted, wells)
        return self._covered[key]

    def _can_cover(self, wanted: int, wells: int) -> bool:
        if self.fewest_below(wanted, 0, 0) > wells:
            return False
        if self._work > MOST_WORK:
            return True
        self._work += len(self._masks)
        first = self.members(wanted)[0]
        rests = {wanted & ~mask for mask in self._masks if mask >> first & 1}
        return any(self.can_cover(rest, wells - 1) for rest in sorted(rests, key=int.bit_count))

    def bands(self, wanted: int, wells: int) -> tuple[list[Band], list[Band]]:
        """Where the next of `wells` may lie: to give the strongest wanted dose, or on the way."""
        key = (wanted, wells)
        if key not in self._bands:
            first = self.members(wanted)[0]
            floor = self.lowest[first]
            self.built += len(self._segments)
            found = [
                Band(low, high, rest, self._amount(wanted & ~rest))
                for low, high, rest in self._merged(wanted)
                if high > floor and self.can_cover(rest, wells - 1)
            ]

            def promise(band: Band) -> tuple[float, ...]:
                # A well that is enough by itself, gives many doses, and takes little compound.
                twins = band.amount / band.high // self._usable_ul
                return twins, band.rest.bit_count(), abs(math.log(band.low / floor / 2))

            giving = sorted((band for band in found if not band.rest >> first & 1), key=promise)
            self._bands[key] = giving, [band for band in found if band.rest >> first & 1]
        return self._bands[key]

    def _merged(self, wanted: int) -> list[tuple[float, float, int]]:
        merged: list[tuple[float, float, int]] = []
        for low, high, mask in self._segments:
            rest = wanted & ~mask
            if merged and merged[-1][2] == rest and high <= 2.5 * merged[-1][0]:
                low = merged.pop()[0]
            merged.append((low, high, rest))
        return merged

    def _amount(self, doses: int) -> float:
        return sum(self.doses[d].amount * self.doses[d].replicates for d in self.members(doses))


def _intervals(
    one_step: float, background: float, fewest: int, most: int, tolerance: float
) -> list[tuple[float, float]]:
    """Descending and apart. `one_step` is the concentration at which one step is the dose."""
    low, high = max(1 - tolerance, 1e-6), 1 + tolerance
    found: list[tuple[float, float]] = []
    for steps in range(fewest, min(most, fewest + MOST_INTERVALS) + 1):
        exact = one_step / steps + background
        if high * (one_step / (steps + 1) + background) >= low * exact:  # the rest overlap
            return [*found, (low * (one_step / most + background), high * exact)]
        found.append((low * exact, high * exact))
    return found


def _segments(unions: list[list[tuple[float, float]]]) -> list[tuple[float, float, int]]:
    """The axis in ascending pieces, each with the doses that it gives.

    None spans more than a factor of two, so that one well from each is a fair sample.
    """
    edges = [(end, 1 << d) for d, union in enumerate(unions) for ends in union for end in ends]
    if not edges:
        return []
    first, last = math.log2(min(edges)[0]), math.log2(max(edges)[0])
    edges += [(2.0**power, 0) for power in range(math.ceil(first), math.ceil(last) + 80)]
    edges.sort()
    segments, mask = [], 0
    for (low, bit), (high, _) in pairwise(edges):
        mask ^= bit
        if high > low:
            segments.append((low, high, mask))
    return segments
