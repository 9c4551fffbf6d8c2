"""The moves that a run's worklists ask for, read from their bytes, as a ledger with none done."""

from pathlib import Path

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.deck import Deck
from simulator.faults import FaultLog
from simulator.moves import Moves
from simulator.order.model import Order, Worklist
from simulator.order.past import NOTHING, SOLVENT, Ledger
from simulator.replay import replay_batches
from simulator.results import OrderFileError
from simulator.vessels.state import Kind, Vessels


def planned_moves(folder: Path, order: Order) -> Ledger:
    """Raises OrderFileError unless the worklists are the ones that were published."""
    numbers = {id(batch): number for number, batch in enumerate(order.batches)}
    parts: list[Ledger] = []

    def note(file: Worklist, deck: Deck, moves: Moves) -> None:
        step = next(at for at, step in enumerate(deck.batch.steps) if step is file)
        in_order = moves.take(np.lexsort((moves.to_line, moves.queue)))
        parts.append(_ledger(numbers[id(deck.batch)], step, deck, in_order))

    faults, warnings = FaultLog(), FaultLog()
    replay_batches(folder, Vessels(order), faults, warnings, None, note)
    changed = [warning for warning in warnings.listed if warning.code == "changed-file"]
    for fault in (*changed, *(f for f in faults.listed if f.code == "missing-file")):
        raise OrderFileError(f"{fault} Put the original back: nothing else says what was to run.")
    for fault in faults.listed:
        raise OrderFileError(f"The run does not pass its replay. {fault}")
    return Ledger.joined(parts)


def _ledger(batch: int, step: int, deck: Deck, moves: Moves) -> Ledger:
    vessels, count = deck.vessels, len(moves.queue)

    def vessel(cell: Ints) -> Ints:
        found = deck.vessel_at[cell]
        other = np.where(vessels.kind[found] == Kind.TROUGH.value, SOLVENT, NOTHING)
        return np.where(found < vessels.first_trough, found, other)

    source, target = vessel(moves.from_cell), vessel(moves.to_cell)
    mix_ul, mix_cycles = _mixes(moves)
    return Ledger(
        batch=np.full(count, batch),
        step=np.full(count, step),
        from_line=moves.from_line,
        to_line=moves.to_line,
        from_cell=moves.from_cell,
        to_cell=moves.to_cell,
        source=source,
        target=target,
        queue=moves.queue,
        queue_is_forced=moves.queue_is_forced,
        asked_ul=moves.volume_ul,
        excess_ul=moves.excess_ul,
        mix_ul=mix_ul,
        mix_cycles=mix_cycles,
        done_ul=np.zeros(count),
        lost_ul=np.zeros(count),
        open_ul=moves.volume_ul * ((source != NOTHING) & (target != NOTHING)),
        doubt=np.zeros(count, dtype=np.int64),
        too_low=np.zeros(count, dtype=np.bool_),
    )


def _mixes(moves: Moves) -> tuple[Floats, Ints]:
    """Each mix belongs to the last addition to its well."""
    mixes = moves.mixes
    mix_ul, cycles = np.zeros(len(mixes)), np.zeros(len(mixes), dtype=np.int64)
    last: dict[int, int] = {}
    for row in np.flatnonzero(np.isin(moves.to_cell, moves.to_cell[mixes])).tolist():
        if not mixes[row]:
            last[moves.to_cell[row]] = row
        elif (addition := last.get(moves.to_cell[row])) is not None:
            mix_ul[addition] = moves.volume_ul[row]
            cycles[addition] += 1
    return mix_ul, cycles
