"""An Order to a Plan.

order ─ find_volumes ─▶ Solution ─ tables ─▶ sources, transfers ─ schedule ─▶ batches
"""

import numpy as np

from planner.notices import notices
from planner.order import Order
from planner.plan import Plan, Status
from planner.plan_tables import rack_plans, source_plans, transfer_table, used_pipettes
from planner.remedies.refusals import refusals
from planner.schedule.batches import schedule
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
        transfers = transfer_table(order, solution)
        racks = rack_plans(order, solution, tubes, windows, sources)
    batches = schedule(order, sources, transfers)
    problems += notices(order, solution, status, bool(batches))
    return Plan(order, status, racks, sources, transfers, batches, tuple(problems))
