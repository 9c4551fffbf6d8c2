"""What each delivery comes to in its well, against what was ordered."""

import numpy as np

from planner.arrays import Bools, any_by, first_by, sum_by
from planner.order import Order
from planner.plan import DeliveryPlans, Transfers, WellPlans
from planner.routes.faults import WellFault, fault
from planner.wording import figure

# The replay allows as much on top of the tolerance.
FLOAT_ERROR = 1e-9


def delivered(
    order: Order, transfers: Transfers, wells: WellPlans, made: Bools, nearest_tubes: Bools
) -> DeliveryPlans:
    asked, count, own = order.deliveries, len(order.deliveries), transfers.delivery >= 0
    moved = transfers if own.all() else transfers.take(own)
    volume_ul, amount = (
        np.where(made, sum_by(moved.delivery, values, count), np.nan)
        for values in (moved.volume_ul, moved.amount)
    )
    if wells.given_ul.any():
        amount = amount * (wells.volume_ul / (wells.volume_ul + wells.given_ul))[asked.well]
    # What a well already holds counts as the compound of its first delivery.
    is_first = first_by(asked.well, asked.well >= 0, len(wells))[asked.well] == np.arange(count)
    initial = order.wells.initial_amount[asked.well] * is_first
    in_ul = np.where(np.isnan(order.wells.assay_ul), wells.volume_ul, order.wells.assay_ul)
    concentration = (initial + amount) / in_ul[asked.well]
    by_volume = ~np.isnan(asked.volume_ul)
    given = np.where(by_volume, volume_ul / asked.volume_ul, amount / asked.amount)
    error = np.fmax(
        np.where(order.into_liquid(), np.nan, np.abs(given - 1)),
        np.abs(concentration / asked.final_concentration - 1),
    )
    nearest = np.zeros(count, dtype=bool)
    if order.settings.nearest:
        nearest = ~(error <= order.settings.tolerance + FLOAT_ERROR) & made
        # Contents has no figure to miss, but may have been cut short.
        nearest &= ~np.isnan(error) | nearest_tubes[asked.source]
    return DeliveryPlans(made, volume_ul, amount, concentration, error, nearest)


def missed_wells(order: Order, deliveries: DeliveryPlans) -> list[WellFault]:
    """The solver rounds each source of a pool alone. Together they can still miss."""
    well, tolerance = order.deliveries.well, order.settings.tolerance
    missed = (deliveries.error > tolerance + FLOAT_ERROR) & ~deliveries.nearest

    def message(first: int) -> str:
        delivery = int(np.argmax(missed & (well == first)))
        return (
            f"With every volume rounded, {order.name_of_source(order.deliveries.source[delivery])} "
            f"ends {figure(deliveries.error[delivery] * 100)}% off in it, and the tolerance is "
            f"{figure(tolerance * 100)}%."
        )

    return list(fault("not-pipettable", any_by(well, missed, len(order.wells)), message))
