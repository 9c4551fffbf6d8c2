"""What a user should know about a plan that works."""

import numpy as np

from planner.arrays import Ints, any_by, split_by, where_true
from planner.order import Order
from planner.plan import Status
from planner.problems import Place, Problem, warning
from planner.solver.head import head_access
from planner.solver.solution import Solution
from planner.wells import list_wells
from planner.wording import counted

RACKS_LISTED = 12


def notices(order: Order, solution: Solution, status: Status, has_work: bool) -> list[Problem]:
    if status == "infeasible":
        return []
    found = []
    idle = where_true(~solution.wanted & ~np.isnan(order.sources.amount))
    if len(idle):
        found.append(
            warning(
                "untouched",
                order.place_of_source(int(idle[0])),
                f"Nothing is ordered from {counted(len(idle), 'tube')}, so no solvent is added "
                f"there: {list_tubes(order, idle)}.",
                "To dilute such a tube all the same, give it a Final concentration.",
            )
        )
    if not has_work:
        found.append(
            warning(
                "nothing-to-do",
                Place(order.sheets[0].file),
                "Every tube is already as the order wants it, so there are no worklists.",
                "To dilute, give a Final concentration or a Target.",
            )
        )
    return found + _head_unused(order, solution)


def list_tubes(order: Order, tubes: Ints) -> str:
    """Such as "R1 A1-H1, A2; R2 C4"."""
    sources = order.sources
    racks = [m for m in split_by(sources.rack[tubes], len(order.racks)) if len(m)]
    parts = []
    for members in racks[:RACKS_LISTED]:
        here = tubes[members]
        rack = order.racks[sources.rack[here[0]]]
        wells = zip(sources.row[here].tolist(), sources.column[here].tolist(), strict=True)
        whole = len(here) == rack.labware.rows * rack.labware.columns
        parts.append(f"all of {rack.name}" if whole else f"{rack.name} {list_wells(wells)}")
    if len(racks) > RACKS_LISTED:
        parts.append(f"and {counted(len(racks) - RACKS_LISTED, 'more rack')}")
    return "; ".join(parts)


def _head_unused(order: Order, solution: Solution) -> list[Problem]:
    head = order.profile.head
    if head is None or head.partial_tips or order.settings.strategy not in ("auto", "shared"):
        return []
    if solution.volumes.draw.by_head.all():
        return []
    access = head_access(order, solution.tubes)
    blocked = solution.tubes.any_draw(access.in_layout & ~access.known) & solution.served
    racks = where_true(any_by(order.sources.rack, blocked, len(order.racks))).tolist()
    if not racks:
        return []
    names = ", ".join(order.racks[rack].name for rack in racks[:RACKS_LISTED])
    more = f" and {len(racks) - RACKS_LISTED:,} more" if len(racks) > RACKS_LISTED else ""
    return [
        warning(
            "head-not-used",
            Place(about=names + more),
            "The channels are used instead of the head, which would also draw from positions "
            "that the order does not list.",
            "If those are empty, set Unlisted positions to empty, or give a rack scan.",
        )
    ]
