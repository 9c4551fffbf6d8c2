"""The fewest concentrations that serve a set of tubes."""

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.solver.mass_balance import REL_EPSILON
from planner.solver.windows import Windows

# With more groups than this no one group is worth arranging the others around.
MOST_GROUPS_AROUND_MAIN = 12
MOST_MAIN_POINTS = 256
COVER_SEARCH_STEPS = 20_000


def fewest_groups(windows: Windows) -> Ints:
    """A group for each open window: the fewest points such that every window holds one."""
    group = np.full(len(windows), -1, dtype=np.int64)
    is_open = np.flatnonzero(windows.is_open)
    by_top = is_open[np.argsort(windows.high[is_open], kind="stable")]
    point, count, groups = -np.inf, 0, []
    for low, high in zip(windows.low[by_top].tolist(), windows.high[by_top].tolist(), strict=True):
        if low > point * (1 + REL_EPSILON):
            point, count = high, count + 1
        groups.append(count - 1)
    group[by_top] = groups
    return group


def fewest_groups_around_main(
    channels: Windows, either: Windows, head: Windows, aim: float
) -> Ints:
    """Like `fewest_groups`, with group 0 as large as it can be, and in the head's range if so.

    Group 0 may use either pipette, and the others only the channels.
    """
    plain = fewest_groups(channels)
    if plain.max() >= MOST_GROUPS_AROUND_MAIN or not either.is_open.any():
        return plain
    tops = np.unique(np.concatenate([either.high[either.is_open], head.high[head.is_open]]))
    points = np.concatenate([[aim], tops[:: len(tops) // MOST_MAIN_POINTS + 1]])[:, None]
    in_main = either.holds(points) & either.is_open
    merits = (
        -in_main.sum(axis=1),
        -(head.holds(points) & head.is_open).sum(axis=1),
        _points_needed(channels, ~in_main & channels.is_open) + in_main.any(axis=1),
        (~in_main & ~channels.is_open).sum(axis=1),
    )
    best = np.lexsort(merits)[0]
    if merits[2][best] > plain.max() + 1 and merits[3][best] == (~channels.is_open).sum():
        return plain  # the thinned-out points missed every best answer
    group = np.zeros(len(channels), dtype=np.int64)
    others = fewest_groups(channels.take(~in_main[best]))
    group[~in_main[best]] = np.where(others < 0, -1, others + 1)
    return group


def _points_needed(windows: Windows, remaining: Bools) -> Ints:
    """`fewest_groups`'s count, for many subsets at once: one to a row."""
    count = np.zeros(len(remaining), dtype=np.int64)
    while remaining.any():
        count += remaining.any(axis=1)
        point: Floats = np.where(remaining, windows.high, np.inf).min(axis=1, keepdims=True)
        remaining = remaining & (windows.low > point * (1 + REL_EPSILON))
    return count


def fewest_that_cover(serves: Bools) -> list[int]:
    """The fewest rows of a candidate-by-tube table that serve every tube that any row serves.

    For windows with holes in them. Exact unless the search runs long; then the best so far.
    """
    row_of: dict[int, int] = {}
    for row, packed in enumerate(np.packbits(serves, axis=1)):
        row_of.setdefault(int.from_bytes(packed.tobytes()), row)
    sets: list[int] = []
    everything = 0
    for tubes in sorted(row_of, key=lambda tubes: -tubes.bit_count()):
        if tubes and tubes not in map(tubes.__and__, sets):
            sets.append(tubes)
            everything |= tubes
    best, left = [], everything
    while left:
        best.append(sets[int(np.argmax([(tubes & left).bit_count() for tubes in sets]))])
        left &= ~best[-1]
    stack: list[tuple[int, list[int]]] = [(everything, [])]
    for _ in range(COVER_SEARCH_STEPS // (1 + len(sets) // 8)):
        if not stack:
            break
        left, chosen = stack.pop()
        if not left:
            best = min(best, chosen, key=len)
        elif len(chosen) + 1 < len(best):
            tube = left & -left
            stack += [(left & ~tubes, [*chosen, tubes]) for tubes in reversed(sets) if tubes & tube]
    return [row_of[tubes] for tubes in sorted(best, key=lambda tubes: -tubes.bit_count())]
