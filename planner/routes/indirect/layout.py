"""Where the added wells lie. Each level has plates of its own."""

import numpy as np

from planner.arrays import Ints, count_by, number_keys, where_true
from planner.footprints import stride, under_head
from planner.order import Order, WellRole
from planner.plan import TO_SOURCE_PLATE
from planner.routes.added_plates import with_added_wells
from planner.routes.indirect.stamps import FEWEST_STAMPED, head_of
from planner.schedule.hops import as_run_in


def with_intermediates(order: Order, hop: Ints, tube: Ints, part: Ints) -> tuple[Order, Ints]:
    """Also the index of each new well. Wells that play one `part` are made in the same way."""
    labware, well = order.settings.intermediate_labware, np.zeros(len(hop), dtype=np.int64)
    for each in np.unique(hop).tolist():
        assert labware
        rows = where_true(hop == each)
        well[rows] = len(order.wells) + np.arange(len(rows))
        stem = "Source-plate" if each == TO_SOURCE_PLATE else "Intermediate"
        places = _places(as_run_in(order, each), tube[rows], part[rows])
        order = with_added_wells(order, stem, labware, places, WellRole.INTERMEDIATE)
    return order, well


def _places(order: Order, tube: Ints, part: Ints) -> Ints:
    """Under their tubes' own tips where the head can fill them, and else down the columns."""
    labware, head = order.settings.intermediate_labware, head_of(order)
    places = np.arange(len(tube), dtype=np.int64)
    if head is None or labware is None or not (apart := stride(head, labware)):
        return places
    sources, racks = order.sources, [rack.labware for rack in order.racks]
    tubes = under_head(head, racks, sources.rack, sources.row, sources.column).take(tube)
    stamp, stamps = number_keys(tubes.footprint, part)
    stamped = tubes.fits & (count_by(stamp, stamps)[stamp] >= FEWEST_STAMPED)
    footprint, footprints = number_keys(stamp[stamped])
    block, corner = np.divmod(footprint, apart * apart)
    row, column = np.divmod(tubes.tip[stamped], head.columns)
    row, column = row * apart + corner % apart, column * apart + corner // apart
    # The wells that the head spans: a whole plate, or some columns of one.
    size = head.rows * head.columns * apart**2
    places[stamped] = block * size + column * labware.rows + row
    places[~stamped] = -(-footprints // apart**2) * size + np.arange((~stamped).sum())
    return places
