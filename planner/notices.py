"""What a user should know about a plan that works."""

from dataclasses import replace

import numpy as np

from planner.arrays import any_by, max_by, min_by, where_true
from planner.naming import list_names, list_tubes
from planner.order import MOLAR, RARE_MM, Order
from planner.plan import Status
from planner.problems import Change, Place, Problem, Remedy, warning
from planner.routes.attempt import Attempt
from planner.solver.head import head_access
from planner.solver.individual import serve_alone
from planner.solver.pipettes import PipetteRules
from planner.solver.solution import Solution
from planner.solver.tubes import Tubes
from planner.wording import counted, figure

# Brim volumes are up to about 1.3 times working volumes.
FAR_PAST_WORKING_VOLUME = 1.5


def notices(tried: Attempt, status: Status, has_work: bool) -> list[Problem]:
    if status == "infeasible":
        return []
    order, hop, solution, found = tried.order, tried.solved.hop, tried.solved.solution, []
    spare = np.concatenate([np.flatnonzero(order.sources.is_solvent), *order.stocks])
    idle = where_true(~order.asked_for() & ~solution.wanted & ~np.isnan(order.sources.amount))
    idle = idle[~np.isin(idle, spare)]
    if len(idle):
        found.append(
            warning(
                "untouched",
                order.place_of_source(int(idle[0])),
                f"Nothing is ordered from {counted(len(idle), 'tube')}, so no solvent is added "
                f"there: {list_tubes(order, idle)}.",
                "To dilute such a tube all the same, give it a Final concentration.",
            )
        )
    if not has_work:
        found.append(
            warning(
                "nothing-to-do",
                Place(order.sheets[0].file),
                "Every tube is already as the order wants it, so there are no worklists.",
                "To dilute, give a Final concentration or a Target.",
            )
        )
    found += _past_the_labware(order) + _head_unused(hop, solution)
    return found + _needless_dilution(hop, solution) + _too_strong(order, solution)


def _too_strong(order: Order, solution: Solution) -> list[Problem]:
    """Intake has warned of a stated Target, and of a tube that cannot be made any weaker."""
    sources, reached = order.sources, solution.volumes.tube.concentration
    if order.units != MOLAR or not isinstance(order.settings.target, str):
        return []
    chosen = (sources.volume_ul == 0) & (sources.amount / sources.max_ul <= RARE_MM)
    strong = where_true(chosen & (reached > RARE_MM) & np.isinf(sources.max_concentration))
    if not len(strong):
        return []
    return [
        warning(
            "high-concentration",
            order.place_of_source(int(strong[0])),
            f"{counted(len(strong), 'tube')} would be dissolved to as much as "
            f"{figure(reached[strong].max())} mM, which few compounds reach: "
            f"{list_tubes(order, strong)}.",
            "Give a Max concentration, which no dilution passes.",
        )
    ]


def _needless_dilution(order: Order, solution: Solution) -> list[Problem]:
    """A dilution cannot be undone. It pays only where the head gains, or a tube needs it."""
    sources, settings, tubes = order.sources, order.settings, solution.tubes
    if settings.dilute_sources != "yes" or settings.target != "auto":
        return []
    diluted = (sources.volume_ul > 0) & (solution.volumes.tube.dilution_ul > 0)
    diluted &= (tubes.stock.draw_count > 0) & np.isnan(sources.final_concentration)
    diluted &= ~tubes.any_draw(solution.volumes.draw.by_head) & ~sources.undiluted
    if not diluted.any():
        return []
    neat = Solution.empty(Tubes(replace(tubes.stock, undiluted=diluted), tubes.draws), diluted)
    with np.errstate(all="ignore"):
        serve_alone(neat, PipetteRules.of(order), diluted, tubes.draws.by_head)
    if not len(needless := where_true(neat.served)):
        return []
    problem = warning(
        "needless-dilution",
        order.place_of_source(int(needless[0])),
        f"Solvent is added to {counted(len(needless), 'solution')} that could be used undiluted, "
        f"and no head gains from it: {list_tubes(order, needless)}.",
    )
    remedy = Remedy(
        "To leave such stocks as they are, set Dilute sources to if needed.",
        (Change("Settings", "Dilute sources", "if needed"),),
    )
    return [replace(problem, remedies=(remedy,))]


def _past_the_labware(order: Order) -> list[Problem]:
    """The replay trusts a Max volume, so a slip there would overflow a real tube."""
    sources, wells = order.sources, order.wells
    found = []
    for held, container, table in (
        (order.racks, sources.rack, sources),
        (order.plates, wells.plate, wells),
    ):
        usual_ul = np.array([each.labware.max_ul for each in held])[container]
        past = where_true(table.max_ul > usual_ul * FAR_PAST_WORKING_VOLUME)
        if len(past):
            first = held[container[past[0]]]
            names = [held[index].name for index in np.unique(container[past]).tolist()]
            found.append(
                warning(
                    "past-labware",
                    Place(about=list_names(names)),
                    f"A Max volume of {figure(table.max_ul[past[0]])} µL is taken on trust, though "
                    f"{first.labware.name} holds {figure(first.labware.max_ul)} µL.",
                    "Check that the container really is that large.",
                )
            )
    return found


def _head_unused(order: Order, solution: Solution) -> list[Problem]:
    head = order.profile.head
    if head is None or head.partial_tips or order.settings.strategy not in ("auto", "shared"):
        return []
    if solution.volumes.draw.by_head.all():
        return []
    access = head_access(order, solution.tubes)
    blocked = solution.tubes.any_draw(access.in_layout & ~access.known) & solution.served
    # Solutions that stay as they are, and differ, could not have shared the head in any case.
    rack, target = order.sources.rack, solution.volumes.tube.target
    unlike = min_by(rack, target, len(order.racks)) < max_by(rack, target, len(order.racks))
    blocked &= ~(order.sources.undiluted & unlike[rack])
    racks = where_true(any_by(order.sources.rack, blocked, len(order.racks))).tolist()
    if not racks:
        return []
    return [
        warning(
            "head-not-used",
            Place(about=list_names([order.racks[rack].name for rack in racks])),
            "The channels are used instead of the head, which would also draw from positions "
            "that the order does not list.",
            "If those are empty, set Unlisted positions to empty, or give a rack scan.",
        )
    ]
