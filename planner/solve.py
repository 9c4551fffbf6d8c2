"""An Order to a Plan.

    Order ─ solver ─▶ Solution ─ plan_tables ─▶ transfers ─ schedule ─▶ batches

The solver plans one hop: from sources into wells. This is the only place that puts hops together,
so whatever chooses a route (which tube, through which wells) stands here, in front of the solver.
"""

import numpy as np

from planner.notices import notices
from planner.order import Order
from planner.plan import Plan, Status
from planner.plan_tables import rack_plans, source_plans, transfer_table, used_pipettes
from planner.remedies.refusals import refusals
from planner.schedule.batches import schedule
from planner.schedule.work import Work
from planner.solver.pipettes import PipetteRules
from planner.solver.strategies import find_volumes
from planner.solver.windows import exact_windows


def solve(order: Order) -> Plan:
    solution = find_volumes(order)
    left_out = solution.unserved | np.isnan(order.sources.amount)
    status: Status = "planned"
    if left_out.any():
        carry_on = order.settings.skip_infeasible and solution.served.any()
        status = "partial" if carry_on else "infeasible"
    with np.errstate(all="ignore"):
        problems = refusals(order, solution, "error" if status == "infeasible" else "warning")
        tubes = used_pipettes(order, solution)
        windows = exact_windows(tubes, PipetteRules.of(order))
        if status == "infeasible":
            solution.forget(solution.served.copy())
        sources = source_plans(order, solution, windows, left_out)
        transfers, wells = transfer_table(order, solution)
        racks = rack_plans(order, solution, tubes, windows, sources)
    batches = schedule(order, [Work.of(order, sources, wells, transfers)])
    problems += notices(order, solution, status, bool(batches))
    return Plan(order, status, racks, sources, wells, transfers, batches, tuple(problems))
