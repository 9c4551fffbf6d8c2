"""Judges the end of a run against what was ordered."""

from collections.abc import Callable

import numpy as np

from simulator.arrays import FLOAT_ERROR_UL, Bools, Floats, Ints
from simulator.faults import FaultLog, at_line, number
from simulator.vessels.state import Vessels

_FLOAT_ERROR = 1e-9  # relative
_INVENTORY_ROUNDING = 1e-8  # relative: inventory.csv has nine digits


def judge(vessels: Vessels, faults: FaultLog) -> None:
    _judge_tubes(vessels, faults)
    _judge_wells(vessels, *_judge_deliveries(vessels, faults), faults)


def judge_edits(vessels: Vessels, recorded_ul: Floats, faults: FaultLog) -> None:
    """An edit that stays within the tolerance still makes the run's own records untrue."""
    volume_ul = vessels.volume_ul[: vessels.first_trough]
    report = _reporter(vessels, lambda i: i, faults)
    report(
        "changed-volume",
        np.abs(volume_ul - recorded_ul) > FLOAT_ERROR_UL + recorded_ul * _INVENTORY_ROUNDING,
        lambda i: (
            f"It ends with {number(volume_ul[i])} µL, but with {number(recorded_ul[i])} µL in the "
            "run as planned (inventory.csv)."
        ),
    )


def _judge_tubes(vessels: Vessels, faults: FaultLog) -> None:
    order, sources, tubes = vessels.order, vessels.order.sources, vessels.tubes
    unit = order.units.concentration
    report = _reporter(vessels, lambda i: i, faults)
    served = vessels.served[tubes]
    dry = vessels.diluted_ul <= 0
    diluted = concentration_of(sources.amount, vessels.diluted_ul)
    report(
        "wrong-concentration",
        served & dry,
        lambda i: f"It is never dissolved; its target is {number(sources.target[i])} {unit}.",
    )
    report(
        "wrong-concentration",
        served & ~dry & _misses(diluted, sources.target, order.tolerance),
        lambda i: (
            f"Once diluted it is {_against(diluted[i], sources.target[i], unit, order.tolerance)}."
        ),
    )
    report(
        "over-solubility",
        served & (diluted > sources.max_concentration * (1 + _FLOAT_ERROR)),
        lambda i: (
            f"Once diluted it is {number(diluted[i])} {unit}, above its solubility limit of "
            f"{number(sources.max_concentration[i])} {unit}."
        ),
    )
    final = concentration_of(vessels.contents.amount[tubes], vessels.volume_ul[tubes])
    wanted = sources.final_concentration
    report(
        "wrong-concentration",
        ~served & (wanted > 0) & (sources.amount > 0) & (order.status != "partial"),
        lambda i: f"It is left alone, but was to end at {number(wanted[i])} {unit}.",
    )
    holds_liquid = vessels.volume_ul[tubes] > FLOAT_ERROR_UL
    report(
        "wrong-concentration",
        served & holds_liquid & _misses(final, wanted, order.tolerance),
        lambda i: f"It ends at {_against(final[i], wanted[i], unit, order.tolerance)}.",
    )


def _judge_deliveries(vessels: Vessels, faults: FaultLog) -> tuple[Bools, Bools]:
    """Gives, for each delivery, whether it was made, and whether it has a concentration to meet."""
    order, asked = vessels.order, vessels.order.deliveries
    units, tolerance, served = order.units, order.tolerance, vessels.deliveries.served
    report = _reporter(vessels, lambda i: vessels.first_well + asked.well[i], faults, asked.source)
    held, made, is_first_liquid = vessels.contents.find(
        vessels.first_well + asked.well, order.sources.liquid[asked.source]
    )
    contents = np.isnan(asked.amount)
    made &= served & (~contents | vessels.emptied[asked.source])
    # Only a run that is planned in part may leave an ordered well out.
    report(
        "not-delivered",
        (served | (order.status != "partial")) & ~made,
        lambda i: f"It gets nothing from {vessels.name(int(asked.source[i]))}.",
    )
    judged = made.copy()
    judged[vessels.deliveries.repeats] = False
    due = (
        np.where(contents, vessels.emptied_amount, asked.amount) if contents.any() else asked.amount
    )
    due = vessels.deliveries.added_up(due)
    final = concentration_of(held, vessels.volume_ul[vessels.wells][asked.well])
    amount = np.subtract(
        held, order.wells.initial_amount[asked.well], out=held, where=is_first_liquid
    )
    wrong_amount = judged & _misses(amount, due, tolerance)
    report(
        "wrong-amount",
        wrong_amount,
        lambda i: f"It gets {_against(amount[i], due[i], units.amount, tolerance)}.",
    )
    wanted = vessels.deliveries.added_up(asked.final_concentration)
    report(
        "wrong-concentration",
        judged & ~wrong_amount & _misses(final, wanted, tolerance),
        lambda i: f"It ends at {_against(final[i], wanted[i], units.concentration, tolerance)}.",
    )
    return made, judged & ~np.isnan(wanted)


def _judge_wells(vessels: Vessels, made: Bools, by_concentration: Bools, faults: FaultLog) -> None:
    asked, tolerance = vessels.order.wells, vessels.order.tolerance
    report = _reporter(vessels, lambda i: vessels.first_well + i, faults)
    filled = vessels.wells_with(made)
    volume_ul = vessels.volume_ul[vessels.wells]
    by_volume = (filled | ~vessels.wells_with(True)) & ~vessels.wells_with(by_concentration)
    report(
        "wrong-volume",
        by_volume & _misses(volume_ul, asked.final_ul, tolerance),
        lambda i: f"It ends with {_against(volume_ul[i], asked.final_ul[i], 'µL', tolerance)}.",
    )
    received_ul = vessels.received_ul[vessels.wells]
    before_topoff_ul = asked.initial_ul + received_ul
    report(
        "underfill",
        (filled | (asked.intermediate & (received_ul > 0)))
        & (before_topoff_ul < asked.min_ul - FLOAT_ERROR_UL),
        lambda i: (
            f"It holds {number(before_topoff_ul[i])} µL before any top-off, less than its minimum "
            f"of {number(asked.min_ul[i])} µL."
        ),
    )


def _reporter(
    vessels: Vessels, vessel_of: Callable[[int], int], faults: FaultLog, tubes: Ints | None = None
) -> Callable[[str, Bools, Callable[[int], str]], None]:
    """`tubes` says, for each entry, which of a pool's compounds is meant."""

    def last_dispense(vessel: int) -> str:
        line = int(vessels.last_line[vessel])
        if not line:
            return ""
        path = vessels.paths[vessels.last_path[vessel]]
        return f" The last dispense into it: {at_line(path, line)}."

    def report(code: str, failing: Bools, message: Callable[[int], str]) -> None:
        faults.add_each(
            code,
            failing,
            lambda i: vessels.name(vessel_of(i), None if tubes is None else int(tubes[i])),
            lambda i: message(i) + last_dispense(vessel_of(i)),
        )

    return report


def concentration_of(amount: Floats, volume_ul: Floats) -> Floats:
    concentration = np.full(len(amount), np.nan)
    np.divide(amount, volume_ul, out=concentration, where=volume_ul > 0)
    return concentration


def _misses(value: Floats, wanted: Floats, tolerance: float) -> Bools:
    """False where nothing is wanted. A value that is NaN misses."""
    return ~np.isnan(wanted) & ~(np.abs(value - wanted) <= wanted * (tolerance + _FLOAT_ERROR))


def _against(value: float, wanted: float, unit: str, tolerance: float) -> str:
    return (
        f"{number(value)} {unit} instead of {number(wanted)} {unit}, "
        f"which is outside the tolerance of {number(tolerance * 100)}%"
    )
