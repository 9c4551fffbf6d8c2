"""A stored run, with a ledger of its own moves after those of any runs that it finishes."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from device_profiles.schema import Labware
from planner.arrays import Bools, Ints
from planner.intake.cells.wells import NUMBERED, read_well
from planner.wells import well_name
from rackplan.errors import UsageError
from simulator import OrderFileError
from simulator.ledger.planned_moves import planned_moves
from simulator.order.file import read_order_file
from simulator.order.model import Batch, Order, Past, Worklist
from simulator.order.past import NOTHING, Doubt, EarlierRun, Ledger


@dataclass(frozen=True)
class File:
    name: str  # as plan.json lists it. One of an earlier run has that run's name in front
    batch: int
    is_own: bool
    stages: frozenset[str]
    lines: int
    rows: slice  # of the ledger


class StoppedRun:
    def __init__(self, folder: Path) -> None:
        try:
            self.order: Order = read_order_file(folder)
            own = planned_moves(folder, self.order)
        except OrderFileError as error:
            raise UsageError(str(error)) from error
        self.folder, self.name = folder, folder.resolve().name.encode(errors="replace").decode()
        self.past = past = self.order.past or Past((), (), Ledger.joined([]), (), {})
        self.batches: tuple[Batch, ...] = past.batches + self.order.batches
        self.runs = (*past.runs, EarlierRun(self.name, len(self.order.batches)))
        self.first_batch = len(past.batches)
        self.run_of_batch = np.repeat(np.arange(len(self.runs)), [r.batches for r in self.runs])
        self.ledger = Ledger.joined([past.moves, replace(own, batch=own.batch + self.first_batch)])
        self.is_own: Bools = self.ledger.batch >= self.first_batch
        self.is_mix: Bools = self.ledger.from_cell == self.ledger.to_cell
        self.is_idle: Bools = (self.ledger.source == NOTHING) | (self.ledger.target == NOTHING)
        self.rows_of_step = self.ledger.by_step()

        sources, wells = self.order.sources, self.order.wells
        self.holder: Ints = np.concatenate([sources.rack, wells.plate + len(self.order.racks)])
        self.row: Ints = np.concatenate([sources.row, wells.row])
        self.column: Ints = np.concatenate([sources.column, wells.column])
        self.holder_names = [rack.name for rack in self.order.racks]
        self.holder_names += [plate.name for plate in self.order.plates]

    @cached_property
    def files(self) -> list[File]:
        """In running order. One file may hold several steps."""
        found: dict[tuple[int, str], File] = {}
        end = 0
        for number, batch in enumerate(self.batches):
            is_own = number >= self.first_batch
            for at, step in enumerate(batch.steps):
                if not isinstance(step, Worklist):
                    continue
                rows = self.rows_of_step.get((number, at), slice(end, end))
                name = self.name_of_file(number, step)
                file = File(name, number, is_own, frozenset(), step.lines, rows)
                file, end = found.get((number, name), file), rows.stop
                found[number, name] = replace(
                    file, stages=file.stages | {step.stage}, rows=slice(file.rows.start, end)
                )
        return list(found.values())

    @cached_property
    def file_of_row(self) -> Ints:
        sizes = [file.rows.stop - file.rows.start for file in self.files]
        return np.repeat(np.arange(len(sizes), dtype=np.int64), sizes)

    @cached_property
    def stamp_of_row(self) -> Ints:
        """The first row of the stamp that each is part of; -1 for the channels."""
        stamps = np.full(len(self.ledger), -1, dtype=np.int64)
        for (batch, at), rows in self.rows_of_step.items():
            if self.worklist(batch, at).by_head:
                lines = self.ledger.to_line[rows]
                stamps[rows] = rows.start + np.searchsorted(lines, lines)
        return stamps

    @cached_property
    def holder_by_name(self) -> dict[str, int]:
        return {name: holder for holder, name in enumerate(self.holder_names)}

    @cached_property
    def _vessel_by_place(self) -> dict[tuple[int, int, int], int]:
        places = zip(self.holder.tolist(), self.row.tolist(), self.column.tolist(), strict=True)
        return {place: vessel for vessel, place in enumerate(places)}

    def name_of_file(self, batch: int, step: Worklist) -> str:
        if batch >= self.first_batch:
            return step.path
        return f"{self.runs[self.run_of_batch[batch]].name}/{step.path}"

    def worklist(self, batch: int, at: int) -> Worklist:
        step = self.batches[batch].steps[at]
        assert isinstance(step, Worklist)
        return step

    def labware(self, holder: int) -> Labware:
        return self.order.labware[self.order.holder(holder).labware]

    def vessel_at(self, holder: int, well: str, numbering: str = "down") -> int:
        """NOTHING where the order lists none."""
        row, column = read_well(well)
        if row == NUMBERED:
            labware = self.labware(holder)
            if numbering == "across":
                row, column = divmod(column, labware.columns)
            else:
                column, row = divmod(column, labware.rows)
        return self._vessel_by_place.get((holder, row, column), NOTHING)

    def name_of(self, vessel: int) -> str:
        if vessel < 0:
            return self.order.solvent
        well = well_name(int(self.row[vessel]), int(self.column[vessel]))
        return f"{self.holder_names[self.holder[vessel]]} {well}"

    def files_named(self, text: str) -> list[int]:
        """By the whole path, or else by its end."""
        text = text.strip().replace("\\", "/").removeprefix("./")
        whole = [n for n, file in enumerate(self.files) if file.name == text]
        ends = [n for n, file in enumerate(self.files) if file.name.endswith(f"/{text}")]
        own = [n for n in ends if self.files[n].is_own]
        longer = [n for n, file in enumerate(self.files) if text.endswith(f"/{file.name}")]
        return whole or own or ends or longer[:1]

    def mark_ran(self, rows: Bools | Ints) -> None:
        ledger = self.ledger
        ledger.done_ul[rows] += ledger.open_ul[rows]
        ledger.open_ul[rows] = ledger.lost_ul[rows] = ledger.doubt[rows] = 0

    def mark_doubt(self, rows: Bools | Ints, doubt: Doubt) -> None:
        ledger = self.ledger
        ledger.doubt[rows] = doubt * (ledger.open_ul[rows] > 0)
        if doubt == Doubt.IN_TIP:
            self.mark_drawn(rows)

    def mark_drawn(self, rows: Bools | Ints) -> None:
        open_ul = self.ledger.open_ul[rows]
        self.ledger.lost_ul[rows] = open_ul + self.ledger.excess_ul[rows] * (open_ul > 0)
