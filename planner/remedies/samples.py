"""A small part of an order that is likely to fail as the whole does."""

from dataclasses import replace

import numpy as np

from planner.arrays import Ints, any_by
from planner.order import Order

WELLS_SAMPLED = 12
SMALL_ENOUGH = 400  # deliveries


def sample_of(order: Order, wells: Ints) -> Order:
    """Some of the given wells, with all that is ordered of their compounds."""
    asked = order.deliveries
    if len(asked) <= SMALL_ENOUGH:
        return order
    # Every compound of a pool counts, and every tube of a compound.
    compound = np.where(asked.stock >= 0, len(order.sources) + asked.stock, asked.source)
    chosen = np.isin(asked.well, wells[:: len(wells) // WELLS_SAMPLED + 1])
    kept = any_by(compound, chosen, len(order.sources) + len(order.stocks))[compound]
    sources = replace(
        order.sources,
        final_concentration=np.where(
            any_by(asked.source, kept, len(order.sources)),
            order.sources.final_concentration,
            np.nan,
        ),
    )
    return replace(order, sources=sources, deliveries=asked.take(kept))
