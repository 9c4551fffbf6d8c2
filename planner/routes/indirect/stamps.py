"""Which moves of a route the head makes."""

import numpy as np

from device_profiles.schema import Head
from planner.arrays import Bools, Ints, any_by, count_by, number_keys
from planner.footprints import count_under, under_head
from planner.order import Order, WellRole
from planner.plan import DOSING, TO_SOURCE_PLATE, Transfers
from planner.schedule.hops import as_run_in
from planner.schedule.trips import in_picolitres
from planner.volume_rounding import FUZZ_UL, step_down

# With fewer tips than this, the channels need only one pass.
FEWEST_STAMPED = 8


def head_of(order: Order) -> Head | None:
    """Routes are worked out for the channels, so the head must lose what they lose."""
    head, channels = order.profile.head, order.profile.channels
    if head is None or order.settings.strategy == "individual":
        return None
    alike = (head.loss_ul, head.loss_fraction) == (channels.loss_ul, channels.loss_fraction)
    return head if alike else None


def by_head(order: Order, transfers: Transfers) -> Bools:
    moving, stamped = transfers.hop == TO_SOURCE_PLATE, np.zeros(len(transfers), dtype=bool)
    for rows, hop in ((moving, TO_SOURCE_PLATE), (~moving, DOSING)):
        stamped[rows] = _lined_up(as_run_in(order, hop), transfers.take(rows))
    return stamped


def _lined_up(order: Order, transfers: Transfers) -> Bools:
    """Moves of one volume that line up. Unless tips can be left off, no other well is under one."""
    head, volume_ul = head_of(order), transfers.volume_ul
    if head is None or not len(transfers):
        return np.zeros(len(transfers), dtype=bool)
    vessels, labware = order.vessels, [holder.labware for holder in order.holders]
    under = under_head(head, labware, vessels.holder, vessels.row, vessels.column)
    ends = transfers.from_vessel, order.vessel_of(transfers.well)
    start, end = (under.take(vessel) for vessel in ends)
    possible: Bools = start.fits & end.fits & (start.tip == end.tip)
    possible &= (volume_ul >= head.min_ul - FUZZ_UL) & (volume_ul <= head.max_ul + FUZZ_UL)
    possible &= np.abs(step_down(volume_ul, head.step_ul) - volume_ul) < FUZZ_UL
    keys = (transfers.hop, start.footprint, end.footprint, in_picolitres(volume_ul), possible * 1)
    stamp, stamps = number_keys(*keys)
    tips = count_by(stamp, stamps)[stamp]
    possible &= tips >= FEWEST_STAMPED
    if head.partial_tips:
        return possible
    footprint, footprints = number_keys(under.footprint)
    listed = count_by(footprint, footprints)[footprint]
    known = _rest_is_empty(order, head, under.footprint, listed)
    for vessel in ends:
        possible &= (listed[vessel] == tips) & known[vessel]
    return possible


def _rest_is_empty(order: Order, head: Head, footprint: Ints, listed: Ints) -> Bools:
    """Per vessel: the positions of its footprint that the order does not list hold nothing."""
    wells, tips = order.wells, head.rows * head.columns
    filled = (wells.initial_ul > 0) | (wells.initial_amount > 0)
    filled |= wells.role == WellRole.KEPT.value
    new_plate = ~any_by(wells.plate, filled, len(order.plates))
    vouched = np.array([rack.rest_is_empty for rack in order.racks] + new_plate.tolist())
    known: Bools = vouched[order.vessels.holder] | (listed == tips)
    for index, rack in enumerate(order.racks):
        if rack.empty_wells:
            for tube in np.flatnonzero(order.sources.rack == index).tolist():
                empty = count_under(head, rack.labware, int(footprint[tube]), rack.empty_wells)
                known[tube] |= listed[tube] + empty == tips
    return known
