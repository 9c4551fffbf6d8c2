"""The solver's findings as the tables of a Plan."""

import numpy as np

from planner.arrays import Bools, Ints, any_by, argmax_by, count_by, split_by, sum_by, where_true
from planner.order import Order
from planner.plan import RackPlan, SourcePlans, Transfers, WellPlans
from planner.schedule.trips import added_by_head
from planner.solver.limits import PHYSICAL
from planner.solver.mass_balance import LimitWording, MassBalance
from planner.solver.pipettes import PipetteRules
from planner.solver.solution import Solution
from planner.solver.targets import REASONS, Reason
from planner.solver.tubes import Tubes
from planner.solver.windows import Side, Windows, ends


def used_pipettes(order: Order, solution: Solution) -> Tubes:
    """The tubes, with each draw marked for the pipette that makes it or would have had to."""
    tubes = solution.tubes
    bound_to_head = solution.head_tried & (order.settings.strategy == "shared")
    served = solution.served[tubes.owner]
    return tubes.with_head(np.where(served, solution.volumes.draw.by_head, bound_to_head))


def source_plans(order: Order, solution: Solution, windows: Windows, refused: Bools) -> SourcePlans:
    sources, volumes = order.sources, solution.volumes.tube
    is_open = windows.is_open & ~np.isnan(sources.amount)
    wells = ([rack.labware for rack in order.racks], sources.rack, sources.row, sources.column)
    return SourcePlans(
        low=np.where(is_open, np.minimum(windows.low, windows.high), np.nan),
        high=np.where(is_open, windows.high, np.nan),
        target=volumes.target,
        refused=refused,
        concentration=volumes.concentration,
        dilution_ul=volumes.dilution_ul,
        topoff_ul=volumes.topoff_ul,
        dilution_by_head=added_by_head(order.profile, *wells, volumes.dilution_ul),
        topoff_by_head=added_by_head(order.profile, *wells, volumes.topoff_ul),
    )


def transfer_table(order: Order, solution: Solution) -> tuple[Transfers, WellPlans]:
    tubes, volumes, wells = solution.tubes, solution.volumes.draw, order.wells
    draws = where_true(solution.served[tubes.owner])
    draws = draws[np.argsort(tubes.draws.delivery[draws])]
    delivery, source = tubes.draws.delivery[draws], tubes.owner[draws]
    transfers = Transfers(
        from_vessel=source,
        well=order.deliveries.well[delivery],
        source=source,
        delivery=delivery,
        volume_ul=volumes.volume_ul[draws],
        amount=volumes.volume_ul[draws] * solution.volumes.tube.concentration[source],
        by_head=volumes.by_head[draws],
    )
    topoff_ul = sum_by(transfers.well, volumes.topoff_ul[draws], len(wells))
    labware = [plate.labware for plate in order.plates]
    return transfers, WellPlans(
        made=count_by(transfers.well, len(wells)) > 0,
        topoff_ul=topoff_ul,
        topoff_by_head=added_by_head(
            order.profile, labware, wells.plate, wells.row, wells.column, topoff_ul
        ),
    )


def rack_plans(
    order: Order, solution: Solution, tubes: Tubes, windows: Windows, sources: SourcePlans
) -> tuple[RackPlan, ...]:
    rack, racks, rules = order.sources.rack, len(order.racks), PipetteRules.of(order)
    counts = solution.wanted | ~any_by(rack, solution.wanted, racks)[rack]
    low_source = argmax_by(rack, np.where(counts, windows.low, -1.0), racks)
    high_source = argmax_by(rack, np.where(counts, -windows.high, np.nan), racks)
    shared = windows.take(counts).shared_by(rack[counts], racks)
    is_open = shared.is_open & any_by(rack, counts & ~np.isnan(order.sources.amount), racks)
    low_limits = _limit_phrases(order, MassBalance(tubes.take(low_source), rules), "low")
    high_limits = _limit_phrases(order, MassBalance(tubes.take(high_source), rules), "high")
    plans = []
    for index, members in enumerate(split_by(rack, racks)):
        served = members[solution.served[members]]
        targets = tuple(np.unique(sources.target[served]).tolist())
        low, high = float(shared.low[index]), float(shared.high[index])
        strategy: str = order.settings.strategy
        if strategy == "auto" and len(targets) == 1 and _alike(solution, served):
            strategy = "shared"
        reason = REASONS[Reason(int(np.bincount(solution.reason[served], minlength=1).argmax()))]
        if strategy == "auto" and len(targets) > 1:
            reason = f"the fewest concentrations that serve every tube; for most, {reason}"
        plans.append(
            RackPlan(
                strategy,
                (min(low, high), high) if is_open[index] else None,
                targets,
                reason,
                int(low_source[index]),
                int(high_source[index]),
                low_limits[index],
                high_limits[index],
            )
        )
    return tuple(plans)


def _alike(solution: Solution, served: Ints) -> bool:
    """Whether tubes at one target give equal amounts in equal volumes."""
    if solution.common[served].all():
        return True
    draws = solution.tubes.draws_of(served)
    draws = draws[~solution.tubes.contents[draws]]
    amounts = solution.tubes.draws.amount[draws].tolist()
    volumes = solution.volumes.draw.volume_ul[draws].tolist()
    return len(set(amounts)) == len(set(zip(amounts, volumes, strict=True)))


def _limit_phrases(order: Order, balance: MassBalance, side: Side) -> list[str]:
    end = ends(balance, side, PHYSICAL)
    return [
        "" if limit < 0 else PHYSICAL[limit].otherwise(LimitWording(order, balance, tube, draw))
        for tube, (limit, draw) in enumerate(
            zip(end.limit.tolist(), end.draw.tolist(), strict=True)
        )
    ]
