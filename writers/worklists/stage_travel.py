"""The order of a pick list, for an instrument that holds one source plate and one destination."""

from collections.abc import Sequence

import numpy as np

from planner.arrays import Floats, Ints, number_keys, sum_by
from planner.plan import Moves, Slot
from writers.worklists.plunges import pitch_mm


def shortest_travel(moves: Moves, slots: Sequence[Slot]) -> Ints:
    """An order of the moves: few plate swaps, and for each pair of plates the shortest path."""
    pair, pairs = _pairs_in_turn(moves)
    paths = [
        np.argsort(pair, kind="stable"),
        _snake(pair, moves.from_column, moves.from_row, moves.to_column, moves.to_row),
        _snake(pair, moves.from_row, moves.from_column, moves.to_row, moves.to_column),
        _snake(pair, moves.to_column, moves.to_row),
        _snake(pair, moves.to_row, moves.to_column),
    ]
    pair = pair[paths[0]]
    pitches_mm = np.array([pitch_mm(slot.labware) for slot in slots])
    within = pair[1:] == pair[:-1]
    travel_mm = [sum_by(pair[1:], _steps_mm(moves, p, pitches_mm) * within, pairs) for p in paths]
    shortest = np.argmin(np.round(travel_mm, 6), axis=0)
    order: Ints = np.array(paths)[shortest[pair], np.arange(len(pair))]
    return order


def _pairs_in_turn(moves: Moves) -> tuple[Ints, int]:
    """Numbers the pairs of plates. A source ends on a destination that the next one needs too."""
    pair, pairs = number_keys(moves.group, moves.from_slot, moves.to_slot)
    one = np.empty(pairs, dtype=np.int64)
    one[pair] = np.arange(len(pair))
    sources: dict[tuple[int, int], dict[int, int]] = {}
    for number, move in enumerate(one):
        own = sources.setdefault((moves.group[move], moves.from_slot[move]), {})
        own[moves.to_slot[move]] = number
    in_turn, loaded, each = [], -1, list(sources.values())
    for own, following in zip(each, [*each[1:], {}], strict=True):
        plates = sorted(own, key=lambda plate: (plate != loaded, plate in following))
        in_turn += [own[plate] for plate in plates]
        loaded = plates[-1]
    return np.argsort(in_turn)[pair], pairs


def _snake(pair: Ints, line: Ints, along: Ints, *then: Ints) -> Ints:
    """Up one line of wells and down the next."""
    direction = 1 - 2 * (number_keys(pair, line)[0] % 2)
    return np.lexsort((*reversed(then), along * direction, line, pair))


def _steps_mm(moves: Moves, order: Ints, pitches_mm: Floats) -> Floats:
    def of_stage(slot: Ints, row: Ints, column: Ints) -> Floats:
        steps = np.hypot(np.diff(row[order]), np.diff(column[order]))
        steps_mm: Floats = steps * pitches_mm[slot[order[1:]]]
        return steps_mm

    source_mm = of_stage(moves.from_slot, moves.from_row, moves.from_column)
    return source_mm + of_stage(moves.to_slot, moves.to_row, moves.to_column)
