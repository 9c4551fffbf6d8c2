"""The remainder as batches: the same decks and files, with the steps by hand that are needed."""

from dataclasses import dataclass, replace

import msgspec
import numpy as np

from planner.arrays import Ints
from planner.schedule.supply import to_pour_ul
from rackplan.reconciling.account import Account
from rackplan.reconciling.remainder import Remainder
from rackplan.reconciling.stopped_run import StoppedRun
from simulator.deck import Deck, LabwareIndex
from simulator.faults import FaultLog
from simulator.order.model import Batch, LiftOut, Mix, Prefill, PutBack, Slot, Step, Worklist
from simulator.order.past import SOLVENT, Ledger
from simulator.vessels.state import Vessels

Places = tuple[Ints, Ints, Ints]  # slots, rows and columns


@dataclass(frozen=True)
class FileMoves:
    moves: Ledger  # `open_ul` is what to move
    source: Places
    target: Places

    @property
    def slots(self) -> set[int]:
        return {*self.source[0].tolist(), *self.target[0].tolist()}


@dataclass(frozen=True)
class NewBatch:
    batch: Batch  # its worklists still have the paths of those that they finish
    was: int  # among the stopped run's batches
    files: list[FileMoves]  # for each worklist


def new_batches(run: StoppedRun, remainder: Remainder, account: Account) -> list[NewBatch]:
    building = _Building(run, remainder)
    return [
        building.batch(number, was, with_prefills=was > account.last_batch)
        for number, was in enumerate(remainder.batches, 1)
    ]


class _Building:
    def __init__(self, run: StoppedRun, remainder: Remainder) -> None:
        self._run, self._planned = run, remainder.planned
        self._ledger = replace(run.ledger, open_ul=remainder.volume_ul)
        self._index = LabwareIndex(Vessels(remainder.order))
        # Nothing records a mix by hand, so whatever has had an addition is mixed before a draw.
        self._unmixed = np.zeros(len(run.holder) + 2, dtype=np.bool_)
        self._unmixed[run.ledger.target[run.ledger.done_ul > 0]] = True
        for step in (step for batch in run.batches for step in batch.steps):
            if isinstance(step, Prefill):
                self._unmixed[len(run.order.sources.rack) + np.array(step.wells, np.int64)] = True

    def batch(self, number: int, was: int, *, with_prefills: bool) -> NewBatch:
        old = self._run.batches[was]
        deck = Deck(self._index, old, FaultLog())
        rows = self._rows_by_step(was)
        steps: list[Step] = []
        lifts: list[Step] = []
        files = []
        for at, step in enumerate(old.steps):
            if isinstance(step, Prefill) and with_prefills:
                steps.append(step)
            elif isinstance(step, LiftOut):
                lifts.append(step)
            elif isinstance(step, PutBack):
                lifts = []
            elif isinstance(step, Worklist):
                moves = self._ledger.take(rows[at])
                file = FileMoves(
                    moves, _places(deck, moves.from_cell), _places(deck, moves.to_cell)
                )
                lifted = lifts if len(moves) else []
                steps += [*self._mixes(file, deck), *lifted, step, *([PutBack()] if lifted else [])]
                files.append(file)
        slots = tuple(self._refilled(slot, n, files) for n, slot in enumerate(old.deck))
        return NewBatch(Batch(f"batch-{number:03d}", slots, tuple(steps), {}), was, files)

    def _rows_by_step(self, was: int) -> dict[int, Ints]:
        rows, steps = {}, self._run.batches[was].steps
        files = [at for at, step in enumerate(steps) if isinstance(step, Worklist)]
        diluents = np.zeros(0, dtype=np.int64)
        for at in files:
            span = self._run.rows_of_step.get((was, at), slice(0, 0))
            own = span.start + np.flatnonzero(self._planned[span])
            # A top-off that stood on its transfer's row goes back among the top-offs.
            if self._run.worklist(was, at).stage == "transfer":
                is_diluent = self._ledger.source[own] == SOLVENT
                diluents, own = np.append(diluents, own[is_diluent]), own[~is_diluent]
            rows[at] = np.append(diluents, own) if at == files[-1] else own
        return rows

    def _mixes(self, file: FileMoves, deck: Deck) -> list[Step]:
        moves, vessels = file.moves, self._index.vessels
        needs = self._unmixed[moves.source] & (moves.source >= 0)
        needs &= ~vessels.solvent_supply[moves.source]
        needs &= ~np.isin(moves.source, moves.target[moves.mix_cycles > 0])
        slots = np.unique(file.source[0][needs]).tolist()
        for slot in slots:
            self._unmixed[self._index.vessels_in(deck.placed[slot].slot.holder)] = False
        self._unmixed[moves.target] = moves.mix_cycles == 0
        return [Mix(tuple(slots))] if slots else []

    def _refilled(self, slot: Slot, number: int, files: list[FileMoves]) -> Slot:
        if slot.holder >= 0:
            return slot
        drawn_ul = sum(float(file.moves.open_ul[file.source[0] == number].sum()) for file in files)
        labware = self._run.order.labware[slot.labware]
        fill_ul = to_pour_ul(drawn_ul + labware.dead_ul, labware.max_ul) if drawn_ul else 0.0
        return msgspec.structs.replace(slot, fill_ul=fill_ul)


def _places(deck: Deck, cells: Ints) -> Places:
    starts = np.array([placed.first_cell for placed in deck.placed], dtype=np.int64)
    slot = np.searchsorted(starts, cells, "right") - 1
    in_labware = np.array([not placed.holds_solvent for placed in deck.placed])[slot]
    rows = np.array([placed.rows for placed in deck.placed], dtype=np.int64)[slot]
    column, row = np.divmod((cells - starts[slot]) * in_labware, rows)
    return slot, row, column
