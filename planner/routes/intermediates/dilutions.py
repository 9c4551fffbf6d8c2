"""The transfers and prefills that dilute a parent into a band of concentrations."""

from collections.abc import Iterator
from math import ceil, floor, sqrt
from typing import Literal

from planner.routes.intermediates.model import Equipment

Style = Literal["handiest", "fullest", "smallest"]
Mixture = tuple[float, float]  # the transfer and the prefill, in µL


class Dilutions:
    """A ratio is the intermediate's concentration over its parent's."""

    def __init__(self, equipment: Equipment) -> None:
        self._equipment = equipment
        self._step_ul = equipment.pipette.step_ul
        self._fewest = equipment.steps(0, 0)[0]
        prefills = [
            (prefill_ul, most)
            for prefill_ul in equipment.prefills_ul
            if (most := equipment.steps(0, equipment.well_max_ul - prefill_ul)[1]) >= self._fewest
        ]
        self._prefills: dict[Style, list[tuple[float, int]]] = {
            "handiest": prefills,
            "fullest": sorted(prefills, reverse=True),
            "smallest": sorted(prefills),
        }
        self.least_ratio = min(
            (_ratio((self._fewest * self._step_ul, prefill)) for prefill, _ in prefills), default=1
        )

    def likeliest(
        self, low: float, high: float, most_ul: float, wanted_ul: float, style: Style
    ) -> Mixture | None:
        """The first that can give `wanted_ul`, or else the one that can give most."""
        best, best_ul = None, 0.0
        for prefill_ul, fewest, most in self._ranges(low, high, most_ul, style):
            transfer_ul = round(sqrt(fewest * most)) * self._step_ul
            usable_ul = transfer_ul + prefill_ul - self._equipment.well_dead_ul
            if usable_ul >= wanted_ul:
                return transfer_ul, prefill_ul
            if usable_ul > best_ul:
                best, best_ul = (transfer_ul, prefill_ul), usable_ul
        return best

    def extremes(self, low: float, high: float, most_ul: float) -> list[Mixture]:
        """The weakest, which reaches furthest as a parent, and the one that holds most compound."""
        ranges = list(self._ranges(low, high, most_ul, "fullest"))
        if not ranges:
            return []
        dead_ul = self._equipment.well_dead_ul
        weakest = min(((n * self._step_ul, prefill) for prefill, n, _ in ranges), key=_ratio)
        richest = max(
            ((n * self._step_ul, prefill) for prefill, _, n in ranges),
            key=lambda mixture: _ratio(mixture) * (sum(mixture) - dead_ul),
        )
        return [weakest, richest]

    def every(self, low: float, high: float, most_ul: float) -> Iterator[Mixture]:
        for prefill_ul, fewest, most in self._ranges(low, high, most_ul, "handiest"):
            for steps in range(fewest, most + 1):
                yield steps * self._step_ul, prefill_ul

    def _ranges(
        self, low: float, high: float, most_ul: float, style: Style
    ) -> Iterator[tuple[float, int, int]]:
        """Each prefill that works, with the fewest and the most steps to put into it."""
        step_ul, least = self._step_ul, self._fewest
        from_parent = floor(most_ul / step_ul + 1e-7)
        low_steps = low / (1 - low) / step_ul
        high_steps = high / (1 - high) / step_ul if high < 1 else 1e18
        for prefill_ul, room in self._prefills[style]:
            fewest, most = ceil(prefill_ul * low_steps), floor(prefill_ul * high_steps)
            if fewest <= most:
                fewest, most = max(fewest, least), min(most, room, from_parent)
                if fewest <= most:
                    yield prefill_ul, fewest, most


def _ratio(mixture: Mixture) -> float:
    return mixture[0] / (mixture[0] + mixture[1])
