"""An order as the window solver takes it: one hop, in which each delivery has a well to itself.

Pools, assay volumes, backfill and transfers by volume all become plain amounts and limits here.
"""

from dataclasses import replace

import numpy as np

from planner.arrays import Bools, Floats, any_by, where_true
from planner.order import Deliveries, Order, Sources, Wells


def is_plain(order: Order) -> bool:
    """Whether the solver's answer is the whole answer."""
    return not (
        order.settings.dilute_sources != "yes"
        or order.settings.intermediate_labware
        or order.settings.serial_dilution
        or order.sources.unusual()
        or order.wells.unusual()
        or order.deliveries.unusual()
        or order.stocks
        or order.pooled().any()
        or order.into_liquid().any()
    )


def capacity_ul(wells: Wells) -> Floats:
    """The most that each well may end with."""
    most_ul = np.fmin(wells.max_ul, wells.assay_ul)
    capacity: Floats = np.fmin(most_ul, wells.initial_ul + wells.max_added_ul)
    return capacity


def room_ul(wells: Wells) -> Floats:
    """The most that may be transferred into each well."""
    most_ul = np.fmin(capacity_ul(wells), wells.final_ul) - wells.initial_ul
    room: Floats = np.fmin(most_ul, wells.backfill_ul)
    return room


def backfills_from_troughs(order: Order) -> bool:
    """An acoustic instrument backfills by drops, whatever other instrument adds its solvent."""
    return order.profile.solvent is not None and not order.profile.channels.contactless


def shares_its_liquid(order: Order) -> Bools:
    """Doses into liquid whose end volume also depends on other doses or on backfill."""
    backfilled = ~np.isnan(order.wells.backfill_ul[order.deliveries.well])
    return order.into_liquid() & (order.pooled() | backfilled)


def one_hop(
    order: Order,
    *,
    undiluted: Bools | bool = False,
    share_ul: Floats | None = None,
    end_ul: Floats | None = None,
) -> Order:
    """Sources and deliveries keep their indices.

    `undiluted`: solutions to leave as they are, besides those that the order says so of.
    `share_ul`: for each delivery, the most that it may take of a pooled well.
    `end_ul`: for each well, the volume to assume where a dose `shares_its_liquid`.
    """
    if is_plain(order):
        return order
    asked, wells, pooled = order.deliveries, order.delivered_wells(), order.pooled()
    by_volume, shares = ~np.isnan(asked.volume_ul), shares_its_liquid(order)
    backfilled = ~np.isnan(wells.backfill_ul)
    by_amount = pooled | by_volume | backfilled | ~np.isnan(wells.assay_ul)
    sources = _sources(order, undiluted, by_amount | order.into_liquid())

    strength = sources.amount[asked.source] / sources.volume_ul[asked.source]
    amount = np.where(by_volume, asked.volume_ul * strength, asked.amount)
    if end_ul is not None:
        added_ul = end_ul[asked.well] - wells.initial_ul
        amount = np.where(shares, amount + asked.final_concentration * added_ul, amount)

    # Where one delivery fills a well, the solver finds its top-off, and so avoids one too small.
    final_ul, most_ul = wells.final_ul, capacity_ul(wells)
    if backfills_from_troughs(order):
        final_ul = np.where(
            np.isfinite(wells.backfill_ul), wells.initial_ul + wells.backfill_ul, final_ul
        )
    final_ul = np.where(by_amount & (pooled | (final_ul > most_ul)), np.nan, final_ul)
    most_ul = np.where(by_amount, wells.initial_ul + room_ul(wells), most_ul)
    if share_ul is not None:
        most_ul = np.fmin(most_ul, wells.initial_ul + share_ul)

    own_wells = replace(
        wells,
        final_ul=final_ul,
        max_ul=most_ul,
        min_ul=np.where(pooled, 0.0, wells.min_ul),
        assay_ul=np.full(len(wells), np.nan),
    )
    undelivered = ~any_by(asked.well, asked.well >= 0, len(order.wells))
    deliveries = Deliveries.of(
        source=asked.source,
        well=np.arange(len(asked), dtype=np.int64),
        request=asked.request,
        copy=asked.copy,
        amount=amount,
        final_concentration=np.where(by_amount, np.nan, asked.final_concentration),
        is_control=asked.is_control,
    )
    all_wells = own_wells.then(order.wells.take(where_true(undelivered)))
    return replace(order, sources=sources, wells=all_wells, deliveries=deliveries)


def _sources(order: Order, undiluted: Bools | bool, exact: Bools) -> Sources:
    """A tube of which only volumes are ordered gets a strength of 1, and is marked as unknown.

    A whole rack of them then shares a target, and with it the head.
    """
    sources, asked, tubes = order.sources, order.deliveries, len(order.sources)
    by_volume = ~np.isnan(asked.volume_ul)
    gives_volume = any_by(asked.source, by_volume, tubes)
    whole = np.isnan(asked.amount) & np.isnan(asked.final_concentration)
    needs_strength = any_by(asked.source, ~by_volume & ~whole, tubes)
    needs_strength |= ~np.isnan(sources.final_concentration)
    in_such_a_rack = any_by(sources.rack, needs_strength, len(order.racks))[sources.rack]
    nominal = sources.amount_unknown | (
        gives_volume & ~needs_strength & (~in_such_a_rack | (sources.amount == 0))
    )
    as_it_is = gives_volume | nominal | undiluted | (order.settings.dilute_sources == "no")
    if order.profile.solvent is None:
        as_it_is |= any_by(asked.source, exact, tubes)
    return replace(
        sources,
        amount=np.where(nominal, sources.volume_ul, sources.amount),
        max_concentration=np.where(nominal, np.inf, sources.max_concentration),
        amount_unknown=nominal,
        undiluted=(as_it_is | sources.undiluted) & (sources.volume_ul > 0),
    )
