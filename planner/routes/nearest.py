"""If infeasible = nearest: a tube that cannot be served gives the closest that it can."""

import numpy as np

from planner.arrays import Bools, Floats, Ints, any_by, argmax_by, split_by, sum_by, where_true
from planner.order import Order
from planner.routes.hop import room_ul
from planner.routes.volumes import Solved
from planner.solver.pipettes import PipetteRules
from planner.solver.rounded_volumes import DrawVolumes, TubeVolumes, Volumes
from planner.solver.targets import Reason
from planner.solver.tubes import Tubes
from planner.solver.windows import exact_windows
from planner.volume_rounding import FUZZ_UL, nearest_step, step_down, step_up

DILUTIONS_TRIED = 16
# A miss by this factor or more, or giving nothing, counts as no worse than this.
WORST_MISS = 1e9


def give_nearest(order: Order, solved: Solved) -> Bools:
    """Changes the solution, and says which tubes it has changed. Their wells' top-offs are void."""
    solution, rules = solved.solution, PipetteRules.of(order)
    changed = solution.unserved & (solution.tubes.stock.draw_count > 0)
    rows = where_true(changed)
    tubes = solution.tubes.take(rows)
    options = _dilutions_ul(tubes, rules)
    trial_tube, option = (index.astype(np.int64) for index in np.nonzero(~np.isnan(options)))
    trials, dilution_ul = tubes.take(trial_tube), options[trial_tube, option]
    best = argmax_by(trial_tube, -_cost(trials, rules, dilution_ul), len(rows))
    rows, best = rows[best >= 0], best[best >= 0]
    volumes = _volumes(trials.take(best), rules, dilution_ul[best])
    solution.settle(rows, volumes, int(Reason.NEAREST))
    return (changed & solution.served) | _fit_pools(order, solved, rules)


def _dilutions_ul(tubes: Tubes, rules: PipetteRules) -> Floats:
    """A row for each tube, the least first; NaN where the tube's own limits forbid one."""
    stock, step = tubes.stock, rules.solvent_step_ul
    fewest_ul = np.maximum(stock.amount / stock.max_concentration, stock.dead_ul)
    least_ul = step_up(np.maximum(fewest_ul - stock.volume_ul, rules.least_solvent_ul), step)
    most_ul = step_down(stock.max_ul - stock.volume_ul, step)
    window = exact_windows(tubes, rules)
    edges = [stock.amount / end - stock.volume_ul for end in (window.low, window.high)]
    spread = least_ul * (most_ul / least_ul) ** np.linspace(0, 1, DILUTIONS_TRIED)[:, None]
    tried = np.clip(nearest_step(np.vstack([spread, *edges]), step), least_ul, most_ul)
    tried[:, stock.undiluted | (least_ul > most_ul) | (stock.amount <= 0)] = np.nan
    as_it_is = (stock.volume_ul > 0) & (stock.volume_ul >= fewest_ul - FUZZ_UL)
    as_it_is &= stock.volume_ul <= stock.max_ul + FUZZ_UL
    return np.column_stack([np.where(as_it_is, 0.0, np.nan), np.sort(tried.T, axis=1)])


def _cost(tubes: Tubes, rules: PipetteRules, dilution_ul: Floats) -> Floats:
    """First the number of deliveries that are missed, then by how much."""
    volumes = _volumes(tubes, rules, dilution_ul)
    ratio = volumes.draw.volume_ul / tubes.volume_at(volumes.tube.concentration)
    miss = np.abs(np.log(np.clip(np.nan_to_num(ratio, nan=1.0), 1 / WORST_MISS, WORST_MISS)))
    miss = np.where(np.abs(ratio - 1) <= rules.tolerance, 0.0, miss + 100 * (miss > 0))
    return np.round(tubes.total(miss), 4)


def _volumes(tubes: Tubes, rules: PipetteRules, dilution_ul: Floats) -> Volumes:
    stock, draws, owner = tubes.stock, tubes.draws, tubes.owner
    pipette = rules.pipettes(np.zeros(len(draws), dtype=bool))
    step, least_ul = pipette.step_ul, step_up(pipette.min_ul, pipette.step_ul)
    full_ul = stock.volume_ul + dilution_ul
    concentration = stock.amount / full_ul
    room = np.fmin(draws.max_ul, draws.final_ul) - draws.initial_ul
    most_ul = step_down(np.minimum(room, pipette.max_ul), step)
    ideal_ul = np.where(tubes.contents, np.inf, tubes.volume_at(concentration))
    ideal_ul = np.maximum(ideal_ul, draws.min_ul - draws.initial_ul)
    volume_ul = np.minimum(np.maximum(nearest_step(ideal_ul, step), least_ul), most_ul)

    def leaves_too_little(volume_ul: Floats) -> Bools:
        topoff_ul = draws.final_ul - draws.initial_ul - volume_ul
        return (topoff_ul > draws.final_ul * rules.tolerance) & (topoff_ul < rules.least_solvent_ul)

    leaves_room_ul = step_down(room - rules.least_solvent_ul, step)
    neat = (most_ul - volume_ul < volume_ul - leaves_room_ul) | (leaves_room_ul < least_ul)
    volume_ul = np.where(
        leaves_too_little(volume_ul), np.where(neat, most_ul, leaves_room_ul), volume_ul
    )

    # A tube that runs short serves its wells in their order, and its contents last.
    taken_ul = np.where(tubes.contents, 0.0, pipette.taken_ul(volume_ul))
    in_all_ul = sum_by(owner, taken_ul, len(tubes))
    before_ul = np.cumsum(taken_ul) - taken_ul - (np.cumsum(in_all_ul) - in_all_ul)[owner]
    before_ul = np.where(tubes.contents, in_all_ul[owner], np.round(before_ul, 7))
    volume_ul = np.minimum(
        volume_ul, pipette.most_from((full_ul - stock.dead_ul)[owner] - before_ul)
    )
    volume_ul = np.where(leaves_too_little(volume_ul), leaves_room_ul, volume_ul)
    volume_ul = np.where(volume_ul >= least_ul - FUZZ_UL, volume_ul, 0.0)
    works, nothing = np.ones(len(tubes), dtype=bool), np.zeros(len(draws))
    return Volumes(
        TubeVolumes(works, concentration, concentration, dilution_ul, np.zeros(len(tubes))),
        DrawVolumes(volume_ul, nothing, nothing > 0),
    )


def _fit_pools(order: Order, solved: Solved, rules: PipetteRules) -> Bools:
    """In a pool that overflows, the largest volumes are cut down to one size."""
    solution, wells = solved.solution, order.wells
    tubes, volumes = solution.tubes, solution.volumes
    well, volume_ul = order.deliveries.well[tubes.draws.delivery], volumes.draw.volume_ul
    room, channels = room_ul(wells), rules.profile.channels
    pooled = any_by(order.deliveries.well, order.pooled(), len(wells))
    spare_ul = room - sum_by(well, volume_ul, len(wells))
    topped_off = np.isfinite(wells.final_ul) & np.isfinite(rules.least_solvent_ul)
    hole = topped_off & (spare_ul > room * rules.tolerance) & (spare_ul < rules.least_solvent_ul)
    unfit = where_true(pooled & ((spare_ul < -FUZZ_UL) | hole))
    cut = np.zeros(len(volume_ul), dtype=bool)
    members: list[Ints] = split_by(well, len(wells)) if len(unfit) else []
    for index in unfit.tolist():
        draws = members[index]
        draws = draws[(volume_ul[draws] > 0) & ~volumes.draw.by_head[draws]]
        left_ul = (
            spare_ul[index]
            + volume_ul[draws].sum()
            - (rules.least_solvent_ul if hole[index] else 0)
        )
        ascending = np.sort(volume_ul[draws])
        caps_ul = (left_ul - np.cumsum(ascending) + ascending) / np.arange(len(draws), 0, -1)
        cap_ul = float(step_down(caps_ul.max(initial=0.0), channels.step_ul))
        if cap_ul >= channels.min_ul:
            cut[draws] = volume_ul[draws] > cap_ul
            volume_ul[draws] = np.minimum(volume_ul[draws], cap_ul)
    changed = tubes.any_draw(cut)
    volumes.tube.topoff_ul[changed] = 0.0
    return changed
