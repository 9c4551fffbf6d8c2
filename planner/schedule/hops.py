"""Cuts a plan's work into hops. Each has batches of its own, so that a person can mix between."""

from dataclasses import replace

import numpy as np

from planner.arrays import Floats, Ints, max_by, min_by, where_true
from planner.order import Order
from planner.plan import CONTENTS, DOSING, TO_SOURCE_PLATE, Transfers, WellPlans
from planner.schedule.work import MIX_SHARE, Pours, Work
from planner.volume_rounding import step_down


def as_run_in(order: Order, hop: int) -> Order:
    """With the profile of the instrument that makes a hop's transfers."""
    return replace(order, profile=order.profile.for_solvent) if hop == TO_SOURCE_PLATE else order


def hops(
    order: Order, work: Work, wells: WellPlans, transfers: Transfers
) -> list[tuple[Order, Work]]:
    """Labware gets its solvent in the first hop that has it, and is finished in the last."""
    hop, moved = transfers.hop, work.transfers
    if not hop.any():
        return [(order, work)]
    if (mixing := _mixed_by_tips(order, moved, wells, transfers)) is not None:
        hop, moved = np.minimum(hop, DOSING), mixing
    holder, holders = order.vessels.holder, len(order.holders)
    ends, twice = holder[np.concatenate([moved.from_vessel, moved.to_vessel])], np.tile(hop, 2)
    first, last = (
        np.nan_to_num(extreme(ends, twice, holders), posinf=DOSING, neginf=DOSING)[holder]
        for extreme in (min_by, max_by)
    )
    topped_off = np.where(holder < len(order.racks), last, DOSING)
    filled = max_by(moved.to_vessel, hop, len(holder))

    def work_of(each: int) -> Work:
        def among(vessels: Ints, when: Floats) -> Ints:
            return vessels[where_true(when[vessels] == each)]

        return Work(
            work.dilutions.take(first[work.dilutions.to_vessel] == each),
            moved.take(hop == each),
            work.topoffs.take(topped_off[work.topoffs.to_vessel] == each),
            among(work.prefills, first),
            among(work.mix, filled),
            among(work.dry_down, last),
        )

    return [(as_run_in(order, each), work_of(each)) for each in np.union1d(hop, DOSING).tolist()]


def _mixed_by_tips(
    order: Order, moved: Pours, wells: WellPlans, transfers: Transfers
) -> Pours | None:
    """The pours with every serial dilution in one file; None where a person has to mix."""
    channels, holder, serial = order.profile.channels, order.vessels.holder, transfers.hop > DOSING
    if not (serial.any() and order.profile.channels_can_mix):
        return None
    passes_on = (wells.given_ul[transfers.well] > 0) & (transfers.hop >= DOSING)
    held_ul = (wells.volume_ul + wells.given_ul)[transfers.well]
    mix_ul = step_down(MIX_SHARE * held_ul, channels.step_ul)
    within = holder[moved.from_vessel] == holder[moved.to_vessel]
    one_tip = ~moved.by_head & (moved.volume_ul <= channels.max_ul) & (mix_ul >= channels.min_ul)
    if not (within[serial].all() and one_tip[serial | passes_on].all()):
        return None
    group = np.where(serial, CONTENTS + transfers.hop, moved.group)
    return replace(moved, group=group, mix_ul=mix_ul * passes_on)
