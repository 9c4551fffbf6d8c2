"""Volumes for every tube of an order, by the order's strategy."""

from dataclasses import replace

import numpy as np

from planner.arrays import Bools, Floats, Ints, count_by
from planner.order import Order
from planner.solver.alone import serve_alone
from planner.solver.fixed_dilution import dilute_alike
from planner.solver.grouping import serve_in_groups, share_by_any_pipette
from planner.solver.head import HeadAccess, head_access
from planner.solver.kit import Kit
from planner.solver.rounding import Freedom
from planner.solver.sharing import share
from planner.solver.solution import Solution
from planner.solver.topoffs import even_out_topoffs
from planner.solver.tubes import Tubes
from planner.solver.windows import reach
from planner.steps import step_down


def find_volumes(order: Order, times: Floats | None = None) -> Solution:
    """Serves what can be served. `times` counts a delivery as several like ones."""
    tubes, kit = Tubes.of(order, times), Kit.of(order)
    solution = Solution.empty(tubes, wanted_tubes(order))
    strategy = order.settings.strategy
    if not solution.wanted.any():
        return solution
    # Trials that are bound to fail are carried along as inf and NaN.
    with np.errstate(all="ignore"):
        if strategy == "individual":
            serve_alone(solution, kit, solution.wanted, tubes.draws.by_head)
        elif strategy == "fixed-dilution":
            dilute_alike(order, solution, kit)
        else:
            _share_racks(order, solution, kit)
    return solution


def unserved_tubes(order: Order, times: Floats | None = None) -> Bools:
    """What find_volumes leaves unserved, without the search for the fewest concentrations.

    `auto` falls back on serving each tube alone, so only the head can save one that fails alone.
    """
    if order.settings.strategy == "auto":
        one_by_one = replace(order, settings=replace(order.settings, strategy="individual"))
        unserved = find_volumes(one_by_one, times).unserved
        if not unserved.any() or not _head_can_do_more(order):
            return unserved
    return find_volumes(order, times).unserved


def _head_can_do_more(order: Order) -> bool:
    head, channels = order.profile.head, order.profile.channels
    return head is not None and (
        head.min_ul < channels.min_ul
        or head.max_ul > channels.max_ul
        or step_down(head.step_ul, channels.step_ul) != head.step_ul
        or (head.loss_ul, head.loss_fraction) != (channels.loss_ul, channels.loss_fraction)
    )


def wanted_tubes(order: Order) -> Bools:
    """Those that are asked for and could be read."""
    return order.asked_for() & ~np.isnan(order.sources.amount)


def _share_racks(order: Order, solution: Solution, kit: Kit) -> None:
    rack = order.sources.rack
    access = head_access(order, solution.tubes)
    by_rack = np.where(solution.wanted, rack, -1)
    by_head = access.for_groups(by_rack)
    solution.head_tried[:] = by_head

    if order.settings.strategy == "auto":
        share_by_any_pipette(solution, kit, by_rack, by_head, Freedom())
        serve_in_groups(solution, kit, rack, access)
        _note_where_the_head_is_barred(solution, kit, rack, access)
    else:
        share(solution, kit, by_rack, by_head, Freedom())
        only_tube = count_by(rack[solution.wanted], len(order.racks))[rack] == 1
        serve_alone(solution, kit, only_tube & solution.unserved, by_head)
    even_out_topoffs(order, solution, kit)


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
