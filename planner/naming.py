"""Tubes and racks as messages name them."""

from collections.abc import Sequence

from planner.arrays import Ints, split_by
from planner.order import Order
from planner.wells import list_wells
from planner.wording import counted, figure

NAMES_LISTED = 12


def list_tubes(order: Order, tubes: Ints) -> str:
    """Such as "R1 A1-H1, A2; R2 C4"."""
    sources = order.sources
    racks = [m for m in split_by(sources.rack[tubes], len(order.racks)) if len(m)]
    parts = []
    for members in racks[:NAMES_LISTED]:
        here = tubes[members]
        rack = order.racks[sources.rack[here[0]]]
        wells = zip(sources.row[here].tolist(), sources.column[here].tolist(), strict=True)
        whole = len(here) == rack.labware.rows * rack.labware.columns
        parts.append(f"all of {rack.name}" if whole else f"{rack.name} {list_wells(wells)}")
    if len(racks) > NAMES_LISTED:
        parts.append(f"and {counted(len(racks) - NAMES_LISTED, 'more rack')}")
    return "; ".join(parts)


def list_names(names: Sequence[str]) -> str:
    more = f" and {len(names) - NAMES_LISTED:,} more" if len(names) > NAMES_LISTED else ""
    return ", ".join(names[:NAMES_LISTED]) + more


def concentration_text(order: Order, value: float, digits: int = 4) -> str:
    return f"{figure(value, digits)} {order.units.shown_concentration}"
