"""A batch as steps to tick off, in running order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from posixpath import basename

import numpy as np

from device_profiles.schema import Head
from planner.plan import Batch, Moves, Stamp, Well
from planner.wells import list_wells, well_name
from planner.wording import counted
from writers.record import Stage, WrittenBatch
from writers.report import deck, figures
from writers.report.blocks import Step, table_of
from writers.report.outcome import Outcome
from writers.report.plate_map import USUAL, marked_map

MARK = "●"
MOST_TUBES_LISTED = 16  # with compound and barcode; more are left to the list and the map


@dataclass(frozen=True)
class BatchSection:
    name: str
    number: int  # from 1
    steps: list[Step]
    empty_files: list[str]


def batch_section(
    outcome: Outcome, decks: deck.Decks, index: int, written: WrittenBatch
) -> BatchSection:
    batch = outcome.plan.batches[index]
    steps = [step for step in _Steps(outcome, decks, batch, written).in_order() if step]
    empty = [basename(file.path) for file in written.files if not file.operations]
    return BatchSection(batch.name, index + 1, steps, empty)


@dataclass(frozen=True)
class _Steps:
    outcome: Outcome
    decks: deck.Decks
    batch: Batch
    written: WrittenBatch

    def in_order(self) -> Iterator[Step | None]:
        batch, decks, profile = self.batch, self.decks, self.outcome.order.profile
        other = profile.solvent_instrument
        diluting = _slots_of(batch.dilution_stamps, batch.dilutions) if other else []
        drawing = _slots_of(batch.stamps, batch.transfers, batch.contents) if other else []
        topping = _slots_of(batch.topoff_stamps, batch.topoffs) if other else []

        if other is None:
            yield decks.load(batch, range(len(batch.slots)), "Set up the deck", for_solvent=False)
        elif diluting or topping:
            # The troughs go on with the first solvent stage, and stay for the second.
            troughs = [i for i, slot in enumerate(batch.slots) if slot.role in deck.SOLVENT_ROLES]
            first = sorted({*diluting, *troughs})
            yield decks.load(batch, first, f"Set up the deck of {other.name}", for_solvent=True)
        yield deck.pour(batch)
        yield deck.tips(self.written.tips)

        yield from self._runs("dilute", batch.dilution_stamps, self._additions(batch.dilutions))
        yield self._shake()

        if drawing:
            title = f"Set up the deck of {profile.name}"
            yield decks.load(batch, drawing, title, for_solvent=False, loaded_before=diluting)
        yield decks.check_empty(batch)
        yield from (self._lift_out(slot, wells) for slot, wells in batch.lift_out.items() if wells)
        yield from self._head_runs("transfer", batch.stamps)
        yield self._put_back()
        yield from self._channel_run("transfer", self._transfers())

        if other and (topped := [slot for slot in topping if batch.slots[slot].index >= 0]):
            title, before = f"Put on the deck of {other.name}", {*diluting, *drawing}
            yield decks.load(batch, topped, title, for_solvent=True, loaded_before=before)
        yield from self._runs("topoff", batch.topoff_stamps, self._topoffs())
        if batch.mix:
            yield deck.step_on(batch, "Mix {}", batch.mix)
        yield from self._dry_down()
        yield decks.clear(batch)

    def _runs(self, stage: Stage, stamps: Sequence[Stamp], notes: list[str]) -> Iterator[Step]:
        yield from self._head_runs(stage, stamps)
        yield from self._channel_run(stage, notes)

    def _head_runs(self, stage: Stage, stamps: Sequence[Stamp]) -> Iterator[Step]:
        if not stamps:
            return
        patterns = list(dict.fromkeys(stamp.tips for stamp in stamps if stamp.tips))
        columns = {
            "From": [self._at(s.from_slot, s.from_corner, stage) for s in stamps],
            "To": [self._at(s.to_slot, s.to_corner, stage) for s in stamps],
            "Tips": [
                "" if not patterns else f"pattern {patterns.index(s.tips) + 1}" if s.tips else "all"
                for s in stamps
            ],
            "Volume (µL)": [figures.volume(stamp.volume_ul) for stamp in stamps],
        }
        maps = [
            marked_map(
                self._head(stage),
                dict.fromkeys(tips, MARK),
                f"Pattern {number}: load {counted(len(tips), 'tip')}, at {list_wells(tips)}.",
            )
            for number, tips in enumerate(patterns, 1)
        ]
        table = table_of(columns, first_figure="Volume (µL)")
        for path in self._files(stage, by_head=True):
            yield Step(self._title(stage, by_head=True), table=table, maps=maps, file=path)

    def _at(self, slot: int, corner: Well, stage: Stage) -> str:
        """With the place of the head, where the labware has more than one."""
        held, head = self.batch.slots[slot], self._head(stage)
        if held.labware.rows * held.labware.columns <= head.rows * head.columns:
            return held.name
        return f"{held.name}, first tip at {well_name(*corner)}"

    def _channel_run(self, stage: Stage, notes: list[str]) -> Iterator[Step]:
        for path in self._files(stage, by_head=False):
            yield Step(self._title(stage, by_head=False), notes, file=path)

    def _files(self, stage: Stage, *, by_head: bool) -> list[str]:
        return [
            file.path
            for file in self.written.files
            if file.stage == stage and file.by_head == by_head and file.operations
        ]

    def _title(self, stage: Stage, *, by_head: bool) -> str:
        profile = self.outcome.order.profile
        title = {"dilute": "Dilute", "transfer": "Transfer", "topoff": "Top off"}[stage]
        if by_head:
            title = "Stamp" if stage == "transfer" else f"{title} with the head"
        if profile.solvent_instrument:
            title += f" on {(profile if stage == 'transfer' else profile.for_solvent).name}"
        return title

    def _additions(self, moves: Moves) -> list[str]:
        if not len(moves):
            return []
        solvent, into = self.outcome.order.settings.solvent, self._names(moves.to_slot.tolist())
        return [f"{counted(len(moves), 'trip')} of {_volumes(moves)} of {solvent} into {into}."]

    def _topoffs(self) -> list[str]:
        if self._topoffs_in_transfer_file():
            return ["What the transfer file has not added already."]
        return self._additions(self.batch.topoffs)

    def _topoffs_in_transfer_file(self) -> int:
        """A profile may write a well's top-off on the row of its sample."""
        files = [f for f in self.written.files if f.stage == "topoff" and not f.by_head]
        return len(self.batch.topoffs) - sum(file.operations for file in files)

    def _transfers(self) -> list[str]:
        kinds = (("transfer", self.batch.transfers), ("contents transfer", self.batch.contents))
        notes = [
            f"{counted(len(moves), kind)} of {_volumes(moves)} from "
            f"{self._names(moves.from_slot.tolist())} to {self._names(moves.to_slot.tolist())}."
            for kind, moves in kinds
            if len(moves)
        ]
        if topoffs := self._topoffs_in_transfer_file():
            notes.append(f"This file also tops off {counted(topoffs, 'well')}.")
        return notes

    def _names(self, slots: list[int]) -> str:
        return deck.names_of(self.batch, sorted(set(slots)))

    def _shake(self) -> Step | None:
        batch, outcome = self.batch, self.outcome
        if not batch.shake:
            return None
        racks = [batch.slots[slot] for slot in batch.shake]
        sources, dissolves, left_dry = outcome.order.sources, False, []
        for rack in racks:
            tubes = outcome.tubes_of[rack.index]
            dry = tubes[(sources.volume_ul[tubes] == 0) & ~np.isnan(sources.amount[tubes])]
            dissolves |= bool(outcome.served[dry].any())
            if len(unserved := dry[~outcome.served[dry]]):
                rows, columns = sources.row[unserved].tolist(), sources.column[unserved].tolist()
                left_dry.append(f"{rack.name} {list_wells(zip(rows, columns, strict=True))}")
        notes = []
        if dissolves:
            but = f", except where no solvent went: {'; '.join(left_dry)}" if left_dry else ""
            notes.append(f"No solid may be left{but}.")
        if not outcome.order.profile.solvent_instrument:
            notes.append("Put back the same way round.")
        title = "Shake {} until dissolved" if dissolves else "Shake {} to mix"
        return deck.step_on(batch, title, batch.shake, notes)

    def _lift_out(self, slot: int, wells: tuple[Well, ...]) -> Step:
        rack, sources = self.batch.slots[slot], self.outcome.order.sources
        tubes = self.outcome.tubes_of[rack.index] if rack.role == "rack" else sources.row[:0]
        positions = zip(sources.row[tubes].tolist(), sources.column[tubes].tolist(), strict=True)
        tube_at = dict(zip(positions, tubes.tolist(), strict=True))
        notes = [f"{list_wells(wells)}. Each goes back to its own position."]
        if unlisted := [well for well in wells if well not in tube_at]:
            notes.append(
                f"The order lists no tube at {list_wells(unlisted)}: lift out any that is there."
            )

        listed = sorted((well for well in wells if well in tube_at), key=lambda well: well[::-1])
        columns = {
            "Well": [well_name(*well) for well in listed],
            "Compound": [sources.compound[tube_at[well]] for well in listed],
            "Barcode": [sources.barcode[tube_at[well]] for well in listed],
        }
        marks = dict.fromkeys(tube_at, USUAL) | dict.fromkeys(wells, MARK)
        return Step(
            f"Lift {counted(len(wells), 'tube')} out of {rack.name}",
            notes,
            table_of(columns) if 0 < len(listed) <= MOST_TUBES_LISTED else None,
            [marked_map(rack.labware, marks, f"{MARK} lift out, {USUAL} leave in")],
        )

    def _put_back(self) -> Step | None:
        slots = self.batch.slots
        lifted = self.batch.lift_out.items()
        notes = [f"{slots[slot].name}: {list_wells(wells)}." for slot, wells in lifted if wells]
        return Step("Put the tubes back", notes) if notes else None

    def _dry_down(self) -> Iterator[Step]:
        whole = []
        for index, wells in self.batch.dry_down.items():
            slot = self.batch.slots[index]
            if len(wells) == self._filled_wells(slot.role, slot.index):
                whole.append(index)
            elif wells:
                notes = [f"{list_wells(wells)}. The other wells must stay wet."]
                dried = marked_map(slot.labware, dict.fromkeys(wells, MARK), f"{MARK} dry down")
                title = f"Dry down {counted(len(wells), 'well')} of {slot.name}"
                yield Step(title, notes, maps=[dried])
        if whole:
            yield deck.step_on(self.batch, "Dry down {}", whole)

    def _filled_wells(self, role: str, index: int) -> int:
        if role == "rack":
            return len(self.outcome.tubes_of[index])
        return int(self.outcome.made[self.outcome.wells_of[index]].sum())

    def _head(self, stage: Stage) -> Head:
        profile = self.outcome.order.profile
        head = (profile if stage == "transfer" else profile.for_solvent).head
        assert head is not None
        return head


def _slots_of(stamps: Sequence[Stamp], *moves: Moves) -> list[int]:
    slots = {slot for stamp in stamps for slot in (stamp.from_slot, stamp.to_slot)}
    for trips in moves:
        slots.update(trips.from_slot.tolist(), trips.to_slot.tolist())
    return sorted(slots)


def _volumes(moves: Moves) -> str:
    least, most = (figures.volume(ul) for ul in (moves.volume_ul.min(), moves.volume_ul.max()))
    return f"{least} µL" if least == most else f"{least} to {most} µL"
