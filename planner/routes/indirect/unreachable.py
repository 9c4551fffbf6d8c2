"""Routed tubes that no concentration suits. The solver would blame the smallest transfer."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Ints
from planner.naming import concentration_text
from planner.order import Order
from planner.routes.indirect.strengths import stay_as_they_are
from planner.wording import figure


class Bound(NamedTuple):
    concentration: float
    tube: int
    otherwise: str


def crossing(order: Order, tube: int, routed: Ints) -> tuple[str, str] | None:
    """The code and message, if the tube's limits cross each other or those of its shared rack."""
    rack, groups = order.sources.rack, [("no-window", [tube])]
    if order.settings.strategy == "shared":
        groups.append(("no-shared-window", routed[rack[routed] == rack[tube]].tolist()))
    stays = stay_as_they_are(order)
    for code, tubes in groups:
        bounds = [_bounds(order, each, bool(stays[each])) for each in tubes]
        low = max(bound for lows, _ in bounds for bound in lows)
        high = min(bound for _, highs in bounds for bound in highs)
        if low.concentration > high.concentration:
            lines = [_line(order, low, "least"), _line(order, high, "most")]
            if low.tube != high.tube:
                lines.append("Strategy shared gives the tubes of a rack one concentration.")
            return code, "\n".join(lines)
    return None


def most_to_give(order: Order, tubes: list[int], needed: float) -> float:
    """No concentration leaves more above the dead volumes. None may be under `needed`."""
    stays, sources, total = stay_as_they_are(order), order.sources, 0.0
    for tube in tubes:
        weakest = max(_bounds(order, tube, bool(stays[tube]))[0]).concentration
        if not stays[tube]:
            weakest = max(weakest, needed) * (1 - order.settings.tolerance)
        total += max(sources.amount[tube] - weakest * sources.dead_ul[tube], 0.0)
    return total


def _line(order: Order, bound: Bound, end: str) -> str:
    limit = concentration_text(order, bound.concentration)
    return f"{order.name_of_source(bound.tube)} must be at {end} {limit}, or {bound.otherwise}."


def _bounds(order: Order, tube: int, stays: bool) -> tuple[list[Bound], list[Bound]]:
    own, target = order.sources.take(slice(tube, tube + 1)), order.settings.target
    amount, held_ul = own.amount[0], own.volume_ul[0]
    holds = f"its {figure(amount)} {order.units.amount}"
    lows = {f"{holds} would overflow the {figure(own.max_ul[0])} µL tube": amount / own.max_ul[0]}
    lows["it would be weaker than its Final concentration"] = own.final_concentration[0]
    highs = {"it would pass its Max concentration": own.max_concentration[0]}
    highs[f"{holds} would not cover the dead volume"] = amount / own.dead_ul[0]
    highs["it would be stronger than it came"] = amount / held_ul
    if stays and held_ul:
        lows["it would be diluted, which this order and profile do not allow"] = amount / held_ul
    elif not isinstance(target, str):
        for side in (lows, highs):
            side["it would miss the Target setting"] = target

    def listed(side: dict[str, float]) -> list[Bound]:
        return [Bound(float(c), tube, words) for words, c in side.items() if not np.isnan(c)]

    return listed(lows), listed(highs)
