"""Mixing by a worklist: a tip draws from a well and puts it straight back."""

import numpy as np

from simulator.arrays import FLOAT_ERROR_UL
from simulator.cycles import Context
from simulator.deck import Deck
from simulator.faults import number
from simulator.moves import UNNAMED, Moves
from simulator.vessels.state import Kind


def check_mixes_follow(mixes: Moves, additions: Moves, deck: Deck, context: Context) -> None:
    """Only its own tip, or a later queue, makes a mix wait for what is added to its well."""
    added: dict[tuple[int, int], list[int]] = {}
    for row in np.flatnonzero(np.isin(additions.to_cell, mixes.to_cell)).tolist():
        queue = additions.queue[row] * additions.queue_is_forced[row]
        added.setdefault((additions.to_cell[row], queue), []).append(row)
    queues = mixes.queue * mixes.queue_is_forced
    for cell, queue, tip, line in zip(mixes.to_cell, queues, mixes.tip, mixes.to_line, strict=True):
        for row in added.pop((cell, queue), ()):
            if tip == UNNAMED or additions.tip[row] != tip or additions.to_line[row] > line:
                context.fault(
                    "wrong-order",
                    line,
                    f"It could mix {deck.name(cell)} before the addition at line "
                    f"{additions.to_line[row]}: no B; or later group keeps the two in order.",
                )


def mix(mixes: Moves, deck: Deck, context: Context) -> None:
    vessels, vessel = deck.vessels, deck.vessel_at[mixes.to_cell]
    held_ul = vessels.volume_ul[vessel]
    is_well = np.isin(vessels.kind[vessel], (Kind.WELL.value, Kind.SPARE_WELL.value))
    idle = mixes.by_head & is_well & (held_ul == 0) & ~vessels.prefilled[vessel]
    context.fault_each(
        "not-ordered",
        ~idle & ~vessels.served[vessel],
        mixes.from_line,
        lambda i: f"It mixes {deck.name(mixes.to_cell[i])}, which is to be left alone.",
    )
    context.fault_each(
        "dead-volume",
        ~idle & vessels.served[vessel] & (mixes.volume_ul > held_ul + FLOAT_ERROR_UL),
        mixes.from_line,
        lambda i: (
            f"It mixes {number(mixes.volume_ul[i])} µL in {deck.name(mixes.to_cell[i])}, which "
            f"holds {number(held_ul[i])} µL."
        ),
    )
    vessels.cycle(vessel, mixes.volume_ul)
