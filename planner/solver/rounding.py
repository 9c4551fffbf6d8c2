"""The ways of rounding that are tried for a tube, from the most exact to the least."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Floats, Ints, where_true
from planner.solver.kit import Kit
from planner.solver.pouring import (
    DOWN,
    NEAREST,
    UP,
    Volumes,
    common_transfers,
    own_transfers,
    pour,
)
from planner.solver.terms import over
from planner.solver.tubes import Tubes
from planner.steps import FUZZ_UL, nearest_step, step_down, step_up


@dataclass(frozen=True)
class Freedom:
    common_volumes: bool = True  # tubes at one target take the same transfer volumes
    own_volumes: bool = False  # failing that, the channels may fit a volume to one tube
    undiluted: bool = False  # no dilution at all
    to_the_limit: bool = False  # use up the tolerance, rather than just rounding


def volumes_at_target(
    tubes: Tubes, kit: Kit, target: Floats, lean: Ints, freedom: Freedom
) -> Volumes:
    """Volumes that bring each tube to its target and serve its draws, where there are any."""
    if kit.head_is_optional:
        tubes, kit = _head_where_in_range(tubes, kit, target), replace(kit, head_is_optional=False)
    found = Volumes.unsolved(tubes)
    own_leans = (NEAREST, DOWN, UP) if freedom.to_the_limit else (NEAREST,)
    ways = [None] * freedom.common_volumes + list(own_leans) * freedom.own_volumes
    for own_lean in ways:
        for dilution_ul in _dilutions(tubes, kit, target, freedom):
            rows = where_true(~found.tube.works & ~np.isnan(dilution_ul))
            if not len(rows):
                continue
            part = tubes if len(rows) == len(tubes) else tubes.take(rows)
            measured_ul = common_transfers(part, kit, target[rows], lean[rows])
            if own_lean is not None:
                own_ul = own_transfers(part, kit, dilution_ul[rows], own_lean)
                measured_ul = np.where(part.draws.by_head, measured_ul, own_ul)
            poured = pour(part, kit, target[rows], dilution_ul[rows], measured_ul)
            found.adopt(tubes, rows, poured, poured.tube.works)
            if found.tube.works.all():
                return found
    return found


def volumes_at_dilution(tubes: Tubes, kit: Kit, target: Floats, dilution_ul: Floats) -> Volumes:
    """Volumes for a given dilution, with each transfer fitted to its tube."""
    found = Volumes.unsolved(tubes)
    for lean in (NEAREST, DOWN, UP):
        rows = where_true(~found.tube.works)
        part = tubes.take(rows)
        measured_ul = own_transfers(part, kit, dilution_ul[rows], lean)
        poured = pour(part, kit, target[rows], dilution_ul[rows], measured_ul)
        found.adopt(tubes, rows, poured, poured.tube.works)
        if found.tube.works.all():
            break
    return found


def _head_where_in_range(tubes: Tubes, kit: Kit, target: Floats) -> Tubes:
    head = kit.profile.head
    if head is None:
        return tubes
    ideal = tubes.draws.amount / target[tubes.owner]
    in_range = (ideal >= head.min_ul - FUZZ_UL) & (ideal <= head.max_ul + FUZZ_UL)
    return tubes.with_head(tubes.draws.by_head & in_range)


def _dilutions(tubes: Tubes, kit: Kit, target: Floats, freedom: Freedom) -> Iterator[Floats]:
    """Dilution volumes to try; NaN where one misses the target or has been tried."""
    stock, tried = tubes.stock, list[Floats]()
    for dilution_ul in _roundings(tubes, kit, target, freedom):
        real = over(stock.amount, stock.volume_ul + dilution_ul)
        new = np.abs(real / target - 1) <= kit.tolerance
        for earlier in tried:
            new &= dilution_ul != earlier
        tried.append(dilution_ul)
        yield np.where(new, dilution_ul, np.nan)


def _roundings(tubes: Tubes, kit: Kit, target: Floats, freedom: Freedom) -> Iterator[Floats]:
    stock, step, least = tubes.stock, kit.solvent_step_ul, kit.least_solvent_ul
    nothing = np.zeros(len(tubes))
    if freedom.undiluted or kit.profile.solvent is None:
        yield nothing
        return
    full_ul = stock.amount / target
    ideal = full_ul - stock.volume_ul
    yield np.where(ideal < least / 2, 0.0, np.maximum(nearest_step(ideal, step), least))
    yield np.maximum(step_down(ideal, step), least)
    yield np.maximum(step_up(ideal, step), least)
    yield nothing
    if freedom.to_the_limit:
        for share in (0.5, 1.0):
            error = share * kit.tolerance
            most_ul = np.minimum(full_ul / (1 - error), stock.max_ul)
            yield np.maximum(step_down(most_ul - stock.volume_ul, step), least)
            yield np.maximum(step_up(full_ul / (1 + error) - stock.volume_ul, step), least)
