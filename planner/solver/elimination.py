"""The first of a list of candidates that works for every tube of a group."""

from collections.abc import Callable

import numpy as np

from planner.arrays import Bools, Ints, count_by, first_by, spans, where_true

# Keeps the arrays of one pass within a few tens of megabytes.
TRIALS_PER_PASS = 100_000


def first_that_works(
    tube_group: Ints, candidate_group: Ints, groups: int, works: Callable[[Ints, Ints], Bools]
) -> Ints:
    """Per group, the index of its first working candidate, or -1.

    `works` takes tubes and candidates, pair by pair. A tube that fails one candidate tends to
    fail many, so it alone is tried on the rest before the whole group is tried again.
    """
    members = np.argsort(tube_group, kind="stable").astype(np.int64)
    size = count_by(tube_group, groups)
    start = np.cumsum(size) - size
    chosen = np.full(groups, -1, dtype=np.int64)
    alive = np.ones(len(candidate_group), dtype=bool)
    while alive.any():
        best = first_by(candidate_group, alive, groups)
        trying = where_true(best >= 0)
        tubes = members[spans(start[trying], size[trying])]
        failed = ~in_passes(works, tubes, best[tube_group[tubes]])
        witness = first_by(tube_group[tubes], failed, groups)
        done = trying[witness[trying] < 0]
        chosen[done] = best[done]
        alive[best[trying]] = False
        alive &= chosen[candidate_group] < 0
        rest = where_true(alive)
        alive[rest] = in_passes(works, tubes[witness[candidate_group[rest]]], rest)
    return chosen


def in_passes(works: Callable[[Ints, Ints], Bools], tubes: Ints, candidates: Ints) -> Bools:
    verdict = np.zeros(len(tubes), dtype=bool)
    for start in range(0, len(tubes), TRIALS_PER_PASS):
        part = slice(start, start + TRIALS_PER_PASS)
        verdict[part] = works(tubes[part], candidates[part])
    return verdict
