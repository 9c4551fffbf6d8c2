"""An Order to a Plan.

    Order ─ routes ─▶ Attempt ─ plan_tables ─▶ sources, wells, transfers ─ schedule ─▶ batches

`routes` decides how each delivery reaches its well, and hands the solver those that go straight.
"""

import numpy as np

from planner.arrays import Bools
from planner.notices import notices
from planner.order import Order
from planner.plan import Plan, Status
from planner.plan_tables import nothing_made, rack_plans, source_plans, tube_windows, used_pipettes
from planner.problems import Problem, Severity
from planner.routes.attempt import Attempt, attempt, without_failing_wells
from planner.schedule.batches import schedule
from planner.schedule.hops import hops
from planner.schedule.work import Work


def solve(order: Order) -> Plan:
    first = attempt(order)
    tried = without_failing_wells(order, first) if order.settings.skip_infeasible else first
    order, hop, solution = tried.order, tried.solved.hop, tried.solved.solution
    left_out = solution.unserved | np.isnan(order.sources.amount)
    status = _status(first, tried, left_out)
    with np.errstate(all="ignore"):
        problems = _problems(first, tried, status)
        tubes = used_pipettes(hop, solution)
        windows = tube_windows(tried, tubes)
        if status == "infeasible":
            tried = nothing_made(tried)
        sources = source_plans(tried, windows, left_out)
        racks = rack_plans(hop, solution, tubes, windows, sources)
    order, wells, transfers = tried.order, tried.wells, tried.transfers
    batches = schedule(hops(order, Work.of(order, sources, wells, transfers), wells, transfers))
    problems += notices(tried, status, bool(batches))
    return Plan(
        order, status, racks, sources, wells, tried.deliveries, transfers, batches, tuple(problems)
    )


def _status(first: Attempt, tried: Attempt, left_out: Bools) -> Status:
    settings = tried.order.settings
    if not (
        left_out.any() or first.faults or tried.deliveries.nearest.any() or tried.nearest.any()
    ):
        return "planned"
    carry_on = (settings.skip_infeasible or settings.nearest) and tried.solved.solution.served.any()
    return "partial" if carry_on and not tried.faults else "infeasible"


def _problems(first: Attempt, tried: Attempt, status: Status) -> list[Problem]:
    if status == "planned":
        return []
    # Most orders need no remedies, and start sooner without importing them.
    from planner.remedies.refusals import refusals
    from planner.remedies.wells import later_failures, nearest_warnings, well_problems

    severity: Severity = "error" if status == "infeasible" else "warning"
    problems = refusals(first, severity) + well_problems(first, severity)
    if status == "partial":
        problems += nearest_warnings(tried) + later_failures(first, tried)
    return problems
