"""Problems about wells: those that cannot be made, and those that are made as nearly as can be."""

from dataclasses import replace

import numpy as np

from planner.arrays import Ints, split_by, where_true
from planner.naming import NAMES_LISTED, concentration_text, list_tubes
from planner.order import Order
from planner.problems import Change, Place, Problem, Remedy, Severity, warning
from planner.remedies.allowance import effort_for
from planner.remedies.replanning import fixes_by_planning
from planner.routes.attempt import Attempt, attempt, without_failing_wells
from planner.routes.intermediates.effort import GivenUpError
from planner.wells import list_wells, well_name
from planner.wording import counted, figure


def well_problems(tried: Attempt, severity: Severity) -> list[Problem]:
    if not tried.faults:
        return []
    order, wells = tried.asked, [fault.wells for fault in tried.faults]
    remedies = []
    # Where tubes fail too, their problems have the remedies for the order as a whole.
    if not tried.solved.solution.unserved.any():
        remedies = [edit.remedy for edit in fixes_by_planning(order, wells, wells[0][:0])]
        remedies += nearest_remedy(order) + _skip_remedy(order)
    return [
        Problem(
            severity,
            fault.code,
            _place_of(order, int(fault.wells[0])),
            f"{_headline(order, fault.wells)}\n{fault.message}",
            tuple(remedies),
        )
        for fault in tried.faults
    ]


def later_failures(first: Attempt, tried: Attempt) -> list[Problem]:
    """Under skip, leaving out one well can cost another, such as the rest of a backfilled plate."""
    order, told = first.asked, [fault.wells for fault in first.faults]
    lost = where_true(first.wells.made[: len(order.wells)] & ~tried.wells.made[: len(order.wells)])
    if not told or not len(lost := np.setdiff1d(lost, np.concatenate(told))):
        return []
    message = f"{_headline(order, lost)}\nIt fails once the other wells are left out."
    return [warning("not-pipettable", _place_of(order, int(lost[0])), message)]


def nearest_remedy(order: Order) -> list[Remedy]:
    if order.settings.nearest or order.settings.skip_infeasible or not len(order.deliveries):
        return []
    nearest = replace(order, settings=replace(order.settings, nearest=True))
    try:
        tried = attempt(nearest, None, effort_for(order))
    except GivenUpError:
        return []
    missed = len(np.unique(order.deliveries.well[tried.deliveries.nearest]))
    if not tried.works or not missed:
        return []
    text = (
        f"Set If infeasible to nearest, which gives {counted(missed, 'well')} the closest that "
        "can be had, and flags each."
    )
    return [Remedy(text, (Change("Settings", "If infeasible", "nearest"),))]


def _skip_remedy(order: Order) -> list[Remedy]:
    if order.settings.nearest or order.settings.skip_infeasible:
        return []
    order = replace(order, settings=replace(order.settings, skip_infeasible=True))
    effort = effort_for(order)
    try:
        first = attempt(order, None, effort)
        tried = without_failing_wells(order, first, effort)
    except GivenUpError:
        return []
    if not first.faults or tried.faults or not tried.solved.solution.served.any():
        return []
    lost = counted(len(np.unique(order.deliveries.well[~tried.deliveries.made])), "well")
    text = f"Set If infeasible to skip, which leaves out {lost} and makes the rest."
    return [Remedy(text, (Change("Settings", "If infeasible", "skip"),))]


def nearest_warnings(tried: Attempt) -> list[Problem]:
    order, missed, problems = tried.order, where_true(tried.deliveries.nearest), []
    if len(missed):
        wells = np.unique(order.deliveries.well[missed])
        lines = [
            f"{counted(len(wells), 'well')} cannot get what is ordered, and "
            f"{'gets' if len(wells) == 1 else 'get'} the closest that can be had.",
            *(_nearest_line(tried, delivery) for delivery in missed[:NAMES_LISTED].tolist()),
        ]
        if len(missed) > NAMES_LISTED:
            lines.append("The rest are flagged in platemap.csv.")
        tubes = tuple(np.unique(order.deliveries.source[missed]).tolist())
        problem = warning("nearest", _place_of(order, int(wells[0])), "\n".join(lines))
        problems.append(replace(problem, sources=tubes))
    if len(bare := where_true(tried.nearest & ~np.isnan(order.sources.final_concentration))):
        message = (
            f"These tubes are not brought to their Final concentration: {list_tubes(order, bare)}."
        )
        problems.append(warning("nearest", order.place_of_source(int(bare[0])), message))
    return problems


def _nearest_line(tried: Attempt, delivery: int) -> str:
    order, got, asked = tried.order, tried.deliveries, tried.order.deliveries
    line = (
        f"{_name_of(order, int(asked.well[delivery]))} gets {figure(got.volume_ul[delivery])} µL "
        f"of {order.name_of_source(int(asked.source[delivery]))}"
    )
    if not np.isnan(asked.volume_ul[delivery]):
        return f"{line}, not {figure(asked.volume_ul[delivery])} µL."
    if not np.isnan(asked.final_concentration[delivery]):
        reached = concentration_text(order, got.concentration[delivery])
        return f"{line}, and is at {reached}, not {figure(asked.final_concentration[delivery])}."
    if np.isnan(asked.amount[delivery]):
        return f"{line}, not all of its contents."
    unit = order.units.amount
    return f"{line}: {figure(got.amount[delivery])} {unit}, not {figure(asked.amount[delivery])}."


def _headline(order: Order, wells: Ints) -> str:
    if len(wells) == 1:
        return "This well cannot be made as ordered."
    own = order.wells.take(wells)
    parts = []
    for plate, rows in zip(order.plates, split_by(own.plate, len(order.plates)), strict=True):
        if len(rows):
            positions = zip(own.row[rows].tolist(), own.column[rows].tolist(), strict=True)
            parts.append(f"{plate.name} {list_wells(positions)}")
    more = (
        f"; and {counted(len(parts) - NAMES_LISTED, 'more plate')}" if parts[NAMES_LISTED:] else ""
    )
    return (
        f"{counted(len(wells), 'well')} cannot be made as ordered: "
        f"{'; '.join(parts[:NAMES_LISTED])}{more}.\nTake {_name_of(order, int(wells[0]))}:"
    )


def _name_of(order: Order, well: int) -> str:
    wells = order.wells
    position = well_name(int(wells.row[well]), int(wells.column[well]))
    return f"{order.plates[wells.plate[well]].name} {position}"


def _place_of(order: Order, well: int) -> Place:
    return order.place_of_request(order.request_of(well), about=_name_of(order, well))
