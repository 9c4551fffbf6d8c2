"""Pours one file's liquid.

All of a file is poured at once. That is exact because no vessel may both give and take within one
stage: so no concentration changes while it is being drawn, volumes only rise or only fall, and the
order in which an instrument runs the lines makes no difference.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from simulator.arrays import FLOAT_ERROR_UL, Bools, Floats, Ints
from simulator.deck import Deck
from simulator.faults import number
from simulator.order import File
from simulator.trips import Context
from simulator.vessels import Kind

_WHOLE_STEP_UL = 1e-10  # a remainder this close to a step is a whole step, but for float error


@dataclass(frozen=True)
class Moves:
    """One entry for each tip of each dispense."""

    from_line: Ints
    to_line: Ints
    from_cell: Ints
    to_cell: Ints
    volume_ul: Floats
    queue: Ints
    by_head: Bools

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def take(self, rows: Bools) -> Self:
        return type(self)(*(getattr(self, f.name)[rows] for f in fields(self)))


def pour(moves: Moves, file: File, deck: Deck, context: Context) -> None:
    """A move that could not be read or placed has been reported, and is left out."""
    usable = (moves.from_cell >= 0) & (moves.to_cell >= 0) & (moves.volume_ul > 0)
    pouring = _Pouring(moves if usable.all() else moves.take(usable), file, deck, context)
    pouring.check_sources()
    pouring.check_idle_tips()
    pouring.check_compound()
    pouring.check_solvent()
    pouring.check_sequence()
    pouring.pour()
    pouring.check_contents()


class _Pouring:
    def __init__(self, moves: Moves, file: File, deck: Deck, context: Context) -> None:
        self.moves, self.stage, self.deck, self.context = moves, file.stage, deck, context
        self.vessels = vessels = deck.vessels
        vessel_at = deck.vessel_at(lifted=file.by_head and file.stage == "transfer")
        self.source, self.target = vessel_at[moves.from_cell], vessel_at[moves.to_cell]
        self.source_kind, self.target_kind = vessels.kind[self.source], vessels.kind[self.target]
        self.compound: Bools = self.source_kind == Kind.TUBE.value
        self.solvent: Bools = self.source_kind == Kind.TROUGH.value
        self.idle: Bools = moves.by_head & (self.source_kind == Kind.NO_TUBE.value)
        self.into_tube: Bools = self.target_kind == Kind.TUBE.value
        self.into_well: Bools = self.target_kind == Kind.WELL.value
        self.to_own_well: Bools = self.compound & (vessels.supplier[self.target] == self.source)
        self.contents = self.to_own_well & vessels.takes_contents[self.target]

    def at_source(self, code: str, failing: Bools, template: str) -> None:
        self.context.fault_each(code, failing, self.moves.from_line, self._filled_in(template))

    def at_target(self, code: str, failing: Bools, template: str) -> None:
        self.context.fault_each(code, failing, self.moves.to_line, self._filled_in(template))

    def _filled_in(self, template: str) -> Callable[[int], str]:
        name, moves = self.deck.name, self.moves
        return lambda i: template.format(
            source=name(moves.from_cell[i]), target=name(moves.to_cell[i])
        )

    def check_sources(self) -> None:
        stray = ~(self.compound | self.solvent | self.idle)
        if not stray.any():
            return
        absent = self.source_kind == Kind.NO_TUBE.value
        unlisted = self.source_kind == Kind.UNLISTED_TUBE.value
        self.at_source("dry-source", stray & absent, "It draws from {source}, where no tube is.")
        self.at_source(
            "not-ordered",
            unlisted,
            "It draws from {source}, which the order does not list and which may hold compound.",
        )
        self.at_source(
            "not-ordered", stray & ~absent & ~unlisted, "It draws from {source}, a destination."
        )

    def check_idle_tips(self) -> None:
        """A tip that drew air may enter only what is empty when it gets there."""
        if not self.idle.any():
            return
        vessels, target, lines = self.vessels, self.target, self.moves.to_line
        distinct, which = np.unique(target, return_inverse=True)
        first_filled = np.full(len(distinct), np.iinfo(np.int64).max)
        np.minimum.at(first_filled, which[~self.idle], lines[~self.idle])
        still_empty = (
            (vessels.volume_ul[target] == 0)
            & (vessels.amount[target] == 0)
            & (first_filled[which] > lines)
        )
        empty = (self.into_well & still_empty) | (self.target_kind == Kind.SPARE_WELL.value)
        self.at_target(
            "idle-tip",
            self.idle & ~empty,
            "The idle tip over {source} enters {target}, which is not known to be empty.",
        )

    def check_compound(self) -> None:
        vessels, compound = self.vessels, self.compound
        if not compound.any():
            return
        if self.stage != "transfer":
            self.at_source(
                "wrong-order",
                compound,
                "It draws from {source} in a stage that adds solvent, before anything is mixed.",
            )
        served = vessels.served[self.source]
        self.at_source(
            "not-ordered", compound & ~served, "It draws from {source}, which is to be left alone."
        )
        self.at_source(
            "dry-source",
            compound & served & (vessels.diluted_ul[self.source * compound] <= 0),
            "It draws from {source}, which is dry.",
        )
        self.at_target(
            "wrong-well",
            compound & served & ~self.to_own_well,
            "It puts the compound of {source} into {target}, where it was not ordered.",
        )

    def check_solvent(self) -> None:
        vessels, solvent = self.vessels, self.solvent
        if not solvent.any():
            return
        wanted = vessels.takes_topoff[self.target]
        if self.stage != "topoff":
            wanted |= self.into_tube
        self.at_target(
            "not-ordered",
            solvent & ~(wanted & vessels.served[self.target]),
            "It adds solvent to {target}, where none was ordered.",
        )
        if self.stage == "transfer":
            self.at_target(
                "wrong-order",
                solvent & self.into_tube,
                "It adds solvent to {target} among the transfers, with no time to mix.",
            )
        elif self.stage == "dilute":
            self.at_target(
                "wrong-order",
                solvent & self.into_tube & vessels.drawn_from[self.target],
                "It dilutes {target}, which has already been drawn from.",
            )

    def check_sequence(self) -> None:
        """A contents transfer is the last draw from its tube."""
        self.at_source(
            "wrong-order",
            self.compound & self.vessels.emptied[self.source],
            "It draws from {source} after that tube's contents transfer.",
        )
        if not self.contents.any():
            return
        measured, queue = self.compound & ~self.contents, self.moves.queue
        distinct, which = np.unique(self.source, return_inverse=True)
        last_measured = np.full(len(distinct), -1)
        np.maximum.at(last_measured, which[measured], queue[measured])
        self.at_source(
            "wrong-order",
            self.contents & (last_measured[which] >= queue),
            "The contents transfer from {source} could run before another draw from that tube: it "
            "must come later, and after a B; or in a later group where the format has them.",
        )

    def _by_pipette(self, figure: str) -> Floats:
        head, channels = self.context.pipette(True), self.context.pipette(False)
        figures: Floats = np.array([getattr(channels, figure), getattr(head, figure)])
        return figures[self.moves.by_head.astype(np.intp)]

    def pour(self) -> None:
        vessels, moves, source, target = self.vessels, self.moves, self.source, self.target
        held_ul = vessels.volume_ul[source]
        compound = self.compound & (held_ul > 0)
        given_ul = moves.volume_ul * (compound | self.solvent)
        taken_ul = given_ul
        arrives = self.into_tube | self.into_well
        before_ul = vessels.volume_ul[target]
        if compound.any():
            loss_ul = given_ul * self._by_pipette("loss_fraction") + self._by_pipette("loss_ul")
            taken_ul = given_ul + loss_ul * compound
            concentration = np.zeros(len(source))
            np.divide(vessels.amount[source], held_ul, out=concentration, where=compound)
            amount = given_ul * concentration * arrives
            np.subtract.at(vessels.amount, source, taken_ul * concentration)
            np.add.at(vessels.amount, target, amount)
            np.add.at(vessels.received_amount, target, amount * self.to_own_well)
            np.add.at(vessels.received_ul, target, given_ul * self.to_own_well)
            vessels.drawn_from[source[compound]] = True
        given_ul = given_ul * arrives
        np.subtract.at(vessels.volume_ul, source, taken_ul)
        np.add.at(vessels.volume_ul, target, given_ul)
        if self.stage == "dilute":
            np.add.at(vessels.diluted_ul, target[self.into_tube], given_ul[self.into_tube])
        filled = given_ul > 0
        vessels.last_path[target[filled]] = len(vessels.paths)
        vessels.last_line[target[filled]] = moves.to_line[filled]
        vessels.paths.append(self.context.path)

        # An earlier overdraw may have left nothing, which is no licence to draw again.
        self.at_source(
            "dead-volume",
            self.compound & (held_ul <= 0) & vessels.drawn_from[source],
            "It draws from {source}, which is empty by now.",
        )
        self._check_dead_volume(held_ul, taken_ul)
        self._check_capacity(before_ul, given_ul)

    def _check_dead_volume(self, held_ul: Floats, taken_ul: Floats) -> None:
        moves, dead_ul = self.moves, self.vessels.dead_ul[self.source]
        floor_ul = dead_ul - FLOAT_ERROR_UL
        failing = (taken_ul > 0) & (self.vessels.volume_ul[self.source] < floor_ul)
        if not failing.any():
            return
        first, total_ul = _first_past(failing, self.source, taken_ul, held_ul - floor_ul, moves)

        def explain(i: int) -> str:
            return (
                f"By here {number(total_ul[i])} µL is drawn from "
                f"{self.deck.name(moves.from_cell[i])}, which held {number(held_ul[i])} µL at the "
                f"start of the file and must keep a dead volume of {number(dead_ul[i])} µL."
            )

        self.context.fault_each("dead-volume", first & self.compound, moves.from_line, explain)
        self.context.fault_each("empty-trough", first & self.solvent, moves.from_line, explain)

    def _check_capacity(self, before_ul: Floats, given_ul: Floats) -> None:
        moves, max_ul = self.moves, self.vessels.max_ul[self.target]
        brim_ul = max_ul + FLOAT_ERROR_UL
        failing = (given_ul > 0) & (self.vessels.volume_ul[self.target] > brim_ul)
        if not failing.any():
            return
        first, total_ul = _first_past(failing, self.target, given_ul, brim_ul - before_ul, moves)
        self.context.fault_each(
            "overflow",
            first,
            moves.to_line,
            lambda i: (
                f"It fills {self.deck.name(moves.to_cell[i])} to "
                f"{number(before_ul[i] + total_ul[i])} µL, past its {number(max_ul[i])} µL."
            ),
        )

    def check_contents(self) -> None:
        """A contents transfer leaves less than one more step would have taken."""
        if not self.contents.any():
            return
        vessels, moves = self.vessels, self.moves
        vessels.emptied[self.source[self.contents]] = True
        left_ul = vessels.volume_ul[self.source] - vessels.dead_ul[self.source]
        step_ul = self._by_pipette("step_ul") * (1 + self._by_pipette("loss_fraction"))
        self.context.fault_each(
            "contents-left",
            self.contents & (left_ul > step_ul - _WHOLE_STEP_UL),
            moves.from_line,
            lambda i: (
                f"The contents transfer leaves {number(left_ul[i])} µL above the dead volume in "
                f"{self.deck.name(moves.from_cell[i])}."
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
