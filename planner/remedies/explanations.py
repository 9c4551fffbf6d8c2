"""A cause in a technician's words: where, and which two limits cross."""

import numpy as np

from planner.arrays import Ints, where_true
from planner.naming import concentration_text, list_names, list_tubes
from planner.order import Order
from planner.problems import Place
from planner.remedies.causes import Cause, as_tried, to_agree_on
from planner.remedies.obstacles import Obstacle, describe_obstacle, obstacles
from planner.solver.limits import LIMITS
from planner.solver.mass_balance import LimitWording, MassBalance
from planner.solver.pipettes import PipetteRules
from planner.solver.solution import Solution
from planner.solver.tubes import Tubes
from planner.solver.windows import Side, allowed_windows, ends, windows_with_tolerance
from planner.wells import well_name
from planner.wording import counted, figure

SIDES: tuple[Side, Side] = ("low", "high")
ADD_SOLVENT = (
    "A profile can give its dilutions and top-offs to another instrument, "
    "with `instrument` under [solvent]."
)


def explain(order: Order, solution: Solution, cause: Cause) -> tuple[str, Place, str]:
    """The problem's code, place and message."""
    tubes, rules = as_tried(order, solution)
    if cause.kind in ("rack-crossed", "rack-rounding"):
        return _explain_racks(order, solution, cause)
    worst = int(cause.tubes[0])
    tube, many = tubes.take(cause.tubes[:1]), len(cause.tubes) > 1
    which = counted(len(cause.tubes), "tube") if many else "this tube"
    tolerance = f"the {figure(order.settings.tolerance * 100)}% tolerance"
    if cause.kind == "crossed" and order.sources.amount_unknown[worst]:
        code, headline = "no-window", f"The volumes ordered cannot be drawn from {which}"
        (at_least, below), (_, above) = (_end(order, rules, tube, side) for side in SIDES)
        # Such a tube is solved at a strength of 1, so the end that excludes 1 is the reason.
        lines = [f"As it stands, {below if at_least > 1 else above}."]
    elif cause.kind == "crossed":
        code, headline = "no-window", f"No concentration works for {which}"
        lines = _crossing(order, rules, tube, tube, "It", "It")
    elif cause.kind == "rounding":
        code, headline = "not-pipettable", f"No volumes within {tolerance} work for {which}"
        lines = [*_window_line(order, tube, rules), describe_obstacle(order, tube, rules)]
    else:
        code, headline = "search-limit", f"No volumes within {tolerance} were found for {which}"
        lines = ["The search was cut short, so this is no proof that there are none."]
    if order.profile.solvent is None and _wants_solvent(cause, tube, rules):
        code = "no-solvent"
        lines.append(ADD_SOLVENT)
    if cause.kind == "crossed" and _within_the_heads_range(order, tube):
        lines.append("The head could move that volume, but it cannot be used for this transfer.")
    if many:
        headline += f": {list_tubes(order, np.sort(cause.tubes))}"
        lines.insert(0, f"Take {order.name_of_source(worst)}:")
    if order.settings.serves_whole_racks:
        lines.append(f"Strategy {order.settings.strategy} serves a rack whole or not at all.")
    return code, order.place_of_source(worst), "\n".join([f"{headline}.", *lines])


def _wants_solvent(cause: Cause, tube: Tubes, rules: PipetteRules) -> bool:
    """Whether the reason that the message gives is the lack of solvent."""
    if cause.kind == "rounding":
        return obstacles(tube, rules)[0][0] not in (Obstacle.TRANSFER_STEP, Obstacle.STEPS)
    low, high = (ends(MassBalance(tube, rules), side) for side in ("low", "high"))
    is_given = cause.kind == "crossed" and (np.isinf(low.bound[0]) or high.bound[0] > 0)
    return bool(is_given and LIMITS[low.limit[0]].name == "no-solvent")


def _within_the_heads_range(order: Order, tube: Tubes) -> bool:
    either = PipetteRules.of(order).with_optional_head()
    return bool(allowed_windows(tube.with_head(~tube.contents), either).is_open[0]) and (
        order.settings.strategy == "auto"
    )


def _window_line(order: Order, tube: Tubes, rules: PipetteRules) -> list[str]:
    window = allowed_windows(tube, rules)
    if not window.is_open[0] or order.profile.solvent is None or tube.stock.undiluted[0]:
        return []
    low, high = figure(window.low[0]), concentration_text(order, window.high[0])
    if high.startswith(f"{low} "):
        return [f"The limits allow only {high}."]
    return [f"The limits allow {low} to {high}."]


def _crossing(order: Order, rules: PipetteRules, low: Tubes, high: Tubes, *names: str) -> list[str]:
    """The lower limit of one tube and the upper limit of another, or of the same."""
    (at_least, below), (at_most, above) = (
        _end(order, rules, low, "low"),
        _end(order, rules, high, "high"),
    )
    if np.isinf(at_least):
        return [f"At any concentration, {below}."]
    if at_most <= 0:
        return [f"At any concentration, {above}."]
    digits = next((n for n in range(4, 12) if figure(at_least, n) != figure(at_most, n)), 12)
    return [
        f"{names[0]} must be at least {concentration_text(order, at_least, digits)}, or {below}.",
        f"{names[1]} must be at most {concentration_text(order, at_most, digits)}, or {above}.",
    ]


def _end(order: Order, rules: PipetteRules, tube: Tubes, side: Side) -> tuple[float, str]:
    balance = MassBalance(tube, rules)
    end = ends(balance, side)
    if end.limit[0] < 0:
        return float(end.bound[0]), ""
    words = LimitWording(order, balance, 0, int(end.draw[0]))
    return float(end.bound[0]), LIMITS[end.limit[0]].otherwise(words)


def _explain_racks(order: Order, solution: Solution, cause: Cause) -> tuple[str, Place, str]:
    racks = np.unique(order.sources.rack[cause.tubes]).tolist()
    names = [order.racks[rack].name for rack in racks]
    first = order.place_of_source(int(cause.tubes[0]))
    place = Place(first.file, first.sheet, about=f"rack {names[0]}")
    what = "concentration" if order.settings.strategy == "shared" else "dilution volume"
    where = f"rack {names[0]}"
    if len(racks) > 1:
        where = f"any of {len(racks):,} racks: {list_names(names)}"
    headline = f"No one {what} works for all the tubes of {where}."
    if cause.kind == "rack-rounding":
        detail = (
            f"Each tube works alone, and the limits leave a {what} to share, but none was found "
            f"that can be pipetted within the {figure(order.settings.tolerance * 100)}% tolerance."
        )
        return "not-pipettable", place, f"{headline}\n{detail}"
    members = where_true((order.sources.rack == racks[0]) & solution.unserved)
    lines = _rack_crossing(order, solution, members)
    lines.append(f"The fewest tubes that stand in the way: {list_tubes(order, cause.tubes)}.")
    return "no-shared-window", place, "\n".join([headline, *lines])


def _as_a_subject(order: Order, tube: int) -> str:
    """Such as "R1 E2 (CPD-0012)"."""
    sources = order.sources
    well = well_name(int(sources.row[tube]), int(sources.column[tube]))
    compound = f" ({sources.compound[tube]})" if sources.compound[tube] else ""
    return f"{order.racks[sources.rack[tube]].name} {well}{compound}"


def _rack_crossing(order: Order, solution: Solution, members: Ints) -> list[str]:
    tubes, rules = as_tried(order, solution)
    widest = windows_with_tolerance(tubes.take(members), rules)
    members, widest = members[widest.is_open], widest.take(widest.is_open)
    common = to_agree_on(order, tubes.take(members), widest)
    pair = members[[np.argmax(common.low), np.argmin(common.high)]]
    low, high = tubes.take(pair[:1]), tubes.take(pair[1:])
    names = [_as_a_subject(order, tube) for tube in pair.tolist()]
    if order.settings.strategy == "shared":
        return _crossing(order, rules, low, high, *names)
    lines = []
    # More solvent is a lower concentration, so the sides swap.
    sides: tuple[tuple[str, Side], ...] = (("needs at least", "high"), ("can take at most", "low"))
    for name, tube, (verb, side) in zip(names, (low, high), sides, strict=True):
        bound, otherwise = _end(order, rules, tube, side)
        solvent_ul = max(tube.stock.amount[0] / bound - tube.stock.volume_ul[0], 0.0)
        lines.append(f"{name} {verb} {figure(solvent_ul)} µL of solvent, or {otherwise}.")
    return lines
