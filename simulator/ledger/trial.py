"""Tries moves out after what has happened, and says which of them fail and what ends wrong."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Bools, Ints
from simulator.cycles import Context
from simulator.deck import LabwareIndex
from simulator.faults import FaultLog
from simulator.ledger.pouring import pour_ledger, pour_past
from simulator.order.model import Batch, Order, Worklist
from simulator.order.past import Ledger
from simulator.vessels.outcome import judge
from simulator.vessels.state import Vessels
from simulator.vessels.verdicts import AsOrdered

# Whoever writes the moves out fills the troughs, and has the wells mixed.
_SEEN_TO_LATER = "empty-trough"


@dataclass(frozen=True)
class Trial:
    vessels: Vessels  # at the end
    as_ordered: AsOrdered
    failed: dict[int, tuple[str, str]]  # the fault's code and message, by the row of the move


def try_moves(order: Order, batches: Sequence[Batch], moves: Ledger) -> Trial:
    """`order` has the past. The moves are poured with their `done_ul`."""
    assert order.past
    vessels = _AlwaysMixed(replace(order, batches=tuple(batches)))
    index, unheard = LabwareIndex(vessels), FaultLog()
    pour_past(order.past, index)
    failed: dict[int, tuple[str, str]] = {}

    class Blaming(Context):
        def fault(self, code: str, line: int, message: str) -> None:
            if code != _SEEN_TO_LATER:
                failed.setdefault(int(line) - 1, (code, message))

        def fault_each(
            self, code: str, failing: Bools, lines: Ints, message: Callable[[int], str]
        ) -> None:
            for row in np.flatnonzero(failing).tolist():
                self.fault(code, lines[row], message(row))

    def context(file: Worklist) -> Context:
        return Blaming(file.path, order.instrument(file), unheard, unheard)

    # Each move is a line of its own, so that a fault names it.
    lines = np.arange(1, len(moves) + 1)
    for _ in pour_ledger(batches, replace(moves, from_line=lines, to_line=lines), index, context):
        pass
    return Trial(vessels, judge(vessels, unheard), failed)


class _AlwaysMixed(Vessels):
    def is_unmixed(self, vessels: Ints) -> Bools:
        return np.zeros(len(vessels), dtype=np.bool_)
