"""Pours a ledger: what happened before a run, or a trial of what is still to do."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.cycles import Context
from simulator.deck import Deck, LabwareIndex
from simulator.faults import FaultLog
from simulator.liquid_tracking import pour
from simulator.moves import UNNAMED, Moves
from simulator.order.model import Batch, Order, Past, Prefill, Worklist
from simulator.order.past import Ledger
from simulator.prefills import prefill
from simulator.vessels.state import Vessels


def state_after_past(order: Order) -> Vessels:
    vessels = Vessels(order)
    if order.past:
        pour_past(order.past, LabwareIndex(vessels))
    return vessels


def pour_past(past: Past, index: LabwareIndex) -> None:
    """What has happened is no fault of this run, so only its outcome is judged."""
    vessels, unheard = index.vessels, FaultLog()

    def context(file: Worklist) -> Context:
        path = f"an earlier run's {file.path}"
        return Context(path, vessels.order.instrument(file), unheard, unheard)

    for number in pour_ledger(past.batches, past.moves, index, context):
        for found in past.measurements:
            if found.after_batch == number:
                wells = np.array(found.vessels, dtype=np.int64)
                _keep_only(vessels, wells, np.array(found.volumes_ul))


def pour_ledger(
    batches: Sequence[Batch],
    ledger: Ledger,
    index: LabwareIndex,
    context: Callable[[Worklist], Context],
) -> Iterable[int]:
    """Pours what is done and what is lost. Gives each batch's number once it is poured."""
    rows_of, unheard, vessels = ledger.by_step(), FaultLog(), index.vessels
    for number, batch in enumerate(batches):
        deck = Deck(index, batch, unheard)
        for at, step in enumerate(batch.steps):
            if isinstance(step, Prefill):
                prefill(step, deck, unheard)
            elif not isinstance(step, Worklist):
                deck.do_by_hand(step)
            elif (number, at) in rows_of:
                own = ledger.take(rows_of[number, at])
                if len(done := own.take(own.done_ul > 0)):
                    pour(_moves(done, step), step.stage, deck, context(step))
                if len(lost := own.take((own.lost_ul > 0) & (own.source >= 0))):
                    drawn, which = np.unique(lost.source, return_inverse=True)
                    left_ul = vessels.volume_ul[drawn] - np.bincount(which, lost.lost_ul)
                    _keep_only(vessels, drawn, np.maximum(left_ul, 0))
                    vessels.drawn_from[drawn] = True
        yield number


def _moves(done: Ledger, file: Worklist) -> Moves:
    return Moves(
        from_line=done.from_line,
        to_line=done.to_line,
        from_cell=done.from_cell,
        to_cell=done.to_cell,
        volume_ul=done.done_ul,
        queue=done.queue,
        queue_is_forced=done.queue_is_forced,
        by_head=np.full(len(done), file.by_head),
        tip=np.full(len(done), UNNAMED),
        touches_nothing=np.zeros(len(done), dtype=np.bool_),
        excess_ul=done.excess_ul,
    )


def _keep_only(vessels: Vessels, chosen: Ints, volume_ul: Floats) -> None:
    """Changes the volumes of those that hold liquid, and no concentration."""
    wet = vessels.volume_ul[chosen] > 0
    chosen, volume_ul = chosen[wet], volume_ul[wet]
    gone = 1 - volume_ul / vessels.volume_ul[chosen]
    which, liquid, amount = vessels.contents.portions(chosen)
    vessels.contents.remove(chosen[which], liquid, amount * gone[which])
    vessels.neat_ul[chosen] *= 1 - gone
    vessels.volume_ul[chosen] = volume_ul
