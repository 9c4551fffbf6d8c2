"""Judges the end of a run against what was ordered."""

import numpy as np

from simulator.arrays import FLOAT_ERROR_UL, Bools, Floats
from simulator.faults import FaultLog, number
from simulator.vessels.state import Vessels
from simulator.vessels.verdicts import (
    RELATIVE_ERROR,
    AsOrdered,
    against,
    concentration_of,
    misses,
    reporter,
)
from simulator.vessels.well_volumes import judge_wells

_INVENTORY_ROUNDING = 1e-8  # relative: inventory.csv has nine digits


def judge(vessels: Vessels, faults: FaultLog) -> AsOrdered:
    _judge_tubes(vessels, faults)
    made, by_concentration, wrong = _judge_deliveries(vessels, faults)
    return AsOrdered(~wrong, ~judge_wells(vessels, made, by_concentration, faults))


def judge_edits(vessels: Vessels, recorded_ul: Floats, faults: FaultLog) -> None:
    """An edit that stays within the tolerance still makes the run's own records untrue."""
    volume_ul = vessels.volume_ul[: vessels.first_trough]
    report = reporter(vessels, lambda i: i, faults)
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
    report = reporter(vessels, lambda i: i, faults)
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
        served & ~dry & ~sources.amount_unknown & misses(diluted, sources.target, order.tolerance),
        lambda i: (
            f"Once diluted it is {against(diluted[i], sources.target[i], unit, order.tolerance)}."
        ),
    )
    report(
        "over-solubility",
        served & (diluted > sources.max_concentration * (1 + RELATIVE_ERROR)),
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
    left_ul = vessels.contents_left_ul
    report(
        "contents-left",
        left_ul > 0,
        lambda i: f"Its contents transfer leaves {number(left_ul[i])} µL above the dead volume.",
    )
    holds_liquid = vessels.volume_ul[tubes] > FLOAT_ERROR_UL
    report(
        "wrong-concentration",
        served & holds_liquid & misses(final, wanted, order.tolerance),
        lambda i: f"It ends at {against(final[i], wanted[i], unit, order.tolerance)}.",
    )


def _judge_deliveries(vessels: Vessels, faults: FaultLog) -> tuple[Bools, Bools, Bools]:
    """For each delivery: if it was made, if its concentration was judged, and if it is wrong."""
    order, asked, index = vessels.order, vessels.order.deliveries, vessels.deliveries
    units, tolerance, served = order.units, order.tolerance, index.served
    report = reporter(vessels, lambda i: vessels.first_well + asked.well[i], faults, asked.source)
    held, made, is_first_liquid = vessels.contents.find(
        vessels.first_well + asked.well, order.sources.liquid[asked.source]
    )
    made &= served & (~asked.contents | vessels.emptied[asked.source])
    # Only a run that is planned in part may leave an ordered well out.
    wrong = report(
        "not-delivered",
        (served | (order.status != "partial")) & ~made,
        lambda i: f"It gets nothing from {vessels.name(int(asked.source[i]))}.",
    )
    judged = made.copy()
    judged[index.repeats] = False
    volume_ul = vessels.measured_in_ul()[asked.well]
    final = concentration_of(held, volume_ul)
    is_changed = ~np.isnan(asked.instead_ul)
    due_ul = np.where(is_changed, asked.instead_ul, asked.volume_ul)

    # Where one liquid is ordered in several ways in one well, the parts add up as amounts.
    due = np.where(asked.contents, vessels.emptied_amount, asked.amount)
    if asked.into_liquid.any():
        came_with = order.wells.initial_amount[asked.well] * is_first_liquid
        due = np.where(asked.into_liquid, asked.final_concentration * volume_ul - came_with, due)
    if vessels.follows_neat:
        due = np.where(asked.by_volume, due_ul * order.sources.target[asked.source], due)
    due, due_ul = index.added_up(due), index.added_up(due_ul)
    by_amount = np.isnan(due_ul) & ~index.all_are(asked.into_liquid & ~is_changed)
    amount = np.subtract(
        held, order.wells.initial_amount[asked.well], out=held, where=is_first_liquid
    )
    wrong |= report(
        "wrong-amount",
        judged & by_amount & misses(amount, due, tolerance),
        lambda i: f"It gets {against(amount[i], due[i], units.amount, tolerance)}.",
    )
    wrong |= report(
        "wrong-amount",
        judged & misses(vessels.delivered_ul, due_ul, tolerance),
        lambda i: f"It gets {against(vessels.delivered_ul[i], due_ul[i], 'µL', tolerance)}.",
    )
    wanted = index.added_up(np.where(is_changed, np.nan, asked.final_concentration))
    wrong |= report(
        "wrong-concentration",
        judged & ~wrong & misses(final, wanted, tolerance),
        lambda i: f"It ends at {against(final[i], wanted[i], units.concentration, tolerance)}.",
    )
    return made, judged & ~np.isnan(wanted), wrong
