"""One target for the racks that feed a plate, where that gives the plate one top-off volume."""

import numpy as np

from planner.arrays import Bools, Ints, argmax_by, count_by, max_by, min_by, number_keys, where_true
from planner.order import Order
from planner.rack_groups import families
from planner.solver.pipettes import PipetteRules
from planner.solver.rounding import RoundingOptions
from planner.solver.shared import share
from planner.solver.solution import Solution
from planner.solver.windows import windows_with_tolerance


def even_out_topoffs(order: Order, solution: Solution, rules: PipetteRules) -> None:
    """Moves the main group of each such rack to a common target, keeping its pipettes."""
    deliveries, rack = order.deliveries, order.sources.rack
    wells = order.delivered_wells()
    racks, plates = len(order.racks), len(order.plates)
    feeder = rack[deliveries.source]
    helps = min_by(wells.plate, feeder, plates) < max_by(wells.plate, feeder, plates)
    for values in (deliveries.amount, wells.final_ul - wells.initial_ul):
        helps &= min_by(wells.plate, values, plates) == max_by(wells.plate, values, plates)
    if not helps.any() or not solution.served.any():
        return

    main, by_head = _main_groups(solution, rack, racks), solution.volumes.draw.by_head.copy()
    of_racks = (
        windows_with_tolerance(solution.tubes.with_head(by_head), rules)
        .take(main)
        .shared_by(rack[main], racks)
    )
    linked = helps[wells.plate] & main[deliveries.source]
    plate, feeder = wells.plate[linked], feeder[linked]
    can_agree = of_racks.take(feeder).shared_by(plate, plates).is_open[plate]
    family = families(racks, feeder[can_agree], plate[can_agree])[rack]

    target = np.where(main, solution.volumes.tube.target, np.nan)
    uneven = main & (min_by(family, target, racks) < max_by(family, target, racks))[family]
    together = Solution.empty(solution.tubes, uneven)
    share(together, rules, family, by_head, RoundingOptions())
    solution.take_over(together)


def _main_groups(solution: Solution, rack: Ints, racks: int) -> Bools:
    """The tubes at each rack's most common target."""
    rows = where_true(solution.served)
    target = np.unique(solution.volumes.tube.target[rows], return_inverse=True)[1]
    group, groups = number_keys(rack[rows], target.astype(np.int64))
    largest = argmax_by(rack[rows], count_by(group, groups)[group], racks)
    main = np.zeros(len(rack), dtype=bool)
    main[rows] = group == group[largest[rack[rows]]]
    return main
