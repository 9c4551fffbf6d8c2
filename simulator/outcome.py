"""Judges the end of a run against what was ordered, and lists what every vessel holds."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import FLOAT_ERROR_UL, Bools, Floats, Ints, Texts
from simulator.faults import FaultLog, at_line, number
from simulator.positions import well_name
from simulator.vessels import Vessels

_FLOAT_ERROR = 1e-9  # relative
_INVENTORY_ROUNDING = 1e-8  # relative: inventory.csv has nine digits


def judge(vessels: Vessels, faults: FaultLog) -> None:
    _judge_tubes(vessels, faults)
    _judge_wells(vessels, faults)


def judge_edits(vessels: Vessels, recorded_ul: Floats, faults: FaultLog) -> None:
    """An edit that stays within the tolerance still makes the run's own records untrue."""
    listed = slice(0, vessels.first_trough)
    volume_ul = vessels.volume_ul[listed]
    report = _reporter(vessels, listed, faults)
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
    report = _reporter(vessels, tubes, faults)
    served = vessels.served[tubes]
    dry = vessels.diluted_ul <= 0
    diluted = _concentration(sources.amount, vessels.diluted_ul)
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
    final = _concentration(vessels.amount[tubes], vessels.volume_ul[tubes])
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


def _judge_wells(vessels: Vessels, faults: FaultLog) -> None:
    order, asked, wells = vessels.order, vessels.order.deliveries, vessels.wells
    units, tolerance = order.units, order.tolerance
    report = _reporter(vessels, wells, faults)
    served = vessels.served[wells]
    filled = served & (vessels.received_ul[wells] > 0)
    # Only a run that is planned in part may leave an ordered well out.
    due = served | (order.status != "partial")
    report(
        "not-delivered",
        due & ~filled,
        lambda i: f"It gets nothing from {vessels.name(int(asked.source[i]))}.",
    )
    amount = vessels.received_amount[wells]
    wrong_amount = filled & _misses(amount, asked.amount, tolerance)
    report(
        "wrong-amount",
        wrong_amount,
        lambda i: f"It gets {_against(amount[i], asked.amount[i], units.amount, tolerance)}.",
    )
    volume_ul = vessels.volume_ul[wells]
    final, wanted = _concentration(vessels.amount[wells], volume_ul), asked.final_concentration
    report(
        "wrong-concentration",
        filled & ~wrong_amount & _misses(final, wanted, tolerance),
        lambda i: f"It ends at {_against(final[i], wanted[i], units.concentration, tolerance)}.",
    )
    report(
        "wrong-volume",
        filled & np.isnan(wanted) & _misses(volume_ul, asked.final_ul, tolerance),
        lambda i: f"It ends with {_against(volume_ul[i], asked.final_ul[i], 'µL', tolerance)}.",
    )
    before_topoff_ul = asked.initial_ul + vessels.received_ul[wells]
    report(
        "underfill",
        filled & (before_topoff_ul < asked.min_ul - FLOAT_ERROR_UL),
        lambda i: (
            f"It holds {number(before_topoff_ul[i])} µL before any top-off, less than its minimum "
            f"of {number(asked.min_ul[i])} µL."
        ),
    )


def _reporter(
    vessels: Vessels, group: slice, faults: FaultLog
) -> Callable[[str, Bools, Callable[[int], str]], None]:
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
            lambda i: vessels.name(group.start + i),
            lambda i: message(i) + last_dispense(group.start + i),
        )

    return report


def _concentration(amount: Floats, volume_ul: Floats) -> Floats:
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


def inventory(vessels: Vessels) -> dict[str, NDArray[Any]]:
    order = vessels.order
    sources, deliveries = order.sources, order.deliveries
    listed = slice(0, vessels.first_trough)
    # What a subtraction leaves of an emptied tube is not liquid.
    nothing_left = vessels.drawn_from[listed] & (vessels.volume_ul[listed] < FLOAT_ERROR_UL)
    volume_ul = np.where(nothing_left, 0.0, vessels.volume_ul[listed])
    amount = np.where(nothing_left, 0.0, vessels.amount[listed])
    volume_ul[np.isnan(amount)] = np.nan  # a row that was skipped unread
    racks = np.array([rack.name for rack in order.racks], dtype=object)
    plates = np.array([plate.name for plate in order.plates], dtype=object)
    filled = vessels.received_ul[vessels.wells] > 0
    return {
        "rack_or_plate": np.concatenate([racks[sources.rack], plates[deliveries.plate]]),
        "well": np.concatenate(
            [
                _well_names(sources.row, sources.column),
                _well_names(deliveries.row, deliveries.column),
            ]
        ),
        "compound": np.concatenate(
            [sources.compound, np.where(filled, sources.compound[deliveries.source], "")]
        ),
        "barcode": np.concatenate([sources.barcode, _repeated("", len(filled))]),
        "volume_ul": np.round(volume_ul, 9),
        "amount": amount,
        "amount_unit": _repeated(order.units.amount, len(amount)),
        "concentration": _concentration(amount, volume_ul),
        "concentration_unit": _repeated(order.units.concentration, len(amount)),
        "dry_down": np.concatenate([sources.dry_down, deliveries.dry_down])
        & vessels.served[listed],
    }


def _well_names(row: Ints, column: Ints) -> Texts:
    rows, columns = int(row.max(initial=0)) + 1, int(column.max(initial=0)) + 1
    grid = np.array([[well_name(r, c) for c in range(columns)] for r in range(rows)], dtype=object)
    names: Texts = grid[row, column]
    return names


def _repeated(text: str, count: int) -> Texts:
    return np.repeat(np.array([text], dtype=object), count)
