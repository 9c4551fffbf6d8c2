"""When one aspiration may serve several wells, and what that costs a tube."""

import numpy as np

from device_profiles.schema import Profile
from planner.order import Order


def multi_dispenses(order: Order, instrument: Profile) -> bool:
    """In a run that uses tips again.

    How many aspirations take an excess is settled only as the files are written. So there is none
    in an order that depends on exactly what is left in a vessel.
    """
    channels = instrument.channels
    if not (channels.multi_dispense and channels.excess_ul):
        return channels.multi_dispense
    has_contents = np.isnan(order.deliveries.amount).any()
    tops_off_tubes = not np.isnan(order.sources.final_concentration).all()
    return not (has_contents or tops_off_tubes or order.settings.serial_dilution)


def excess_per_trip_ul(order: Order) -> float:
    """The most that a trip can cost: it shares its aspiration with one other at least."""
    if order.settings.reuse_tips and multi_dispenses(order, order.profile):
        return order.profile.channels.excess_ul / 2
    return 0.0
