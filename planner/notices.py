"""What a user should know about a plan that works."""

import numpy as np

from planner.arrays import any_by, where_true
from planner.naming import list_names, list_tubes
from planner.order import Order
from planner.plan import Status
from planner.problems import Place, Problem, warning
from planner.solver.head import head_access
from planner.solver.solution import Solution
from planner.wording import counted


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
    return [
        warning(
            "head-not-used",
            Place(about=list_names([order.racks[rack].name for rack in racks])),
            "The channels are used instead of the head, which would also draw from positions "
            "that the order does not list.",
            "If those are empty, set Unlisted positions to empty, or give a rack scan.",
        )
    ]
