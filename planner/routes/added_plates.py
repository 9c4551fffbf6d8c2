"""Plates that the planner adds to an order, for solvent or for intermediates."""

from dataclasses import replace
from itertools import count, islice

import numpy as np

from device_profiles.schema import Labware
from planner.arrays import Ints
from planner.order import Order, Plate, WellRole, Wells


def with_added_wells(
    order: Order, stem: str, labware: Labware, places: Ints, role: WellRole
) -> Order:
    """`places` count down the columns, plate after plate. The wells come after the order's own."""
    plate, position = np.divmod(places, labware.rows * labware.columns)
    taken = {holder.name.casefold() for holder in order.holders}
    names = (name for n in count(1) if (name := f"{stem}-{n}").casefold() not in taken)
    plates = [Plate(name, labware, added=True) for name in islice(names, int(plate.max()) + 1)]
    added = Wells.of(
        plate=plate + len(order.plates),
        row=position % labware.rows,
        column=position // labware.rows,
        initial_ul=0.0,
        initial_amount=0.0,
        final_ul=np.nan,
        dry_down=False,
        max_ul=float(labware.max_ul),
        min_ul=0.0,
        role=role.value,
    )
    return replace(order, plates=(*order.plates, *plates), wells=order.wells.then(added))
