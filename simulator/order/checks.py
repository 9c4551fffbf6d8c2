"""Whether the parts of an order.json fit together, so that the replay can rely on them."""

import numpy as np

from device_profiles.schema import Labware, Profile
from simulator.arrays import Ints
from simulator.order.model import (
    Batch,
    LiftOut,
    Mix,
    Order,
    Past,
    Plate,
    Position,
    Prefill,
    Rack,
    Slot,
    Worklist,
)
from simulator.readers.table import REQUIRED_FIELDS

_MOST_POSITIONS = 256 * 256  # in one piece of labware


class DamageError(Exception):
    """What is wrong, as a clause."""


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise DamageError(otherwise)


def check_order(order: Order) -> None:
    _check_profile(order.profile)
    _check_contents(order)
    _check_promises(order)
    for batch in order.batches:
        _check_batch(order, batch)
    if order.past:
        _check_past(order, order.past)


def _check_past(order: Order, past: Past) -> None:
    moves, vessels = past.moves, len(order.sources.rack) + len(order.wells.plate)
    for batch in past.batches:
        _check_batch(order, batch)
    require(sum(run.batches for run in past.runs) == len(past.batches), "the past lacks a batch")
    for (number, at), rows in moves.by_step().items():
        steps = past.batches[number].steps if 0 <= number < len(past.batches) else ()
        is_known = 0 <= at < len(steps) and isinstance(steps[at], Worklist)
        require(is_known, "an earlier move is in no worklist")
        cells = np.concatenate([moves.from_cell[rows], moves.to_cell[rows]])
        size = sum(_cell_count(order, slot) for slot in past.batches[number].deck)
        require(cells.min() >= 0 and cells.max() < size, "an earlier move is off its deck")
    named = [*past.flagged.values(), *(found.vessels for found in past.measurements)]
    named += [tuple(moves.source.tolist()), tuple(moves.target.tolist())]
    require(all(max(each, default=-1) < vessels for each in named), "the past names no vessel")
    paired = (len(found.vessels) == len(found.volumes_ul) for found in past.measurements)
    require(all(paired), "a measurement lacks one volume for each vessel")


def _cell_count(order: Order, slot: Slot) -> int:
    labware, troughs = order.labware[slot.labware], order.profile.for_solvent.deck.trough_positions
    return {"trough": troughs, "reservoir": 1}.get(slot.role, labware.rows * labware.columns)


def _check_profile(profile: Profile) -> None:
    for instrument in (profile, profile.for_solvent):
        require(instrument.labware, "the profile has no labware")
        head, worklist, stamps = instrument.head, instrument.worklist, instrument.stamps
        require(instrument.channels.bands and (not head or head.bands), "a pipette has no bands")
        for layout in (worklist, stamps) if head else (worklist,):
            usable = layout.writer != "csv" or layout.fields >= REQUIRED_FIELDS
            require(usable, "the profile lacks a column that every table needs")


def _check_contents(order: Order) -> None:
    sources, wells, deliveries = order.sources, order.wells, order.deliveries
    _check_positions(order, "source", order.racks, sources.rack, sources.row, sources.column)
    _check_positions(order, "well", order.plates, wells.plate, wells.row, wells.column)
    for rack in order.racks:
        _check_wells(order.labware[rack.labware], rack.empty_wells, rack.name)
    require((deliveries.source < len(sources.rack)).all(), "a delivery has no source")
    require((deliveries.well < len(wells.plate)).all(), "a delivery has no well")
    require(not wells.intermediate[deliveries.well].any(), "a delivery is into an intermediate")
    # No comparison with NaN can fail, so a gap here would switch a check off.
    known = np.isfinite(sources.amount + sources.volume_ul + sources.max_ul + sources.dead_ul)
    require((known | np.isnan(sources.target)).all(), "a served source has no start state")


def _check_promises(order: Order) -> None:
    """Each of these would leave a well with nothing to be judged by, or with two answers."""
    sources, wells, asked = order.sources, order.wells, order.deliveries
    closed = wells.solvent_only | wells.kept
    require(not closed[asked.well].any(), "a delivery is into a solvent-only or kept well")
    require(not sources.is_solvent[asked.source].any(), "a delivery is of plain solvent")
    no_amount = sources.is_solvent | sources.amount_unknown
    require(not (no_amount & (sources.amount > 0)).any(), "solvent or an unknown has an amount")
    open_ended = wells.solvent_only & np.isnan(wells.final_ul) & ~wells.backfilled
    require(
        not (open_ended & ~order.in_added_plate & ~wells.left_out).any(),
        "a solvent-only well has no volume",
    )
    require(
        not (asked.into_liquid & np.isnan(asked.final_concentration)).any(),
        "a dose into liquid has no final concentration",
    )
    require(not (wells.assay_ul == 0).any(), "an assay volume is 0")
    changed = wells.left_out.any() or asked.left_out.any() or np.isfinite(asked.instead_ul).any()
    require(
        order.status == "partial" or not changed, "only a partial run may depart from its order"
    )


def _check_positions(
    order: Order,
    noun: str,
    holders: tuple[Rack, ...] | tuple[Plate, ...],
    holder: Ints,
    row: Ints,
    column: Ints,
) -> None:
    require(all(h.labware < len(order.labware) for h in holders), "labware is missing")
    require((holder < len(holders)).all(), f"a {noun} is in no rack or plate")
    rows = np.array([order.labware[h.labware].rows for h in holders], dtype=np.int64)[holder]
    columns = np.array([order.labware[h.labware].columns for h in holders], dtype=np.int64)[holder]
    require(((row < rows) & (column < columns)).all(), f"a {noun} lies outside its labware")
    positions = np.sort(holder * _MOST_POSITIONS + column * rows + row)
    require(np.diff(positions).all(), f"a {noun} shares its position with another")


def _check_wells(labware: Labware, wells: tuple[Position, ...], name: str) -> None:
    inside = all(row < labware.rows and column < labware.columns for row, column in wells)
    require(inside, f"a listed position lies outside {name}")


def _check_batch(order: Order, batch: Batch) -> None:
    for slot in batch.deck:
        place = f"{slot.label} of {batch.name}"
        require(slot.labware < len(order.labware), f"{place} has no labware")
        if slot.role in ("rack", "plate"):
            known = 0 <= slot.holder < len(order.racks) + len(order.plates)
            require(known, f"{place} holds no known rack or plate")
            labware = order.holder(slot.holder).labware
            require(labware == slot.labware, f"{place} has the wrong labware")
    for step in batch.steps:
        if isinstance(step, Mix | LiftOut):
            last = max(step.slots, default=-1) if isinstance(step, Mix) else step.slot
            require(last < len(batch.deck), f"a step of {batch.name} names no slot of its deck")
        if isinstance(step, Prefill):
            known = max(step.wells, default=-1) < len(order.wells.plate)
            require(known, f"a prefill of {batch.name} names no well")
            paired = len(step.wells) == len(step.volumes_ul)
            require(paired, f"a prefill of {batch.name} lacks one volume for each well")
        if isinstance(step, LiftOut):
            slot = batch.deck[step.slot]
            _check_wells(order.labware[slot.labware], step.wells, f"{slot.label} of {batch.name}")
    for file in batch.files:
        head = order.instrument(file).head
        require(head or not file.by_head, f"{file.path!r} is for a head, and there is none")
        in_parts = order.instrument(file).opentrons is not None
        require(in_parts == bool(file.section), f"{file.path!r} does not suit its instrument")
    if any(file.section for file in batch.files):
        names, paths = ({getattr(f, key) for f in batch.files} for key in ("section", "path"))
        whole = len(paths) == 1 and len(names) == len(batch.files)
        require(whole, f"the steps of {batch.name} are not each one section of one file")
    for path in [file.path for file in batch.files] + list(batch.side_files):
        parts = path.split("/")
        inside = parts[0] == "worklists" and not {"", ".", ".."} & set(parts)
        require(inside and not set(path) & set("\\:\0"), f"{path!r} is not in worklists/")
