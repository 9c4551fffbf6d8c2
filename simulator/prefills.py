"""Solvent that a person puts into wells, as a step of the run sheet."""

from collections.abc import Callable

import numpy as np

from simulator.arrays import FLOAT_ERROR_UL, Bools
from simulator.deck import Deck
from simulator.faults import FaultLog, number
from simulator.order.model import Prefill
from simulator.vessels.state import Kind


def prefill(step: Prefill, deck: Deck, faults: FaultLog) -> None:
    vessels = deck.vessels
    volume_ul = np.array(step.volumes_ul, dtype=np.float64)
    target = vessels.first_well + np.array(step.wells, dtype=np.int64)[volume_ul > 0]
    vessels.note_additions(np.full(len(target), vessels.stand_in(Kind.NOWHERE)), target)
    np.add.at(vessels.volume_ul, target, volume_ul[volume_ul > 0])

    def report(code: str, failing: Bools, message: Callable[[int], str]) -> None:
        faults.add_each(
            code, failing, lambda i: f"{deck.batch.name}, {vessels.name(int(target[i]))}", message
        )

    report(
        "wrong-deck",
        ~np.isin(target, deck.vessel_at),
        lambda _: "It is to be prefilled, but its plate is not on the deck.",
    )
    report(
        "not-ordered",
        ~(vessels.served[target] & vessels.takes_topoff[target]),
        lambda _: "It is prefilled, but no solvent was ordered in it.",
    )
    held_ul, max_ul = vessels.volume_ul[target], vessels.max_ul[target]
    report(
        "overflow",
        held_ul > max_ul + FLOAT_ERROR_UL,
        lambda i: f"It is prefilled to {number(held_ul[i])} µL, past its {number(max_ul[i])} µL.",
    )
