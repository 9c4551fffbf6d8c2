"""The channels as one order may use them."""

import msgspec
import numpy as np

from device_profiles.schema import Channels, Profile
from planner.order import Order


def channels_for(order: Order) -> Channels:
    """With this order's loss to multi-dispensing, and the largest trip from its racks.

    Where the racks differ in that, split transfers keep to the smallest. Otherwise the largest
    counts, and a trip too large for its own rack is refused as the files are checked.
    """
    channels = order.profile.channels
    max_ul = channels.max_ul
    if channels.max_ul_from:
        limits_ul = [channels.max_ul_from.get(rack.labware.name, max_ul) for rack in order.racks]
        max_ul = min(max_ul, (min if order.settings.split_transfers else max)(limits_ul))
    loss_ul = channels.loss_ul + _excess_per_trip_ul(order)
    return msgspec.structs.replace(channels, max_ul=max_ul, loss_ul=loss_ul)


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


def _excess_per_trip_ul(order: Order) -> float:
    """The most that a trip can cost: it shares its aspiration with one other at least."""
    if order.settings.reuse_tips and multi_dispenses(order, order.profile):
        return order.profile.channels.excess_ul / 2
    return 0.0
