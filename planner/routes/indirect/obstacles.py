"""What is in the way of a route, in words. Only a plain shortage is stated as a fact."""

import numpy as np

from planner.naming import concentration_text
from planner.order import Order
from planner.routes.faults import WellFault
from planner.routes.hop import capacity_ul, room_ul
from planner.routes.indirect.preparations import Failure
from planner.routes.indirect.serial import Break
from planner.routes.indirect.unreachable import most_to_give
from planner.routes.intermediates.model import MOST_LEVELS
from planner.wording import figure

_BREAKS: dict[Break | None, str] = {
    None: "Serial dilution makes only wells that start empty, and get one compound and a Final "
    "volume",
    "first": "No well of its series is stronger",
    "carry": "To make it from the well before takes a volume that cannot be pipetted",
    "dead-volume": "The well before would be left with less than its dead volume",
    "overflow": "The well before cannot hold its Final volume and what this well takes",
}


def explain(order: Order, failure: Failure, deliveries: list[int], in_all: float) -> WellFault:
    """It is told of the first of the deliveries. `in_all` is what is ordered of its compound."""
    dose, tubes, unit = failure.dose, failure.tubes, order.units.amount
    channels, obstacle = order.profile.channels, failure.why.obstacle
    wells = np.array(list(dict.fromkeys(order.deliveries.well[deliveries])), dtype=np.int64)
    strongest = max(tube.concentration for tube in tubes)
    name = order.name_of_source(int(order.deliveries.source[deliveries[0]]))
    takes = (
        f"Its {figure(dose.amount)} {unit} is {_volume(dose.amount / strongest)} of {name} "
        f"at {concentration_text(order, strongest)}"
    )
    limit = _limit(order, deliveries[0], dose.most_ul)

    def fault(code: str, message: str) -> WellFault:
        return WellFault(code, wells, message)

    if obstacle == "no-room":
        least = _volume(max(channels.min_ul, dose.least_ul))
        return fault("well-overflow", f"Its transfer must be at least {least}, but {limit}.")
    if obstacle == "too-strong":
        return fault("well-overflow", f"{takes}, but {limit}. No dilution can help.")
    if obstacle == "too-little-stock":
        held, if_weaker = _most_to_give(order, deliveries[0])
        strong = " at a concentration that gives the largest" * bool(held < if_weaker)
        figures = (
            f"The doses of {name} come to {figure(in_all)} {unit}, and there are at most "
            f"{figure(held)} {unit} above the dead volume{strong}."
        )
        if held < in_all * (1 - order.settings.tolerance):
            return fault("not-enough-compound", figures)
        why = "No route was found with so little, as each well on the way keeps a dead volume too."
        return fault("no-route", f"{figures} {why}")
    smallest = f"the smallest transfer is {_volume(channels.min_ul)}"
    steps = f"{'drops' if channels.contactless else 'steps'} of {_volume(channels.step_ul)}"
    if (labware := order.settings.intermediate_labware) is None:
        why = smallest if dose.amount / strongest < channels.min_ul else f"{steps} miss it"
        return fault("no-route", f"{takes}, and {why}. {_BREAKS[failure.broken]}.")
    if obstacle == "too-weak":
        return fault(
            "no-route",
            f"Its {figure(dose.amount)} {unit} of {name} would take more than {MOST_LEVELS} "
            f"dilutions in {labware.name}, as {smallest}.",
        )
    return fault(
        "no-route",
        f"{takes}. No intermediate was found that gives it within the tolerance of "
        f"{figure(order.settings.tolerance * 100)}%, as transfers come in {steps} and {limit}.",
    )


def _most_to_give(order: Order, delivery: int) -> tuple[float, float]:
    """Of its compound: as strong as the top dose needs, and at any concentration."""
    asked, tube = order.deliveries, int(order.deliveries.source[delivery])
    if asked.stock[delivery] >= 0:
        held = most_to_give(order, order.stocks[asked.stock[delivery]].tolist(), 0.0)
        return held, held
    own = asked.take((asked.source == tube) & (asked.stock < 0))
    needed = np.nanmax(own.amount / room_ul(order.wells)[own.well])
    return most_to_give(order, [tube], float(needed)), most_to_give(order, [tube], 0.0)


def _limit(order: Order, delivery: int, most_ul: float) -> str:
    well = int(order.deliveries.well[delivery])
    wells, pipette_ul = order.wells.take(slice(well, well + 1)), order.profile.channels.max_ul
    if most_ul > pipette_ul and not order.settings.split_transfers:
        return f"the largest transfer is {_volume(pipette_ul)}"
    limits = {
        "Max solvent allows": wells.max_added_ul[0],
        "its Backfill is": wells.backfill_ul[0],
        "its Final volume leaves": wells.final_ul[0] - wells.initial_ul[0],
        "the well has room for": capacity_ul(wells)[0] - wells.initial_ul[0],
    }
    words, limit_ul = min((item for item in limits.items() if item[1] >= 0), key=lambda x: x[1])
    if order.pooled()[delivery]:
        share = f"the pool's other compounds leave it {_volume(max(most_ul, 0))}"
        return f"{words} {_volume(limit_ul)}, of which {share}"
    return f"{words} {_volume(limit_ul)}"


def _volume(volume_ul: float) -> str:
    return f"{figure(volume_ul * 1000)} nL" if volume_ul < 1 else f"{figure(volume_ul)} µL"
