"""Everything that a plan pipettes, vessel by vessel, before it is dealt out to batches."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Bools, Columns, Floats, Ints, where_true
from planner.order import Order
from planner.plan import CONTENTS, MEASURED, SourcePlans, Transfers, WellPlans

SOLVENT = -1


@dataclass(frozen=True)
class Pours(Columns):
    """Liquid from one vessel into another, by their indices into Order.vessels."""

    from_vessel: Ints  # or SOLVENT
    to_vessel: Ints
    volume_ul: Floats
    by_head: Bools
    source: Ints  # the tube concerned
    group: Ints  # as Moves.group


def solvent_into(vessel: Ints, volume_ul: Floats, by_head: Bools, source: Ints) -> Pours:
    trough, group = np.full_like(vessel, SOLVENT), np.full_like(vessel, MEASURED)
    return Pours(trough, vessel, volume_ul, by_head, source, group).take(volume_ul > 0)


@dataclass(frozen=True)
class Work:
    dilutions: Pours
    transfers: Pours
    topoffs: Pours
    dry_down: Ints  # vessels

    @classmethod
    def of(
        cls, order: Order, sources: SourcePlans, wells: WellPlans, transfers: Transfers
    ) -> "Work":
        tube = np.arange(len(sources), dtype=np.int64)
        well = order.vessel_of(np.arange(len(wells), dtype=np.int64))
        source_of_well = np.full(len(wells), -1, dtype=np.int64)
        source_of_well[transfers.well] = transfers.source
        is_contents = np.isnan(order.deliveries.amount[transfers.delivery])
        dried = [
            order.sources.dry_down & ~np.isnan(sources.target),
            order.wells.dry_down & wells.made,
        ]
        return cls(
            solvent_into(tube, sources.dilution_ul, sources.dilution_by_head, tube),
            Pours(
                transfers.from_vessel,
                order.vessel_of(transfers.well),
                transfers.volume_ul,
                transfers.by_head,
                transfers.source,
                np.where(is_contents, CONTENTS, MEASURED),
            ),
            solvent_into(tube, sources.topoff_ul, sources.topoff_by_head, tube).then(
                solvent_into(well, wells.topoff_ul, wells.topoff_by_head, source_of_well)
            ),
            where_true(np.concatenate(dried)),
        )
