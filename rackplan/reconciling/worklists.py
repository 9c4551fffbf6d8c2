"""Hands the new batches to the ordinary writers, so that every format and template serves."""

from collections.abc import Iterator
from dataclasses import fields
from typing import TypeVar

import numpy as np

from device_profiles.schema import Head
from planner import order as ordered
from planner import plan as planned
from planner.arrays import Columns, Floats, Ints
from planner.schedule.steps import FILE_NAMES
from rackplan.reconciling.batches import FileMoves, NewBatch
from rackplan.reconciling.sheet_steps import by_hand
from rackplan.reconciling.stopped_run import StoppedRun
from simulator.order.model import LiftOut, Mix, Order, Prefill, PutBack, Worklist
from simulator.vessels.deliveries import DeliveryIndex
from writers.record import WrittenBatch
from writers.report.blocks import Step
from writers.worklists import write_batches

C = TypeVar("C", bound=Columns)


def write_worklists(
    run: StoppedRun, volume_ul: Floats, order_id: str, batches: list[NewBatch]
) -> Iterator[tuple[planned.Batch, WrittenBatch, dict[str, bytes]]]:
    """`volume_ul` is what each tube and well holds now."""
    order, deliveries = run.order, DeliveryIndex(run.order)
    prefill_ul = np.zeros(len(order.wells.plate))
    for step in (step for new in batches for step in new.batch.steps if isinstance(step, Prefill)):
        prefill_ul[list(step.wells)] = step.volumes_ul
    words: dict[int, Step] = {}  # by the identity of each step that is done by hand
    steps = tuple(_batch(run, deliveries, batch, words) for batch in batches)
    plan = planned.Plan(
        _order(order, volume_ul, order_id),
        "planned",
        (),
        _blank(planned.SourcePlans, len(order.sources.rack)),
        _blank(planned.WellPlans, len(prefill_ul), prefill_ul=prefill_ul),
        _blank(planned.DeliveryPlans),
        _blank(planned.Transfers),
        steps,
        (),
    )
    found = write_batches(plan, lambda _, step: [words[id(step)]])
    for batch, (written, files) in zip(steps, found, strict=True):
        yield batch, written, files


def _blank(table: type[C], count: int = 0, **given: object) -> C:
    """A table with only the columns that the writers read."""
    zeros = {field.name: np.zeros(count, np.int64) for field in fields(table) if not field.metadata}
    return table.of(**zeros | given)


def _order(order: Order, volume_ul: Floats, order_id: str) -> ordered.Order:
    sources, wells = order.sources, order.wells
    return ordered.Order(
        order.profile,
        # Every trip gets a fresh tip, but the files keep the columns that the method knows.
        ordered.Settings(
            solvent=order.solvent, order_id=order_id, serial_dilution=order.keeps_tips
        ),
        ordered.Units(order.units.amount, order.units.concentration),
        tuple(ordered.Rack(rack.name, order.labware[rack.labware]) for rack in order.racks),
        tuple(ordered.Plate(p.name, order.labware[p.labware], p.added) for p in order.plates),
        _blank(
            ordered.Sources,
            len(sources.rack),
            **{n: getattr(sources, n) for n in ("rack", "row", "column", "compound", "barcode")},
            volume_ul=volume_ul[: len(sources.rack)],
        ),
        _blank(ordered.Requests),
        _blank(
            ordered.Wells,
            len(wells.plate),
            **{name: getattr(wells, name) for name in ("plate", "row", "column")},
            initial_ul=volume_ul[len(sources.rack) :],
            initial_amount=1.0,  # any of them may hold something by now
        ),
        _blank(ordered.Deliveries),
        (),
    )


def _batch(
    run: StoppedRun, deliveries: DeliveryIndex, new: NewBatch, words: dict[int, Step]
) -> planned.Batch:
    order = run.order
    slots = tuple(
        planned.Slot(
            slot.role,
            slot.holder,
            order.holder(slot.holder).name if slot.holder >= 0 else order.solvent,
            order.labware[slot.labware],
            slot.label,
            slot.solvent_label,
            slot.fill_ul,
        )
        for slot in new.batch.deck
    )
    steps: list[planned.Step] = []
    files = iter(new.files)
    for step in new.batch.steps:
        if not isinstance(step, Worklist):
            steps.append(_manual(order, step))
            words[id(steps[-1])] = by_hand(run, new.batch, step)
            continue
        instrument, name = order.instrument(step), FILE_NAMES[step.stage][not step.by_head]
        moves: planned.Moves | tuple[planned.Stamp, ...]
        if step.by_head and instrument.head:
            moves = tuple(_stamps(next(files), slots, instrument.head))
        else:
            moves = _moves(order, deliveries, step, next(files))
        steps.append(planned.Pipetting(name, step.stage, instrument, moves))
    return planned.Batch(new.batch.name, slots, tuple(steps))


def _manual(order: Order, step: Mix | LiftOut | PutBack | Prefill) -> planned.Manual:
    match step:
        case Prefill():
            vessels = tuple(len(order.sources.rack) + well for well in step.wells)
            return planned.Manual("prefill", "dilute", {}, vessels)
        case Mix():
            return planned.Manual("mix", "transfer", dict.fromkeys(step.slots, ()))
        case LiftOut():
            return planned.Manual("lift_out", "transfer", {step.slot: step.wells})
    return planned.Manual("put_back", "transfer", {})


def _moves(
    order: Order, deliveries: DeliveryIndex, step: Worklist, file: FileMoves
) -> planned.Moves:
    moves, tubes = file.moves, len(order.sources.rack)
    from_tube = (moves.source >= 0) & (moves.source < tubes)
    supplier = np.concatenate([np.arange(tubes), np.full(len(order.wells.plate), -1)])
    supplier[tubes + order.deliveries.well[::-1]] = order.deliveries.source[::-1]
    if not moves.queue_is_forced.all():
        is_last = from_tube & (deliveries.of_contents(moves.target, moves.source) >= 0)
        group = np.where(is_last, planned.CONTENTS, planned.MEASURED)
    elif order.instrument(step).worklist.writer == "csv":
        group = moves.queue
    else:
        group = planned.MEASURED + np.unique(moves.queue, return_inverse=True)[1]
    return planned.Moves.of(
        **dict(zip(("from_slot", "from_row", "from_column"), file.source, strict=True)),
        **dict(zip(("to_slot", "to_row", "to_column"), file.target, strict=True)),
        volume_ul=moves.open_ul,
        source=np.where(from_tube, moves.source, supplier[moves.target]),
        to_vessel=moves.target,
        group=group,
        mix_ul=moves.mix_ul,
        mix_cycles=moves.mix_cycles,
    ).take(np.argsort(group, kind="stable"))


def _stamps(
    file: FileMoves, slots: tuple[planned.Slot, ...], head: Head
) -> Iterator[planned.Stamp]:
    moves = file.moves
    starts = np.flatnonzero(np.diff(moves.to_line, prepend=-1)).tolist()
    for start, end in zip(starts, [*starts[1:], len(moves)], strict=False):
        ends = [int(side[0][start]) for side in (file.source, file.target)]
        pitches = [max(slots[slot].labware.rows // head.rows, 1) for slot in ends]
        wells: list[Ints] = [
            np.stack(side[1:])[:, start:end] for side in (file.source, file.target)
        ]
        sides = [1] if slots[ends[0]].holder < 0 else [0, 1]
        # The head stands as near to well A1 as both pieces of labware and its own size allow.
        tips = np.minimum.reduce([wells[side] // pitches[side] for side in sides])
        tips -= np.maximum(tips.max(axis=1) + 1 - (head.rows, head.columns), 0)[:, None]
        corners = [
            (wells[side] - tips * pitches[side])[:, 0].tolist() if side in sides else [0, 0]
            for side in (0, 1)
        ]
        is_whole = end - start == head.rows * head.columns
        yield planned.Stamp(
            ends[0],
            (corners[0][0], corners[0][1]),
            ends[1],
            (corners[1][0], corners[1][1]),
            float(moves.open_ul[start]),
            None if is_whole else tuple(zip(*tips.tolist(), strict=True)),
            float(moves.mix_ul[start:end].max()),
            int(moves.mix_cycles[start:end].max()),
        )
