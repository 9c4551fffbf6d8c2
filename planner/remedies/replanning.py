"""Remedies for any order, found by nothing but planning it again.

The quick check sees one tube's window. It cannot see a pool, a backfill or a choice of tubes.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from planner.arrays import Bools, Ints, any_by, number_keys, split_by
from planner.order import Order
from planner.rack_groups import families
from planner.remedies import edits
from planner.remedies.allowance import Allowance
from planner.remedies.edits import Edit
from planner.remedies.figures import Figure, figures
from planner.remedies.fixes import (
    MOST_DESTINATIONS,
    MOST_FIXES,
    WIDER_TOLERANCES,
    other_labware,
)
from planner.remedies.parameter_search import index_below, value_at
from planner.remedies.routes import route_settings
from planner.remedies.samples import sample_of
from planner.routes.attempt import works
from planner.routes.indirect.tools import may_route
from planner.routes.intermediates.effort import Effort

# A figure is tried at these multiples of its value, up and down, until one works.
RATIOS = (1.1, 1.3, 1.7, 2.5, 4, 7, 15, 40, 150, 1000)
# No more tries than this for one order, so that a refusal stays quick.
MOST_TRIES = 120


class _Judge:
    """Tries the failing wells alone first, which is much quicker where they are few."""

    def __init__(self, allowance: Allowance, wells: Ints, ignored: Ints | None = None) -> None:
        self._wells, self._ignored, self._left = wells, ignored, MOST_TRIES
        self._allowance = allowance
        self._hinted: Edit | None = None  # the latest that needs no second try
        self._unfinished: list[Edit] = []  # hopeful, but too much work to confirm

    def may_work(self, edit: Edit) -> bool:
        self._left -= 1
        sample = sample_of(edit.order, self._wells)
        if self._left < 0 or not self._allowance.works(self._heeded(sample), hasty=True):
            return False
        self._hinted = edit if sample is edit.order and not may_route(sample) else None
        return True

    def first_that_works(self, options: Iterable[Edit]) -> list[Edit]:
        return self.confirmed(filter(self.may_work, options))

    def confirmed(self, hopeful: Iterable[Edit]) -> list[Edit]:
        """The first with which the whole order works."""
        for edit in hopeful:
            if edit is self._hinted or self._allowance.works(self._heeded(edit.order)):
                return [edit]
            self._unfinished += [edit] * self._allowance.ran_out
        return []

    def last_resort(self) -> list[Edit]:
        """One remedy is worth the wait."""
        return [e for e in self._unfinished[-1:] if works(self._heeded(e.order), Effort())]

    def _heeded(self, order: Order) -> Order:
        if self._ignored is None:
            return order
        heeded = ~np.isin(order.deliveries.well, self._ignored)
        return replace(order, deliveries=order.deliveries.take(heeded))


def fixes_by_planning(order: Order, by_cause: list[Ints], tubes: Ints) -> list[Edit]:
    """`by_cause` has the wells that fail for each reason, and `tubes` the tubes that do."""
    wells = np.concatenate(by_cause)
    groups, allowance = _unrelated(order, wells), Allowance(order)
    if 1 < len(groups) <= MOST_DESTINATIONS:
        return _one_after_another(order, groups, tubes, allowance)
    judge = _Judge(allowance, wells)
    found = list(islice(_fixes(order, wells, tubes, judge), MOST_FIXES)) or judge.last_resort()
    by_row = [wells[each] for each in split_by(*number_keys(_request_of(order)[wells]))]
    groups = max(by_cause, by_row, key=len)
    if not found and 1 < len(groups) <= MOST_DESTINATIONS:
        return _one_after_another(order, groups, tubes, allowance)
    return found


def _request_of(order: Order) -> Ints:
    request = np.array(order.wells.request)
    request[order.deliveries.well] = order.deliveries.request
    return request


def _unrelated(order: Order, wells: Ints) -> list[Ints]:
    """The wells in groups that share neither a plate's name nor a rack."""
    asked = order.deliveries
    name = np.unique(order.requests.plate, return_inverse=True)[1].astype(np.int64)
    involved = np.isin(asked.well, wells)
    rack = order.sources.rack[asked.source[involved]]
    family = families(len(name), name[asked.request[involved]], rack)
    return [wells[each] for each in split_by(*number_keys(family[name[_request_of(order)[wells]]]))]


def _one_after_another(
    order: Order, groups: list[Ints], tubes: Ints, allowance: Allowance
) -> list[Edit]:
    """One remedy made of a change for each group, found while the later groups are set aside."""
    so_far = Edit(order, "", ())
    for number, wells in enumerate(groups):
        judge = _Judge(allowance, wells, np.concatenate([wells[:0], *groups[number + 1 :]]))
        if judge.confirmed([so_far]):
            continue
        found = list(islice(_fixes(so_far.order, wells, tubes, judge), 1)) or judge.last_resort()
        if not found:
            return []
        so_far = so_far.then(found[0])
    return [so_far] if so_far.text else []


def _fixes(order: Order, wells: Ints, tubes: Ints, judge: _Judge) -> Iterator[Edit]:
    for options in _settings(order):
        yield from judge.first_that_works(options)
    rows = _rows_of(order, wells)
    for each in figures(order, rows):
        yield from _nearest_value(each, judge)
    yield from judge.first_that_works(_larger_plates(order, wells))
    yield from judge.first_that_works(_fewer_copies(order, rows))
    topped = (
        rows
        & order.requests.states_volume
        & ~any_by(order.deliveries.request, order.pooled(), len(rows))
    )
    if order.profile.solvent is None and topped.any() and np.isnan(order.wells.assay_ul).all():
        yield from judge.first_that_works([edits.drop_well_topoff(order, topped)])
    if len(topped_off := tubes[~np.isnan(order.sources.final_concentration[tubes])]):
        yield from judge.first_that_works([edits.drop_tube_topoff(order, topped_off)])
    if (wider := list(_tolerances(order))) and judge.may_work(wider[-1]):
        yield from judge.first_that_works(wider)
    if len(solvent := np.flatnonzero(order.sources.is_solvent)):
        without = edits.take_out(order, solvent.astype(np.int64))
        text = f"{without.text}, so that the run sheet asks for a plate of solvent"
        yield from judge.first_that_works([replace(without, text=text)])


def _settings(order: Order) -> Iterator[list[Edit]]:
    """For each setting, its other values from the least drastic on."""
    now = order.settings

    def setting(name: str, typed: str, **values: Any) -> Edit:
        return edits.set_setting(order, replace(now, **values), name, typed)

    if now.dilute_sources == "no":
        yield [setting("Dilute sources", "if needed", dilute_sources="if needed")]
    yield from route_settings(order)
    if not now.split_transfers:
        yield [setting("Split transfers", "yes", split_transfers=True)]
    if now.strategy != "auto":
        yield [setting("Strategy", "auto", strategy="auto")]
    if not isinstance(now.target, str):
        yield [setting("Target", "auto", target="auto")]


def _tolerances(order: Order) -> Iterator[Edit]:
    for wider in (*WIDER_TOLERANCES, 0.1):
        if wider > order.settings.tolerance:
            settings = replace(order.settings, tolerance=wider)
            yield edits.set_setting(order, settings, "Tolerance", f"{wider * 100:g}%")


def _rows_of(order: Order, wells: Ints) -> Bools:
    asked, own = order.deliveries, order.wells.request[wells]
    rows = any_by(asked.request, np.isin(asked.well, wells), len(order.requests))
    rows[own[own >= 0]] = True
    return rows


def _nearest_value(figure: Figure, judge: _Judge) -> list[Edit]:
    """Steps away from the present value until the order works, then halves the last step."""
    directions = [(figure.most, False)] * figure.may_fall + [(figure.least, True)]
    failing = {up: int(index_below(np.array([start]))[0]) + (not up) for start, up in directions}
    for ratio in RATIOS:
        for start, up in directions:
            index = int(index_below(np.array([start * ratio if up else start / ratio]))[0])

            def edit(at: int, up: bool = up) -> Edit:
                return figure.edit(float(value_at(np.array([at]))[0]), up)

            if judge.may_work(edit(index)):
                working = _bisected(index, failing[up], lambda at: judge.may_work(edit(at)))
                # Two digits read better, and keep clear of the edge of the tolerance.
                rounder = -(-working[0] // 10) * 10 if up else working[0] // 10 * 10
                return judge.confirmed(map(edit, [rounder, *working]))
            failing[up] = index
    return []


def _bisected(good: int, bad: int, works: Callable[[int], bool]) -> list[int]:
    """The values that were found to work, the nearest to `bad` first."""
    found = [good]
    while abs(bad - found[0]) > 1:
        middle = (found[0] + bad) // 2
        if works(middle):
            found.insert(0, middle)
        else:
            bad = middle
    return found


def _larger_plates(order: Order, wells: Ints) -> Iterator[Edit]:
    """A plate has one labware, so every row that names it changes."""
    plate = order.plates[order.wells.plate[wells[0]]] if len(wells) else None
    if plate is None or (order.wells.request >= 0).any():
        return
    typed = order.requests.plate
    rows = np.isin(typed, typed[_rows_of(order, wells)])
    if all(order.plates[p].labware == plate.labware for p in np.unique(order.wells.plate[wells])):
        larger = (
            each
            for each in other_labware(order, plate.labware)
            if each.max_ul > plate.labware.max_ul
        )
        yield from (edits.use_plates(order, rows, each) for each in larger)


def _fewer_copies(order: Order, rows: Bools) -> Iterator[Edit]:
    most = int(order.requests.copies[rows].max(initial=1))
    counts = sorted({most - 1, most - 2, most * 3 // 4, most // 2, most // 4, 1}, reverse=True)
    rows = np.isin(order.requests.plate, order.requests.plate[rows])
    return (edits.limit_copies(order, rows, copies) for copies in counts if 0 < copies < most)
