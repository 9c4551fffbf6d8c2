"""What a batch's labware holds before it, and after each of its stages.

Only the batches that lead up to the wanted ones are poured, so one batch of a large run is quick.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from msgspec.structs import replace as replace_struct

from simulator.arrays import FLOAT_ERROR_UL, Floats, Ints
from simulator.deck import LabwareIndex
from simulator.faults import FaultLog
from simulator.order.file import read_order_file
from simulator.order.model import Batch, Rack, Step, Worklist
from simulator.replay import replay_batches
from simulator.results import OrderFileError
from simulator.run_files import has_changed
from simulator.vessels.inventory import well_names
from simulator.vessels.state import Vessels

POOL_JOINER = " + "


@dataclass(frozen=True)
class Held:
    """A rack or a plate, with an entry for each tube or well. NaN: not known, or not stated."""

    name: str
    labware: str
    is_plate: bool
    is_whole: bool  # it has nothing but these
    is_finished: bool  # no later batch uses it
    unit: str
    well: list[str]
    compound: list[str]
    barcode: list[str]
    volume_ul: list[float]
    amount: list[float]
    dry_down: list[bool]
    max_concentration: list[float]
    max_ul: list[float]
    dead_ul: list[float]


class StageStates:
    def __init__(self, folder: Path, wanted: Collection[str]) -> None:
        """Raises OrderFileError unless the order and the worklists are there, and unchanged."""
        order = read_order_file(folder)
        self._last_batch = {holder: b.name for b in order.batches for holder in _holders(b)}
        parts = [part for b in _leading_up_to(order.batches, wanted) for part in _by_stage(b)]
        for file in (file for part in parts for file in part.files):
            _require_unchanged(folder, file)
        self._vessels = Vessels(replace(order, batches=tuple(parts)))
        self._index = LabwareIndex(self._vessels)
        self._names = np.append(order.sources.compound, ["", ""])  # for no tube's liquid, and none
        self._states: dict[str, list[tuple[str, list[Held]]]] = {}
        poured = iter(parts)

        def look() -> None:
            part = next(poured)
            if part.name in wanted:
                held = [self._held(holder, part.name) for holder in _holders(part)]
                stage = part.files[0].stage if part.files else ""
                self._states.setdefault(part.name, []).append((stage, held))

        # The run was judged when it was published, and only a part of it is poured here.
        replay_batches(folder, self._vessels, FaultLog(), FaultLog(), look)
        if missing := set(wanted) - self._states.keys():
            raise OrderFileError(f"{folder / 'order.json'} has no {min(missing)}.")

    def after(self, batch: str, stages_run: Sequence[str]) -> list[Held]:
        return [held for stage, held in self._states[batch] if stage in ("", *stages_run)][-1]

    def at_start(self, names: Collection[str]) -> list[Held]:
        """Of a run that finishes another. No batch may have been wanted."""
        order = self._vessels.order
        holders = range(len(order.racks) + len(order.plates))
        return [self._held(holder, "") for holder in holders if order.holder(holder).name in names]

    def _held(self, holder: int, batch: str) -> Held:
        vessels, order = self._vessels, self._vessels.order
        own, place = self._index.vessels_in(holder), order.holder(holder)
        labware, contents = order.labware[place.labware], vessels.contents
        volume_ul, amount = vessels.volume_ul[own], contents.amount[own]
        emptied = vessels.drawn_from[own] & (volume_ul < FLOAT_ERROR_UL)
        volume_ul[np.isnan(amount)] = np.nan  # a row that was skipped unread
        amount[vessels.is_unknown(own, contents.liquid[own]) | contents.pooled[own]] = np.nan
        volume_ul[emptied] = amount[emptied] = 0.0
        unstated = np.full(len(own), np.nan)
        if isinstance(place, Rack):
            tubes, is_whole = order.sources, place.rest_is_empty
            row, column, dry_down = tubes.row[own], tubes.column[own], tubes.dry_down[own]
            compound, barcode = tubes.compound[own].tolist(), tubes.barcode[own].tolist()
            limits = [
                tubes.max_concentration[own],
                _unless(tubes.max_ul[own], labware.max_ul),
                _unless(tubes.dead_ul[own], labware.dead_ul),
            ]
        else:
            wells, at = order.wells, own - vessels.first_well
            is_whole = not vessels.prefilled[own].any()
            row, column, dry_down = wells.row[at], wells.column[at], wells.dry_down[at]
            compound, barcode, limits = self._compounds(own), [""] * len(own), [unstated] * 3
        return Held(
            place.name,
            labware.name,
            not isinstance(place, Rack),
            is_whole,
            self._last_batch.get(holder, "") == batch,
            order.units.amount,
            well_names(row, column).tolist(),
            compound,
            barcode,
            volume_ul.tolist(),
            amount.tolist(),
            (dry_down & vessels.served[own] & ~vessels.flagged[own]).tolist(),
            *(limit.tolist() for limit in limits),
        )

    def _compounds(self, wells: Ints) -> list[str]:
        vessels = self._vessels
        found: list[list[str]] = [[] for _ in wells]
        rows, liquids, _ = vessels.contents.portions(wells)
        for row, name in zip(rows.tolist(), self._names[liquids].tolist(), strict=True):
            found[row].append(name)
        only_solvent = ((vessels.contents.liquid[wells] < 0) & ~vessels.prefilled[wells]).tolist()
        return [
            vessels.order.solvent if bare else POOL_JOINER.join(names)
            for names, bare in zip(found, only_solvent, strict=True)
        ]


def _holders(batch: Batch) -> list[int]:
    return [slot.holder for slot in batch.deck if slot.holder >= 0]


def _leading_up_to(batches: Sequence[Batch], wanted: Collection[str]) -> list[Batch]:
    found: list[Batch] = []
    holders: set[int] = set()
    for batch in reversed(batches):
        if batch.name in wanted or holders.intersection(_holders(batch)):
            found.append(batch)
            holders.update(_holders(batch))
    return found[::-1]


def _by_stage(batch: Batch) -> Iterator[Batch]:
    """One with no steps, then one for each stage, with what is done by hand before it."""
    steps: list[Step] = []
    by_hand: list[Step] = []
    stage = None
    for step in batch.steps:
        by_hand.append(step)
        if isinstance(step, Worklist):
            if step.stage != stage:
                yield replace_struct(batch, steps=tuple(steps))
                steps, stage = [], step.stage
            steps, by_hand = steps + by_hand, []
    yield replace_struct(batch, steps=(*steps, *by_hand))


def _require_unchanged(folder: Path, file: Worklist) -> None:
    try:
        changed = has_changed((folder / file.path).read_bytes(), file.sha256)
    except FileNotFoundError:
        changed = True
    if changed:
        raise OrderFileError(f"{folder / file.path} is missing, or has been changed.")


def _unless(values: Floats, usual: float) -> Floats:
    return np.where(values == usual, np.nan, values)
