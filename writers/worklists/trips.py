"""What each file of a batch does, in the order that it is written, and with which tips."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from device_profiles.schema import Head, Worklist
from planner.arrays import Bools, Columns, Floats, Ints, Texts
from planner.plan import MEASURED, Batch, Moves, Stamp
from writers.worklists.file_kinds import FileKind
from writers.worklists.tip_sizes import band_of


@dataclass(frozen=True)
class Trips(Columns):
    """One entry for each aspiration with its dispense, by a channel or by the head."""

    from_slot: Ints
    from_row: Ints  # in a trough, the place of the tip
    from_column: Ints
    to_slot: Ints
    to_row: Ints
    to_column: Ints
    volume_ul: Floats
    source: Ints  # -1 for the head
    to_vessel: Ints  # -1 for the head
    group: Ints
    band: Ints
    new_tip: Bools
    drop_tip: Bools
    pattern: Texts  # the head's loaded tips, as 0 and 1 down its columns; "" for a channel
    diluent_ul: Floats
    diluent_slot: Ints  # -1: none


def trips_of_batch(batch: Batch, kinds: list[FileKind], solvent: str) -> list[Trips]:
    """One table for each of the batch's worklists, whose kinds are given."""
    moves = [step.moves for step in batch.worklists]
    tables = []
    for number, kind in enumerate(kinds):
        own = moves[number]
        if isinstance(own, tuple):
            tables.append(_of_head(own, kind, solvent))
            continue
        trips = _trips(own, kind)
        if not kind.adds_solvent and kind.carries_diluent:
            last = moves[-1]  # the channels' top-offs
            assert isinstance(last, Moves)
            trips, moves[-1] = _with_diluent(trips, last, batch, kind)
        tables.append(_in_channel_order(trips, kind, solvent))
    return tables


def _trips(moves: Moves, kind: FileKind) -> Trips:
    """The moves as they are, each with a tip of its own."""
    count = len(moves)
    return Trips(
        **vars(moves),
        band=band_of(moves.volume_ul, kind.pipette.bands),
        new_tip=np.ones(count, dtype=np.bool_),
        drop_tip=np.ones(count, dtype=np.bool_),
        pattern=np.full(count, "", dtype=object),
        diluent_ul=np.zeros(count),
        diluent_slot=np.full(count, -1, dtype=np.int64),
    )


def _with_diluent(
    transfers: Trips, topoffs: Moves, batch: Batch, kind: FileKind
) -> tuple[Trips, Moves]:
    """Put each well's first top-off trip on its transfer's row. Gives the top-offs left over."""
    fits = np.isin(topoffs.to_vessel, transfers.to_vessel)
    if "diluent_label" not in kind.layout.fields:
        first_trough = kind.instrument.deck.troughs[:1]
        fits &= np.array([slot.label in first_trough for slot in batch.slots])[topoffs.from_slot]
    _, first_trip = np.unique(topoffs.to_vessel[fits], return_index=True)
    moved = np.flatnonzero(fits)[first_trip]
    by_well = np.argsort(transfers.to_vessel)
    row = by_well[np.searchsorted(transfers.to_vessel[by_well], topoffs.to_vessel[moved])]
    transfers.diluent_ul[row] = topoffs.volume_ul[moved]
    transfers.diluent_slot[row] = topoffs.from_slot[moved]
    return transfers, topoffs.take(np.delete(np.arange(len(topoffs), dtype=np.int64), moved))


def _in_channel_order(trips: Trips, kind: FileKind, solvent: str) -> Trips:
    assert isinstance(kind.layout, Worklist)
    keeps_tips = kind.bands_that_keep_tips(solvent)
    sets_tip_type = kind.layout.writer == "gwl" and kind.pipette.bands[0].tip_type is not None
    by_band = kind.layout.group_by_tip or sets_tip_type or any(keeps_tips)
    if by_band:
        trips = trips.take(np.lexsort((trips.band, trips.group)))
    if not kind.adds_solvent or not len(trips):
        return trips

    # Within a run, trips go to the channels in turn.
    run_starts = (np.flatnonzero(np.diff(trips.band)) + 1).tolist() if by_band else []
    channels, places = kind.instrument.channels.count, kind.instrument.deck.trough_positions
    order = np.arange(len(trips), dtype=np.int64)
    place = np.zeros_like(order)
    for start, end in pairwise([0, *run_starts, len(trips)]):
        turn = np.arange(end - start)
        place[start:end] = turn % places
        if keeps_tips[trips.band[start]]:
            trips.new_tip[start:end] = turn < channels
            trips.drop_tip[start:end] = turn >= len(turn) - channels
            if kind.layout.writer == "gwl":
                # A GWL moves on to the next channel only at a tip change.
                order[start:end] = start + np.argsort(turn % channels, kind="stable")
    trips = replace(trips, from_row=place)
    return trips.take(order) if any(keeps_tips) else trips


def _of_head(stamps: tuple[Stamp, ...], kind: FileKind, solvent: str) -> Trips:
    head = kind.pipette
    assert isinstance(head, Head)
    places = [(s.from_slot, *s.from_corner, s.to_slot, *s.to_corner) for s in stamps]
    from_slot, from_row, from_column, to_slot, to_row, to_column = (
        np.array(places, dtype=np.int64).reshape(-1, 6).T
    )
    nothing = np.full(len(stamps), -1, dtype=np.int64)
    volume_ul = np.array([stamp.volume_ul for stamp in stamps], dtype=np.float64)
    ends = (from_slot, from_row, from_column, to_slot, to_row, to_column)
    moves = Moves(*ends, volume_ul, nothing, nothing, np.full_like(nothing, MEASURED))
    trips = _trips(moves, kind)
    trips.pattern[:] = [_pattern(stamp, head) for stamp in stamps]
    kept = (
        np.array(kind.bands_that_keep_tips(solvent))[trips.band[1:]]
        & (trips.band[1:] == trips.band[:-1])
        & (trips.pattern[1:] == trips.pattern[:-1])
    )
    trips.new_tip[1:] = trips.drop_tip[:-1] = ~kept
    return trips


def _pattern(stamp: Stamp, head: Head) -> str:
    if stamp.tips is None:
        return "1" * (head.rows * head.columns)
    loaded = set(stamp.tips)
    return "".join(
        "1" if (row, column) in loaded else "0"
        for column in range(head.columns)
        for row in range(head.rows)
    )
