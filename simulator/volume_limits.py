"""Once moves are poured, finds the line at which a vessel passed its dead volume or capacity."""

import numpy as np

from simulator.arrays import FLOAT_ERROR_UL, Bools, Floats, Ints
from simulator.cycles import Context
from simulator.deck import Deck
from simulator.faults import number
from simulator.moves import Moves
from simulator.vessels.state import Kind


def check_dead_volume(
    moves: Moves, held_ul: Floats, taken_ul: Floats, deck: Deck, context: Context
) -> None:
    vessels, source = deck.vessels, deck.vessel_at[moves.from_cell]
    dead_ul = vessels.dead_ul[source]
    floor_ul = dead_ul - FLOAT_ERROR_UL
    failing = (taken_ul > 0) & (vessels.volume_ul[source] < floor_ul)
    if not failing.any():
        return
    first, total_ul = _first_past(failing, source, taken_ul, held_ul - floor_ul, moves)

    def explain(i: int) -> str:
        return (
            f"By here {number(total_ul[i])} µL is drawn from "
            f"{deck.name(moves.from_cell[i])}, which held {number(held_ul[i])} µL before "
            f"these draws and must keep a dead volume of {number(dead_ul[i])} µL."
        )

    trough = vessels.kind[source] == Kind.TROUGH.value
    context.fault_each("dead-volume", first & ~trough, moves.from_line, explain)
    context.fault_each("empty-trough", first & trough, moves.from_line, explain)


def check_capacity(
    moves: Moves, before_ul: Floats, given_ul: Floats, deck: Deck, context: Context
) -> None:
    vessels, target = deck.vessels, deck.vessel_at[moves.to_cell]
    max_ul = vessels.max_ul[target]
    brim_ul = max_ul + FLOAT_ERROR_UL
    failing = (given_ul > 0) & (vessels.volume_ul[target] > brim_ul)
    if not failing.any():
        return
    first, total_ul = _first_past(failing, target, given_ul, brim_ul - before_ul, moves)
    context.fault_each(
        "overflow",
        first,
        moves.to_line,
        lambda i: (
            f"It fills {deck.name(moves.to_cell[i])} to "
            f"{number(before_ul[i] + total_ul[i])} µL, past its {number(max_ul[i])} µL."
        ),
    )


def _first_past(
    failing: Bools, vessel: Ints, volume_ul: Floats, room_ul: Floats, moves: Moves
) -> tuple[Bools, Floats]:
    """For each failing vessel, the move that passes its limit, and the running totals to there."""
    rows = np.flatnonzero(failing)
    running: dict[int, float] = {}
    blamed: dict[int, int] = {}
    total_ul = np.zeros(len(failing))
    for row in rows[np.argsort(moves.to_line[rows], kind="stable")].tolist():
        which = int(vessel[row])
        so_far = running.get(which)
        same_stamp = moves.to_line[row] == moves.to_line[blamed.get(which, row)]
        if so_far is None or so_far <= room_ul[row] or same_stamp:
            total_ul[row] = running[which] = (so_far or 0.0) + volume_ul[row]
            blamed[which] = row
    first = np.zeros(len(failing), dtype=np.bool_)
    first[list(blamed.values())] = True
    return first, total_ul
