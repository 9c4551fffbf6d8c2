"""A rack with no shared target: the fewest concentrations, and the head for the most tubes."""

import numpy as np

from planner.arrays import Bools, Floats, Ints, any_by, number_keys, split_by, where_true
from planner.solver.elimination import in_passes
from planner.solver.fewest_targets import fewest_groups_around_main, fewest_that_cover
from planner.solver.head import HeadAccess
from planner.solver.individual import serve_alone
from planner.solver.mass_balance import divide_or_inf
from planner.solver.pipettes import PipetteRules
from planner.solver.rounded_volumes import NEAREST
from planner.solver.rounding import RoundingOptions, volumes_at_target
from planner.solver.shared import QUICK, THOROUGH, Round, at_points, searchable, share
from planner.solver.solution import Solution
from planner.solver.tubes import Tubes
from planner.solver.windows import Windows, allowed_windows, windows_with_tolerance
from planner.volume_rounding import significant

LOOSE = RoundingOptions(own_volumes=True)
COVER_GRID_POINTS = 48
COARSE_STEPS = 50
SMALLEST_AMOUNTS = 3
COVER_TRIALS_PER_RACK = 60_000


def share_by_any_pipette(
    solution: Solution,
    rules: PipetteRules,
    group: Ints,
    by_head: Bools,
    options: RoundingOptions,
    rounds: tuple[Round, ...] = QUICK + THOROUGH,
) -> None:
    """Finds a shared target. Tries the head for every transfer, then for those in its range,
    then the channels.
    """
    share(solution, rules, group, by_head, options, rounds)
    if by_head.any():
        labels, count = number_keys(group)
        stamped = any_by(labels, solution.tubes.any_draw(by_head), count)[labels]
        group = np.where(stamped, group, -1)
        share(solution, rules.with_optional_head(), group, by_head, options, rounds)
        share(solution, rules, group, np.zeros_like(by_head), options, rounds)


def serve_in_groups(
    solution: Solution, rules: PipetteRules, rack: Ints, access: HeadAccess
) -> None:
    """Serves every unserved tube that can be served at all."""
    pending = solution.unserved
    if not pending.any():
        return
    solution.head_tried[:] |= access.for_part_of_a_rack
    hopeful = _serve(
        solution, rules, rack, access, _grouped_by_window(solution, rules, rack, access, pending)
    )
    pending &= _in_a_rack_with(rack, hopeful & solution.unserved)
    if not pending.any():
        return

    # A group has failed on rounding. Drop the tubes that fail alone too, and group the rest anew.
    channels_alone, head_alone = (Solution.empty(solution.tubes, pending) for _ in range(2))
    no_head = np.zeros_like(access.in_layout)
    serve_alone(channels_alone, rules, pending, no_head)
    stampable = solution.tubes.any_draw(access.for_part_of_a_rack)
    serve_alone(head_alone, rules, channels_alone.unserved & stampable, access.for_part_of_a_rack)
    solution.undecided[:] |= channels_alone.undecided
    possible = channels_alone.served | head_alone.served
    again = possible & _in_a_rack_with(rack, pending & hopeful & ~possible)
    solution.forget(again)
    _serve(solution, rules, rack, access, _grouped_by_window(solution, rules, rack, access, again))

    again = possible & _in_a_rack_with(rack, possible & solution.unserved)
    solution.forget(again)
    own = np.fmax(channels_alone.volumes.tube.target, head_alone.volumes.tube.target)
    tubes = solution.tubes
    tubes = tubes.with_head(access.for_part_of_a_rack & head_alone.served[tubes.owner])
    group, point = _covered(tubes, rules, rack, again, own)
    _serve(solution, rules, rack, access, group, (*QUICK, at_points(point)))
    serve_alone(solution, rules, channels_alone.served & solution.unserved, no_head)


def _in_a_rack_with(rack: Ints, flags: Bools) -> Bools:
    return any_by(rack, flags, int(rack.max()) + 1)[rack]


def _serve(
    solution: Solution,
    rules: PipetteRules,
    rack: Ints,
    access: HeadAccess,
    group_in_rack: Ints,
    rounds: tuple[Round, ...] = QUICK + THOROUGH,
) -> Bools:
    """Tries the groups, and says which tubes were in one."""
    grouped = group_in_rack >= 0
    if grouped.any():
        group = np.where(grouped, number_keys(rack, group_in_rack)[0], -1)
        by_head = access.for_groups(group, favoured=group_in_rack == 0)
        share_by_any_pipette(solution, rules, group, by_head, LOOSE, rounds)
    return grouped


def _racks(rack: Ints) -> list[Ints]:
    return split_by(*number_keys(rack))


def _grouped_by_window(
    solution: Solution, rules: PipetteRules, rack: Ints, access: HeadAccess, flags: Bools
) -> Ints:
    group = np.full(len(rack), -1, dtype=np.int64)
    rows = where_true(flags)
    if not len(rows):
        return group
    channels = either = head = _tight_windows(solution.tubes.take(rows), rules)
    if access.for_part_of_a_rack.any():
        stamped = solution.tubes.with_head(access.for_part_of_a_rack).take(rows)
        head = _tight_windows(stamped, rules)
        either = _tight_windows(stamped, rules.with_optional_head())
    aim = rules.settings.preferred_concentration or np.nan
    hopeful = where_true(either.is_open)
    for members in _racks(rack[rows[hopeful]]):
        here = hopeful[members]
        group[rows[here]] = fewest_groups_around_main(
            channels.take(here), either.take(here), head.take(here), aim
        )
    return group


def _tight_windows(tubes: Tubes, rules: PipetteRules) -> Windows:
    """A dry tube can be brought to any concentration, so it leans on tolerance only if it must."""
    exact = allowed_windows(tubes, rules)
    keep = exact.is_open & (tubes.stock.volume_ul == 0)
    return searchable(tubes, rules, exact.where(keep, windows_with_tolerance(tubes, rules)))


def _covered(
    tubes: Tubes, rules: PipetteRules, rack: Ints, flags: Bools, own: Floats
) -> tuple[Ints, Floats]:
    """Groups, and a working target for each tube's group, by trying targets on every tube."""
    group, point = np.full(len(rack), -1, dtype=np.int64), np.full(len(rack), np.nan)
    flagged = where_true(flags)
    for members in _racks(rack[flagged]):
        rows = flagged[members]
        points, serves = _trial_table(tubes.take(rows), rules, own[rows])
        for number, chosen in reversed(list(enumerate(fewest_that_cover(serves)))):
            group[rows[serves[chosen]]] = number
            point[rows[serves[chosen]]] = points[chosen]
    return group, point


def _trial_table(tubes: Tubes, rules: PipetteRules, own: Floats) -> tuple[Floats, Bools]:
    stock = tubes.stock
    within = searchable(tubes, rules, windows_with_tolerance(tubes, rules))
    present = divide_or_inf(stock.amount, stock.volume_ul)
    just_diluted = divide_or_inf(stock.amount, stock.volume_ul + rules.least_solvent_ul)
    # A point can always slide up to the top of some tube's working stretch, so tops are enough:
    # of its window, and of what a solution serves as it is or with the least addition.
    nearly = 1 - rules.settings.tolerance * 0.999
    tops = [within.high, present / nearly, just_diluted / nearly]
    # A transfer of few steps works only near the targets that make it exact.
    few_steps = np.arange(1, COARSE_STEPS) * rules.profile.channels.step_ul
    few_steps = few_steps[few_steps >= rules.profile.channels.min_ul]
    amounts = np.unique(tubes.draws.amount)[:SMALLEST_AMOUNTS]
    exact = [amount / few_steps * shift for amount in amounts for shift in (1, nearly, 1 / nearly)]
    between = np.geomspace(within.low.min(), within.high.max(), COVER_GRID_POINTS)
    points = np.concatenate([tubes.draws.final_concentration, own, *tops, between, *exact])
    points = significant(points[np.isfinite(points) & (points > 0)], 10)
    points = points[np.sort(np.unique(points, return_index=True)[1])]
    candidate, tube = (
        index.astype(np.int64) for index in np.nonzero(within.holds(points[:, None]))
    )
    candidate, tube = candidate[:COVER_TRIALS_PER_RACK], tube[:COVER_TRIALS_PER_RACK]

    def works(rows: Ints, picks: Ints) -> Bools:
        direction = np.full_like(rows, NEAREST)
        return volumes_at_target(
            tubes.take(rows), rules, points[picks], direction, LOOSE
        ).tube.works

    serves = np.zeros((len(points), len(tubes)), dtype=bool)
    serves[candidate, tube] = in_passes(works, tube, candidate)
    return points, serves
