"""Everything that a plan pipettes, well by well, before it is dealt out to batches.

Racks and plates are numbered together as containers: the racks first.
"""

from dataclasses import dataclass, fields

import numpy as np

from planner.arrays import Bools, Columns, Floats, Ints
from planner.order import Order
from planner.plan import SourcePlans, Transfers


@dataclass(frozen=True)
class Pours(Columns):
    """Liquid into a well: solvent, or a transfer from `source`."""

    container: Ints
    row: Ints
    column: Ints
    volume_ul: Floats
    by_head: Bools
    source: Ints
    delivery: Ints  # -1 for solvent into a tube

    def then(self, more: "Pours") -> "Pours":
        names = [field.name for field in fields(self)]
        return Pours(*(np.concatenate([getattr(self, n), getattr(more, n)]) for n in names))


def into_tubes(order: Order, volume_ul: Floats, by_head: Bools) -> Pours:
    tubes = order.sources
    every = np.arange(len(tubes), dtype=np.int64)
    return Pours(
        tubes.rack, tubes.row, tubes.column, volume_ul, by_head, every, np.full_like(every, -1)
    )


def into_wells(order: Order, delivery: Ints, volume_ul: Floats, by_head: Bools) -> Pours:
    wells = order.deliveries
    return Pours(
        wells.plate[delivery] + len(order.racks),
        wells.row[delivery],
        wells.column[delivery],
        volume_ul,
        by_head,
        wells.source[delivery],
        delivery,
    )


@dataclass(frozen=True)
class Work:
    dilutions: Pours
    transfers: Pours
    topoffs: Pours
    dry_down: Pours

    @classmethod
    def of(cls, order: Order, sources: SourcePlans, transfers: Transfers) -> "Work":
        dilutions = into_tubes(order, sources.dilution_ul, sources.dilution_by_head)
        moved = into_wells(order, transfers.delivery, transfers.volume_ul, transfers.by_head)
        topoffs = into_tubes(order, sources.topoff_ul, sources.topoff_by_head).then(
            into_wells(order, transfers.delivery, transfers.topoff_ul, transfers.topoff_by_head)
        )
        dried_tubes = dilutions.take(order.sources.dry_down & ~np.isnan(sources.target))
        return cls(
            dilutions.take(dilutions.volume_ul > 0),
            moved,
            topoffs.take(topoffs.volume_ul > 0),
            dried_tubes.then(moved.take(order.deliveries.dry_down[transfers.delivery])),
        )
