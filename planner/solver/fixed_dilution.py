"""One dilution volume for a whole rack, and a transfer volume for each tube."""

from collections.abc import Iterator

import numpy as np

from planner.arrays import (
    Bools,
    Floats,
    Ints,
    any_by,
    max_by,
    min_by,
    number_keys,
    spans,
    sum_by,
    where_true,
)
from planner.order import Order
from planner.schedule.trips import added_by_head, head_dispenser
from planner.solver.elimination import first_that_works
from planner.solver.individual import dilution_range
from planner.solver.mass_balance import divide_or_inf
from planner.solver.pipettes import PipetteRules
from planner.solver.rounded_volumes import Volumes
from planner.solver.rounding import volumes_at_dilution
from planner.solver.solution import Solution
from planner.solver.targets import Reason, round_values_near
from planner.solver.transfer_ranges import may_work
from planner.solver.tubes import Tubes
from planner.solver.windows import Windows, allowed_windows, windows_with_tolerance
from planner.volume_rounding import FUZZ_UL, nearest_step, step_down, step_up, without_float_noise

STEPS_PER_PASS = 1_000_000
STEPS_PER_ORDER = 4 * STEPS_PER_PASS


def exact_dilutions(tubes: Tubes, windows: Windows) -> tuple[Floats, Floats]:
    """The least and most solvent that put each tube in its window."""
    stock = tubes.stock
    return (
        divide_or_inf(stock.amount, windows.high) - stock.volume_ul,
        divide_or_inf(stock.amount, windows.low) - stock.volume_ul,
    )


def dilute_alike(order: Order, solution: Solution, rules: PipetteRules) -> None:
    """Serves whole racks, or leaves them unserved."""
    rows = where_true(solution.wanted)
    tubes = solution.tubes.take(rows)
    group, racks = number_keys(order.sources.rack[rows])
    within = windows_with_tolerance(tubes, rules)
    pending = ~any_by(group, ~within.is_open, racks)

    def volumes(members: Ints, dilution_ul: Floats) -> Volumes:
        part = tubes.take(members)
        real = divide_or_inf(part.stock.amount, part.stock.volume_ul + dilution_ul)
        return volumes_at_dilution(part, rules, within.take(members).nearest(real), dilution_ul)

    def settle(candidate_rack: Ints, dilution_ul: Floats) -> None:
        chosen = first_that_works(
            group, candidate_rack, racks, lambda t, c: volumes(t, dilution_ul[c]).tube.works
        )
        members = where_true(chosen[group] >= 0)
        picked_ul = dilution_ul[chosen[group[members]]]
        reason = np.where(picked_ul > 0, Reason.ONE_DILUTION, Reason.AS_IT_IS)
        solution.settle(rows[members], volumes(members, picked_ul), reason)
        pending[chosen >= 0] = False

    least, most = dilution_range(tubes, rules, within)
    least_ul, most_ul = max_by(group, least, racks), min_by(group, most, racks)
    likely_ul = _likely(tubes, rules, group, rules.least_solvent_ul, rules.solvent_step_ul)
    if head := head_dispenser(order.profile):
        least_by_head = float(step_up(head.min_ul, head.step_ul))
        by_head_ul = _likely(tubes, rules, group, least_by_head, head.step_ul)
        by_head_ul[~any_by(group, _under_the_head(order, rows, least_by_head), racks)] = np.nan
        likely_ul = np.column_stack([by_head_ul, likely_ul])
    usable = (likely_ul >= least_ul[:, None] - FUZZ_UL) & (likely_ul <= most_ul[:, None] + FUZZ_UL)
    usable &= pending[:, None] & ((likely_ul == 0) | (likely_ul >= rules.least_solvent_ul))
    settle(np.nonzero(usable)[0].astype(np.int64), likely_ul[usable])

    least_ul = step_up(np.maximum(least_ul, rules.least_solvent_ul), rules.solvent_step_ul)
    held_ul = tubes.stock.volume_ul
    hopeful = may_work(tubes, rules, held_ul + least_ul[group], held_ul + most_ul[group])
    pending &= (least_ul <= most_ul + FUZZ_UL) & ~any_by(group, ~hopeful, racks)
    for candidate_rack, dilution_ul in _every_step(rules, least_ul, most_ul, pending):
        settle(candidate_rack, dilution_ul)
    solution.undecided[rows] = pending[group]


def _under_the_head(order: Order, rows: Ints, volume_ul: float) -> Bools:
    tubes, labware = order.sources.take(rows), [rack.labware for rack in order.racks]
    alike = np.full(len(rows), volume_ul)
    return added_by_head(order.profile, labware, tubes.rack, tubes.row, tubes.column, alike)


def _likely(
    tubes: Tubes, rules: PipetteRules, group: Ints, least_addition_ul: float, step: float
) -> Floats:
    """A row of dilution volumes for each rack, best first, for one pipette."""
    stock, settings, racks = tubes.stock, rules.settings, int(group.max()) + 1
    least, most = exact_dilutions(tubes, allowed_windows(tubes, rules))
    least_ul = step_up(max_by(group, least, racks, 0.0), step)
    most_ul = step_down(min_by(group, most, racks), step)
    smallest_ul = np.maximum(least_ul, least_addition_ul)
    middle_ul = nearest_step((smallest_ul + most_ul) / 2, step)
    nothing = np.zeros(racks)
    if settings.target == "highest":
        return np.column_stack([np.where(least_ul > 0, smallest_ul, 0.0), smallest_ul, nothing])
    if settings.target == "lowest":
        return np.column_stack([most_ul, nothing])
    # With no preferred concentration, the aim is the top of the window.
    preferred = settings.preferred_concentration or np.inf
    wanted = np.where(np.isnan(stock.final_concentration), preferred, stock.final_concentration)
    tube_count = sum_by(group, np.ones(len(group)), racks)
    mean_ul = sum_by(group, stock.amount / wanted - stock.volume_ul, racks) / tube_count
    aim_ul = np.maximum(np.minimum(mean_ul, most_ul), smallest_ul)
    values = nearest_step(round_values_near(aim_ul), step)
    values[(values < smallest_ul[:, None]) | (values > most_ul[:, None])] = np.nan
    by_nearness = np.argsort(np.abs(np.log(values / aim_ul[:, None])), axis=1)
    return np.column_stack([nothing, np.take_along_axis(values, by_nearness, axis=1), middle_ul])


def _every_step(
    rules: PipetteRules, least_ul: Floats, most_ul: Floats, pending: Bools
) -> Iterator[tuple[Ints, Floats]]:
    """Ever finer passes over each pending rack's range. A rack seen in full stops pending."""
    step = rules.solvent_step_ul
    steps = np.where(pending, np.floor((most_ul - least_ul + FUZZ_UL) / step) + 1, 0)
    budget, points = STEPS_PER_ORDER, 64
    while pending.any() and budget > 0:
        racks = where_true(pending)
        stride = np.ceil(steps[racks] / points)
        count = np.ceil(steps[racks] / stride).astype(np.int64)
        fits = np.cumsum(count) - count < STEPS_PER_PASS
        racks, stride, count = racks[fits], stride[fits], count[fits]
        position = spans(np.zeros_like(count), count) * np.repeat(stride, count)
        rack = np.repeat(racks, count)
        if rules.settings.target == "lowest":
            position = steps[rack] - 1 - position
        yield rack, without_float_noise(least_ul[rack] + position * step)
        pending[racks[stride == 1]] = False
        budget, points = budget - len(rack), min(points * 32, STEPS_PER_PASS)
