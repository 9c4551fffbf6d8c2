"""Volumes for every tube of an order, by the order's strategy."""

import numpy as np

from planner.arrays import Bools, Floats, Ints, count_by, max_by, min_by
from planner.links import families
from planner.order import Order
from planner.solver.alone import serve_alone
from planner.solver.fixed_dilution import dilute_alike
from planner.solver.grouping import serve_in_groups, share_by_any_pipette
from planner.solver.head import HeadAccess, head_access
from planner.solver.kit import Kit
from planner.solver.rounding import Freedom
from planner.solver.sharing import share
from planner.solver.solution import Solution
from planner.solver.tubes import Tubes
from planner.solver.windows import reach


def find_volumes(order: Order, times: Floats | None = None) -> Solution:
    """Serves what can be served. `times` counts a delivery as several like ones."""
    tubes, kit, rack = Tubes.of(order, times), Kit.of(order), order.sources.rack
    solution = Solution.empty(tubes, wanted_tubes(order))
    strategy = order.settings.strategy
    if not solution.wanted.any():
        return solution
    # Trials that are bound to fail are carried along as inf and NaN.
    with np.errstate(all="ignore"):
        if strategy == "individual":
            serve_alone(solution, kit, solution.wanted, tubes.draws.by_head)
        elif strategy == "fixed-dilution":
            dilute_alike(solution, kit, rack)
        else:
            _share_racks(order, solution, kit)
    return solution


def wanted_tubes(order: Order) -> Bools:
    """In an order with destinations, a tube that nothing is asked of is left as it is."""
    sources = order.sources
    asked = count_by(order.deliveries.source, len(sources)) > 0
    asked |= ~np.isnan(sources.final_concentration) | (len(order.requests) == 0)
    return asked & ~np.isnan(sources.amount)


def _share_racks(order: Order, solution: Solution, kit: Kit) -> None:
    rack = order.sources.rack
    access = head_access(order, solution.tubes)
    by_rack = np.where(solution.wanted, rack, -1)
    by_head = access.for_groups(by_rack)
    solution.head_tried[:] = by_head

    family = _sharing_a_topoff(order, solution, kit)
    in_company = count_by(family, len(family))[family] > 1
    together = np.where(solution.wanted & in_company[rack], family[rack], -1)
    share(solution, kit, together, by_head, Freedom())
    if order.settings.strategy == "auto":
        share_by_any_pipette(solution, kit, by_rack, by_head, Freedom())
        serve_in_groups(solution, kit, rack, access)
        _note_where_the_head_is_barred(solution, kit, rack, access)
        return
    share(solution, kit, by_rack, by_head, Freedom())
    only_tube = count_by(rack[solution.wanted], len(order.racks))[rack] == 1
    serve_alone(solution, kit, only_tube & solution.unserved, by_head)


def _note_where_the_head_is_barred(
    solution: Solution, kit: Kit, rack: Ints, access: HeadAccess
) -> None:
    """A tube that the head could serve, but for its neighbours, is refused by the channels."""
    tubes, tried = solution.tubes, solution.head_tried
    if not solution.unserved.any() or not tried.any():
        return
    either = reach(tubes.with_head(tried), kit.with_optional_head())
    hopeful = solution.wanted & either.is_open
    agree = either.take(hopeful).shared_by(rack[hopeful], int(rack.max()) + 1).is_open[rack]
    tried &= agree[tubes.owner] | access.for_part_of_a_rack
    by_head_only = hopeful & solution.unserved & ~reach(tubes, kit).is_open
    if by_head_only.any():
        alone = Solution.empty(tubes, by_head_only)
        serve_alone(alone, kit, by_head_only, tried)
        tried &= ~alone.served[tubes.owner]


def _sharing_a_topoff(order: Order, solution: Solution, kit: Kit) -> Ints:
    """Ties racks together where one target would give their common plate one top-off volume."""
    deliveries, racks, plates = order.deliveries, len(order.racks), len(order.plates)
    plate, rack = deliveries.plate, order.sources.rack[deliveries.source]
    helps = min_by(plate, rack, plates) < max_by(plate, rack, plates)
    if not helps.any():
        return np.arange(racks, dtype=np.int64)
    for values in (deliveries.amount, deliveries.final_ul - deliveries.initial_ul):
        helps &= min_by(plate, values, plates) == max_by(plate, values, plates)
    wanted = solution.wanted
    of_racks = reach(solution.tubes, kit).take(wanted).shared_by(order.sources.rack[wanted], racks)
    # A rack that cannot share a target by itself must not keep the others from sharing one.
    linked = helps[plate] & of_racks.is_open[rack]
    linked &= of_racks.take(rack[linked]).shared_by(plate[linked], plates).is_open[plate]
    return families(racks, rack[linked], plate[linked])
