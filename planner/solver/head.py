"""Which transfers the head may make. It draws from every tube under a tip."""

from dataclasses import dataclass

import numpy as np

from device_profiles.schema import Head
from planner.arrays import (
    Bools,
    Ints,
    any_by,
    argmax_by,
    count_by,
    max_by,
    min_by,
    number_keys,
    sum_by,
    where_true,
)
from planner.footprints import CORNERS, corner, stride, under_head
from planner.order import Order, Rack
from planner.solver.tubes import Tubes


@dataclass(frozen=True)
class HeadAccess:
    """Stamps that the layout allows, before it is known which tubes share a concentration."""

    tubes: Tubes
    head: Head | None
    footprint: Ints  # per tube, numbered from 0
    footprint_tubes: Ints  # per footprint: tubes in it, served or not
    liftable: Bools  # per footprint
    stamp: Ints  # per draw, numbered from 0
    in_layout: Bools  # per draw: it lines up under a tip, with one amount for the whole stamp
    known: Bools  # per draw: every position under the head is accounted for
    idle_tips_safe: Bools  # per draw: tips with nothing in them would enter empty wells

    @property
    def for_part_of_a_rack(self) -> Bools:
        """The draws that can be stamped even when other tubes in the rack must not be."""
        if self.head is None or self.head.partial_tips:
            return self.in_layout
        liftable = self.liftable[self.footprint[self.tubes.owner]]
        return self.in_layout & self.known & self.idle_tips_safe & liftable

    def for_groups(self, group: Ints, favoured: Bools | None = None) -> Bools:
        """The draws that can be stamped when tubes share a target by group (-1: left out).

        Without partial tips one group stays under the head: a favoured one, else the largest.
        """
        if self.head is None or not self.in_layout.any():
            return np.zeros_like(self.in_layout)
        owner = self.tubes.owner
        possible = self.in_layout & (group[owner] >= 0)
        if self.head.partial_tips:
            part, parts = number_keys(self.stamp, group[owner])
            only_tube: Bools = self.footprint_tubes[self.footprint[owner]] == 1
            return possible & ((count_by(part, parts)[part] >= 2) | only_tube)
        part, parts = number_keys(self.footprint, group)
        drawn = self.tubes.any_draw(possible)
        tips = sum_by(part, drawn, parts)[part]
        claim = tips if favoured is None else tips + favoured * drawn * len(group)
        stays = part == part[argmax_by(self.footprint, claim, len(self.liftable))][self.footprint]
        alone = tips == self.footprint_tubes[self.footprint]
        reachable = stays & (alone | (self.liftable[self.footprint] & (tips >= 2)))
        full = tips == self.head.rows * self.head.columns
        stamped: Bools = (
            possible & self.known & reachable[owner] & (full[owner] | self.idle_tips_safe)
        )
        return stamped


def head_access(order: Order, tubes: Tubes) -> HeadAccess:
    head, sources = order.profile.head, order.sources
    nowhere = np.zeros(len(tubes.draws), dtype=bool)
    if head is None or not len(nowhere):
        zeros = np.zeros(len(tubes), dtype=np.int64)
        return HeadAccess(tubes, None, zeros, zeros, zeros > 0, zeros, nowhere, nowhere, nowhere)
    wells, owner = order.wells.take(order.deliveries.well[tubes.draws.delivery]), tubes.owner
    rack_labware = [rack.labware for rack in order.racks]
    plate_labware = [plate.labware for plate in order.plates]
    above = under_head(head, rack_labware, sources.rack, sources.row, sources.column)
    below = under_head(head, plate_labware, wells.plate, wells.row, wells.column)
    codes, inverse = np.unique(above.footprint, return_inverse=True)
    footprint = inverse.astype(np.int64)
    footprint_tubes = count_by(footprint, len(codes))

    lined_up = above.fits[owner] & below.fits & (above.tip[owner] == below.tip) & ~tubes.contents
    stamp, stamps = number_keys(footprint[owner], below.footprint, lined_up.astype(np.int64))
    amount = tubes.draws.amount
    in_layout = lined_up & (max_by(stamp, amount, stamps) == min_by(stamp, amount, stamps))[stamp]
    if not head.partial_tips:
        # The same tubes stand under the head for each stamp. Lifting out most of a rack to pick a
        # few would be more handling, and more risk, than using the channels.
        drawn = sum_by(footprint, tubes.stock.draw_count > 0, len(codes))
        worthwhile = drawn * 2 >= sum_by(footprint, ~np.isnan(sources.amount), len(codes))
        in_layout &= count_by(stamp, stamps)[stamp] == (drawn * worthwhile)[footprint[owner]]

    racks = [order.racks[code // CORNERS] for code in codes.tolist()]
    known = [
        _all_accounted_for(head, rack, code, listed)
        for rack, code, listed in zip(racks, codes.tolist(), footprint_tubes.tolist(), strict=True)
    ]
    prefilled = (wells.initial_ul > 0) | (wells.initial_amount > 0)
    landing, landings = number_keys(below.footprint)
    # In a plate that comes with anything in it, only wells listed as empty are known to be.
    all_listed = count_by(landing, landings) == head.rows * head.columns
    clean = ~any_by(wells.plate, prefilled, len(order.plates))[wells.plate]
    clean |= (all_listed & ~any_by(landing, prefilled, landings))[landing]
    return HeadAccess(
        tubes,
        head,
        footprint,
        footprint_tubes,
        np.array([rack.labware.liftable for rack in racks]),
        stamp,
        in_layout,
        np.array(known)[footprint[owner]],
        clean & _first_to_arrive(landing, sources.rack[owner], stamp, in_layout),
    )


def _all_accounted_for(head: Head, rack: Rack, footprint: int, listed: int) -> bool:
    apart = stride(head, rack.labware) or 1
    here = corner(footprint)
    empty = sum((row % apart, column % apart) == here for row, column in rack.empty_wells)
    return rack.rest_is_empty or listed + empty == head.rows * head.columns


def _first_to_arrive(place: Ints, rack: Ints, stamp: Ints, in_layout: Bools) -> Bools:
    """Racks reach a plate in order, and a rack's stamps come before its channel transfers."""
    places = int(place.max()) + 1
    stamped = where_true(in_layout)
    first_stamp = min_by(place[stamped], stamp[stamped], places)
    first: Bools = (rack == min_by(place, rack, places)[place]) & (stamp == first_stamp[place])
    return first
