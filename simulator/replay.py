"""Replays a run folder, one batch at a time.

Each file goes the same way: a reader makes `Trips` of its bytes, the deck's `Addresses` make
`Moves` of those, and the moves are poured between `Vessels`. At the end the vessels are judged
against the order.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from simulator.addresses import Addresses
from simulator.deck import Deck, Storeroom
from simulator.faults import FaultLog
from simulator.head import stamped_cells
from simulator.liquid_tracking import Moves, pour
from simulator.order import File
from simulator.order_file import read_order_file
from simulator.outcome import inventory, judge, judge_edits
from simulator.pipettes import check_bands, check_volumes
from simulator.readers.gwl import read_gwl
from simulator.readers.table import read_table
from simulator.results import Replay
from simulator.run_files import (
    check_for_extra_files,
    check_length,
    check_side_files,
    has_changed,
    read_file,
    recorded_volumes_ul,
)
from simulator.tips import check_balance, check_reuse
from simulator.trips import Context, Trips
from simulator.vessels import Vessels


def replay_run(folder: Path, on_batch: Callable[[], None] | None = None) -> Replay:
    """Pours the worklists as they are on disk. Raises OrderFileError without a sound order.json."""
    order = read_order_file(folder)
    faults, warnings = FaultLog(), FaultLog()
    vessels = Vessels(order)
    storeroom = Storeroom(vessels)
    check_for_extra_files(folder, order.batches, faults)
    operations, edited = 0, False
    for batch in order.batches:
        deck = Deck(storeroom, batch, faults)
        check_side_files(folder, batch, faults)
        for file in batch.files:
            content = read_file(folder, file.path, faults)
            if content is None:
                continue
            context = Context(file.path, order.instrument(file), faults, warnings)
            operations += _replay_file(content, file, deck, context)
            if has_changed(content, file.sha256):
                edited = True
                warnings.add(
                    "changed-file", file.path, "The file has changed since it was planned."
                )
                check_length(content, file, faults)
        if on_batch:
            on_batch()
    judge(vessels, faults)
    holdings = inventory(vessels)
    if edited and not faults.count:
        judge_edits(vessels, recorded_volumes_ul(folder, holdings["well"].tolist()), faults)
    return Replay(
        faults=tuple(faults.listed),
        fault_count=faults.count,
        warnings=tuple(warnings.listed),
        warning_count=warnings.count,
        operations=operations,
        batches=len(order.batches),
        files=sum(len(batch.files) for batch in order.batches),
        inventory=holdings,
    )


def _replay_file(content: bytes, file: File, deck: Deck, context: Context) -> int:
    """Gives the number of operations."""
    instrument = context.instrument
    if (instrument.stamps if file.by_head else instrument.worklist).writer == "csv":
        found = read_table(content, context, file.by_head)
    else:
        found = read_gwl(content, context)
    found = [trips for trips in found if len(trips.aspirates)]
    if found:
        addresses = Addresses(deck, file.stage, context)
        moves = Moves.joined([_moves(trips, addresses, context) for trips in found])
        pour(moves, file, deck, context)
    return sum(len(trips.dispenses) for trips in found)


def _moves(trips: Trips, addresses: Addresses, context: Context) -> Moves:
    aspirates, dispenses, deck = trips.aspirates, trips.dispenses, addresses.deck
    from_slots, to_slots = addresses.slots(trips, aspirates), addresses.slots(trips, dispenses)
    # Where the source is unknown, which has been reported, the stage says what was meant.
    unknown_is_solvent = addresses.stage != "transfer" or trips.only_solvent
    solvent = np.array([p.holds_solvent for p in deck.placed] + [unknown_is_solvent])[from_slots]
    check_balance(trips, context)
    check_volumes(trips, solvent, context)
    liquid_class = check_bands(trips, solvent, deck.vessels.order.solvent, context)
    check_reuse(trips, solvent, liquid_class, context)
    if trips.by_head:
        dispense, from_cell, to_cell = stamped_cells(
            trips, from_slots, to_slots, addresses, context
        )
    else:
        drawn = addresses.cells(trips, aspirates, from_slots)
        to_cell = addresses.cells(trips, dispenses, to_slots)
        addresses.check_tube_barcodes(aspirates, drawn)
        addresses.check_tube_barcodes(dispenses, to_cell)
        dispense, from_cell = np.arange(len(dispenses)), drawn[trips.trip]
    trip = trips.trip[dispense]
    return Moves(
        from_line=aspirates.line[trip],
        to_line=dispenses.line[dispense],
        from_cell=from_cell,
        to_cell=to_cell,
        volume_ul=dispenses.volume_ul[dispense],
        queue=trips.queue[trip],
        by_head=np.full(len(trip), trips.by_head),
    )
